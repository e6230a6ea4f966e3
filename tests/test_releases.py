"""Each release begins a study, and today's code finishes it with no run lost or made twice."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    LINEAR,
    ROOT,
    TWELVE_DIGITS,
    assert_exact,
    assert_linear_outputs,
    lacking,
    needs,
    printed,
    script,
    table,
    write_spec,
)

import sobolrep

pytestmark = pytest.mark.slow

RELEASES = FIRST, SECOND = "f4760fc", "e607ad1"
RUNS = 40
# The guard repeats recorded runs of a Python function, and several times to measure any scatter.
MOST_REPEATED_RUNS, MOST_TURNS = 32, 4

# Several commands share one start of Python.
PRELUDE = """
import os, sobolrep
from click.testing import CliRunner
from sobolrep.cli import main

assert sobolrep.__file__.startswith(os.environ["PYTHONPATH"]), sobolrep.__file__

def cli(command, code=0):
    result = CliRunner().invoke(main, command, catch_exceptions=False)
    assert result.exit_code == code, result.output
"""
FUNCTION = """
import os
import numpy as np

def model(x):
    with open(os.environ["CALLS"], "a") as calls:
        np.savetxt(calls, x[["a", "b"]])
    return x.a + 2 * x.b + {noise} * np.random.default_rng().uniform(-1, 1, len(x))
"""


class Release:
    def __init__(self, name, folder):
        self.name, self.folder = name, folder

    def python(self, code):
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        command = [sys.executable, "-c", PRELUDE + code]
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr

    def cli(self, *commands):
        self.python("\n".join(f"cli({command!r})" for command in commands))


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """The package is plain Python, so unpacking installs it, and spares a build."""
    needs("git")
    folder = tmp_path_factory.mktemp(request.param)
    source, installed = folder / "source.zip", folder / "installed"
    archive = ["git", "-C", ROOT, "archive", "-o", source, request.param, "sobolrep"]
    if subprocess.run(archive, capture_output=True).returncode:
        lacking(f"the commit {request.param} in the git history")
    shutil.unpack_archive(source, installed)
    return Release(request.param, installed)


@pytest.fixture(autouse=True)
def log_of_calls(tmp_path_factory, monkeypatch):
    """Away from the spec, where it cannot be taken for a part of the model."""
    monkeypatch.setenv("CALLS", str(tmp_path_factory.mktemp("calls") / "calls.txt"))


def calls():
    """The inputs of each call of the model so far."""
    return np.loadtxt(os.environ["CALLS"], ndmin=2)


def spec_of(body="print(a + 2 * b)", **sections):
    counted = "print(a, b, file=open(os.environ['CALLS'], 'a'), flush=True)\n" + body
    return write_spec(runs=RUNS, model={"command": script(counted)}, **sections)


def imported(name):
    location = importlib.util.spec_from_file_location(name, Path(f"{name}.py").absolute())
    module = importlib.util.module_from_spec(location)
    location.loader.exec_module(module)
    return module


def times_run():
    """For each row of the design."""
    rows = table("study/design.csv")[["a", "b"]].to_numpy()
    return np.isclose(rows[:, None], calls(), rtol=TWELVE_DIGITS, atol=0).all(axis=2).sum(axis=1)


def test_failed_runs_and_an_extension(release, cli, monkeypatch):
    spec = spec_of("assert a < float(os.environ['LIMIT'])\nprint(a + 2 * b)")
    monkeypatch.setenv("LIMIT", "0.8")
    release.python(f"cli('design {spec} -o study'); cli('run study', code=1)")
    failed = (table("study/design.csv")["a"] >= 0.8).to_numpy()
    assert f"{RUNS - failed.sum()} done, {failed.sum()} failed" in cli("status", "study").stdout
    monkeypatch.setenv("LIMIT", "1")
    cli("extend", "study", "--runs", RUNS + 20)
    cli("run", "study", code=1)
    assert list(times_run()) == [1] * (RUNS + 20)
    cli("run", "study", "--retry-failed")
    assert list(times_run()) == [*(1 + failed), *[1] * 20]
    assert_linear_outputs()
    assert_exact(printed(cli("estimate", "study", "--format", "csv")), LINEAR)


def test_shards_with_ignored_values_vectors_and_series(release, cli):
    body = (
        "print('t,q,gappy', f'0,{a},-999', f'1,{b},{a}', f'2,{a + 2 * b},-999', f'3,-999,{b}', "
        "sep='\\n', file=open('flow.csv', 'w'))"
    )
    flow = {"file": "flow.csv", "column": "q", "ignore": -999}
    outputs = {"y": flow | {"reduce": "max"}, "vector": flow}
    truth = {"y": "a + 2 * b", "vector[1]": "a", "vector[2]": "b", "vector[3]": "a + 2 * b"}
    if release.name == FIRST:  # the second release failed on these
        gappy = flow | {"column": "gappy"}
        outputs |= {"last": flow | {"reduce": "last"}, "first": gappy | {"reduce": "first"}}
        outputs |= {"gappy": gappy}
        truth |= {"last": "a + 2 * b", "first": "a", "gappy[1]": "a", "gappy[2]": "b"}
    else:
        outputs |= {"series": flow | {"along": "t", "at": [0.5, 2]}, "twice": {"formula": "2 * y"}}
        truth |= {"series[t=0.5]": "(a + b) / 2", "series[t=2]": "a + 2 * b"}
        truth |= {"twice": "2 * a + 4 * b"}
    release.cli(f"design {spec_of(body, outputs=outputs)} -o study", "run study --shard 1/2")
    assert len(calls()) == RUNS / 2
    cli("run", "study", "--shard", "2/2")
    cli("run", "study")
    assert list(times_run()) == [1] * RUNS
    design, found = table("study/design.csv"), table("study/outputs.csv")
    assert list(found) == list(truth)
    for name, formula in truth.items():
        np.testing.assert_allclose(found[name], design.eval(formula), rtol=TWELVE_DIGITS)


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
@pytest.mark.parametrize("noise", [0, 0.01], ids=["deterministic", "random"])
def test_a_python_function(release, noise):
    Path("function.py").write_text(FUNCTION.format(noise=noise))
    spec = write_spec(runs=RUNS)
    release.python(
        "from function import model\n"
        f"sobolrep.analyze({spec!r}, model, 'pick-freeze', study='study')\n"
        f"cli('extend study --runs {2 * RUNS}')"
    )
    recorded, before = table("study/outputs.csv"), times_run()
    sobolrep.analyze(spec, imported("function").model, "pick-freeze", study="study")
    since = times_run() - before
    assert np.count_nonzero(since[:RUNS]) <= MOST_REPEATED_RUNS
    assert since[:RUNS].max() <= (MOST_TURNS if noise else 1)
    assert list(since[RUNS:]) == [1] * RUNS
    design, outputs = table("study/design.csv"), table("study/outputs.csv")
    assert outputs[:RUNS].equals(recorded[:RUNS])
    np.testing.assert_allclose(outputs["y"], design.eval("a + 2 * b"), rtol=0, atol=noise + 1e-12)


def test_a_calibration(release, cli):
    def bowl(max_runs):
        calibrate = {"minimize": "y", "select": ["a", "b"], "max_runs": max_runs}
        return spec_of("print((a - 0.3) ** 2 + (b - 0.6) ** 2)", calibrate=calibrate)

    options = "-o study -j 1 --estimator pick-freeze --format json"
    release.cli(f"calibrate {bowl(8)} {options}")
    assert len(calls()) == RUNS + 8
    result = json.loads(cli("calibrate", bowl(12), *options.split()).stdout)
    assert result["runs"] == 12
    assert len(calls()) == len(np.unique(calls().round(9), axis=0)) == RUNS + 12
    assert result["best"] == pytest.approx({"a": 0.3, "b": 0.6}, abs=0.02)
