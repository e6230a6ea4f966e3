"""The stand-in land-use model, and its calibration."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from sobolrep.models import land_use


def test_the_stand_in_needs_almost_no_shadow_prices_at_its_true_parameters():
    Path("parameters").write_text(
        "".join(f"{name} = {value}\n" for name, value in land_use.TRUE_PARAMETERS.items())
    )
    printed = subprocess.run(
        [sys.executable, "-m", "sobolrep.models.land_use", "parameters"],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    outputs = {line.split()[0]: float(line.split()[2]) for line in printed.splitlines()}
    # The planted shadow prices are at most 4, and prices at least 1,000.
    assert outputs["maximum"] < 0.45
    assert outputs["best_lambda"] == pytest.approx(land_use.TRUE_PARAMETERS["lambda"], rel=0.01)


@pytest.mark.slow
def test_the_stand_in_land_use_model_is_calibrated_as_an_external_program(cli):
    cli("init", "land-use")
    result = json.loads(cli("calibrate", "spec.yaml", "-o", "study", "--format", "json").stdout)
    assert result["selected"] == land_use.PLANTED
    assert result["objective"] < 0.2 * result["before"]["objective"]
