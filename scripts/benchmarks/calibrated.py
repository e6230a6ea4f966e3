"""Calibrate a Python function through the product's own workflow."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.models.case import CONFIGS
from sobolrep.estimators.options import Options
from sobolrep.models.land_use import solve
from sobolrep.simulator.function.forms import Function
from sobolrep.spec.load import load_spec
from sobolrep.study.calibration_files import Calibration
from sobolrep.workflows.calibration.procedure import calibrate_study
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.runner import Runner, RunOptions
from sobolrep.workflows.setup import held_study

LAND_USE = load_spec(CONFIGS / "land-use" / "spec.yaml").spec.as_data()


def land_use(inputs: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([solve(LAND_USE["constants"] | row) for row in inputs.to_dict("records")])


def calibrated(spec: dict[str, Any], function: Function, seed: int = 1) -> Calibration:
    experiment, silent = load_spec(spec, design={"seed": seed}, without_model=True), Listener()
    with (
        tempfile.TemporaryDirectory() as folder,
        held_study(experiment, Path(folder), silent) as (study, setup),
        Runner(study, RunOptions(function=function), silent) as runner,
    ):
        return calibrate_study(study, setup, runner, Options(), silent)
