"""`sobolrep.analyze`: the whole job from Python."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.errors import InputError, SobolrepWarning
from sobolrep.estimators.options import Options
from sobolrep.report.conclusions import verdict_sentence
from sobolrep.simulator.function import formula_function
from sobolrep.spec import salib
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.runner import Runner, RunOptions
from sobolrep.workflows.sensitivity.growth import analyze_in_memory, analyze_study
from sobolrep.workflows.setup import Setup, held_study


@dataclass(frozen=True)
class Result:
    """`indices` is the index table. `converged` is None for a spec without `stop`."""

    indices: pd.DataFrame
    runs: int
    seed: int
    converged: bool | None


class _PythonWarnings(Listener):
    def warn(self, text: str) -> None:
        warnings.warn(text, SobolrepWarning, stacklevel=2)


def analyze(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    model: Callable[[pd.DataFrame], Any] | None = None,
    estimator: str = "auto",
    *,
    study: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    interval: str = "percentile",
    level: float = 0.95,
    resamples: int = 1000,
    standardise: bool = False,
    max_failed: float = 0.05,
    failed_value: float | Sequence[float] = (),
    accept_changes: bool = False,
    kinds: str | Sequence[str] = (),
) -> Result:
    """Design, run and estimate, block by block until the spec's `stop` is met.

    `spec` is a YAML file, the same as a dict, or a SALib problem. `model` takes a DataFrame of
    inputs and returns an array or a DataFrame, with NaN for a failed run; without it, the spec's
    own model is run. `runs` and `seed` override the spec's. Nothing is written unless `study`
    names a folder, from which a second call resumes.
    """
    marks = tuple(np.ravel(failed_value).astype(float).tolist())
    options = Options(
        estimator,
        interval,
        level,
        resamples,
        standardise,
        max_failed=max_failed,
        failed_value=marks,
        kinds=tuple(map(str, np.ravel(kinds))),
    )
    if isinstance(spec, Mapping) and salib.is_problem(spec):
        spec = salib.from_problem(spec)
    overrides = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    experiment = load_spec(spec, design=overrides, without_model=model is not None)
    own = experiment.spec.model
    if model is None and not (own and own.can_run):
        raise InputError(
            "There is nothing to run. Pass `model=`, or give the spec a `model` section."
        )
    listener = _PythonWarnings()
    if study is None and not (own and own.command_lines):
        analysis = analyze_in_memory(
            Setup.new(experiment), model or formula_function(experiment.spec), options, listener
        )
    else:
        with contextlib.ExitStack() as stack:
            folder = Path(study or stack.enter_context(tempfile.TemporaryDirectory()))
            opened, setup = stack.enter_context(held_study(experiment, folder, listener))
            runner = stack.enter_context(
                Runner(
                    opened,
                    RunOptions(jobs, accept_changes=accept_changes, function=model),
                    listener,
                )
            )
            analysis = analyze_study(opened, setup, runner, options, listener)
    for doubt in analysis.doubts:
        listener.warn(doubt)
    verdict = analysis.verdict
    if verdict and not verdict.met:
        listener.warn(verdict_sentence(verdict, analysis.setup.runs))
    return Result(
        analysis.table,
        analysis.setup.runs,
        analysis.setup.plan.seed,
        verdict.met if verdict else None,
    )
