"""The stand-in land-use model, and its calibration."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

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


IN_BATCHES = """
import csv
from sobolrep.models.land_use import solve
with open('outputs.csv', 'w') as out:
    print('run,variance,maximum,best_lambda', file=out)
    for row in csv.DictReader(open('inputs.csv')):
        parameters = {name: float(value) for name, value in row.items()}
        found = solve(parameters | {'lambda': float(open('lambda').read())})
        print(row['run'], *found.values(), sep=',', file=out)
"""


@pytest.mark.slow
def test_the_stand_in_land_use_model_is_calibrated_as_an_external_program(cli):
    """Starting Python takes longer than a run, so the program gets its rows in batches.

    The example's own command and patterns are tried where every example is checked.
    """
    cli("init", "land-use")
    Path("batches.py").write_text(IN_BATCHES)
    Path("lambda.in").write_text("{{lambda}}")
    spec = yaml.safe_load(Path("spec.yaml").read_text())
    spec["model"] |= {
        "command": "{{python}} {{spec_dir}}/batches.py",
        "templates": {"lambda": "lambda.in"},
        "batch": {"size": 300},
    }
    spec["outputs"] = {name: {} for name in spec["outputs"]}
    Path("spec.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
    result = json.loads(cli("calibrate", "spec.yaml", "-o", "study", "--format", "json").stdout)
    assert result["selected"] == land_use.PLANTED
    assert result["objective"] < 0.2 * result["before"]["objective"]
