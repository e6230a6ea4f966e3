"""Small specs, stand-in programs and tables that many tests share."""

import io
import os
import re
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml
from hypothesis import strategies as st

from sobolrep.designs.plan import Plan
from sobolrep.estimators.sample import Sample
from sobolrep.factors.space import space_of
from sobolrep.simulator.extract import extract
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import Output
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger
from sobolrep.study.recorded import Recorded

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
FIXTURES = ROOT / "tests" / "fixtures"
SOBOLREP = [sys.executable, "-m", "sobolrep"]
# y = a + 2 b on the unit square has these first-order indices.
LINEAR = [0.2, 0.8]
# For tests that are not about the default estimator, which is slow on what it cannot fit exactly.
PICK_FREEZE = ("--estimator", "pick-freeze")
TWELVE_DIGITS = 5.1e-12  # the rounding of what a program is given


def uniform(low=0, high=1, **more):
    return {"distribution": "uniform", "low": low, "high": high, **more}


def cube(count):
    return {f"x{i}": uniform() for i in range(1, count + 1)}


def write_spec(name="spec.yaml", runs=20, **sections):
    spec = {
        "inputs": {"a": uniform(), "b": uniform()},
        "design": {"runs": runs, "seed": 1},
    } | sections
    Path(name).write_text(
        yaml.safe_dump(spec, sort_keys=False, allow_unicode=True), encoding="utf-8"
    )
    return name


def example(cli, name, runs):
    """The spec that `init` writes, with so many runs and no stop rule."""
    cli("init", name)
    spec = Path("spec.yaml")
    text = re.sub(r"(?m)^stop: .*\n", "", spec.read_text())
    spec.write_text(re.sub(r"(?<=design: \{runs: )\d+", str(runs), text))
    return spec


def script(body, name="model.py", arguments=("{{a}}", "{{b}}")):
    """A command for a Python program with `a` and `b` set; `HERE` is the spec's folder."""
    start = "import os, sys, time\nHERE = os.path.dirname(__file__)\n"
    if arguments[:2] == ("{{a}}", "{{b}}"):
        start += "a, b = map(float, sys.argv[1:3])\n"
    Path(name).write_text(start + textwrap.dedent(body), encoding="utf-8")
    return ["{{python}}", "-SE", "{{spec_dir}}/" + name, *arguments]


def counting_script(body="print(a + 2 * b)"):
    """Appends each call's run id to calls.txt."""
    logging = "print(sys.argv[3], file=open(HERE + '/calls.txt', 'a'), flush=True)\n"
    return script(logging + textwrap.dedent(body), arguments=("{{a}}", "{{b}}", "{{run}}"))


def calls():
    return (
        list(map(int, Path("calls.txt").read_text().split())) if Path("calls.txt").exists() else []
    )


def _read_exactly(text, **options):
    """Some versions of pandas miss a float's last digit, and others deprecate the cure."""
    frame = pd.read_csv(io.StringIO(text), **options)
    cells = pd.read_csv(io.StringIO(text), **options | {"dtype": object})
    for name in frame.select_dtypes(float):
        frame[name] = [float(cell) for cell in cells[name]]
    return frame


def table(path, **options):
    return _read_exactly(Path(path).read_text("utf-8-sig"), index_col="run", **options)


def printed(result):
    return _read_exactly(result.stdout)


def column(indices, kind="first", name="estimate", output=None):
    rows = indices[indices["kind"] == kind]
    return (rows if output is None else rows[rows["output"] == output])[name].to_numpy()


def assert_linear_outputs(study="study"):
    design, outputs = table(f"{study}/design.csv"), table(f"{study}/outputs.csv")
    np.testing.assert_allclose(outputs["y"], design["a"] + 2 * design["b"], rtol=TWELVE_DIGITS)


def assert_exact(indices, truth, kind="first", **where):
    """For a model that the default estimator fits exactly, so that only quadrature errs."""
    estimate = column(indices, kind, **where)
    assert len(estimate) == len(truth)
    np.testing.assert_allclose(estimate, truth, rtol=0, atol=1e-6)


def standard_errors(model, width, frozen, pairs, *, pooled=True):
    """Of pick-freeze on independent pairs, for each set of `frozen` columns of the unit cube.

    For standardised outputs a and b, it is sd(ab - S (a^2 + b^2) / 2) / sqrt(pairs), and with a^2
    for the mean square if the variance is not `pooled` (Janon et al. 2014; thesis theorem 2.3).
    That sd is integrated here on points of its own, to about 1%.
    """
    x, other = np.random.default_rng(0).random((2, 50_000, width))
    y, errors = model(x), []
    for columns in frozen:
        mixed = model(np.where(np.isin(range(width), columns), x, other))
        a, b = (np.array([y, mixed]) - y.mean()) / y.std()
        square = (a**2 + b**2) / 2 if pooled else a**2
        errors.append(np.std(a * b - np.mean(a * b) / square.mean() * square))
    return np.array(errors) / np.sqrt(pairs)


def assert_within(estimate, truth, errors):
    """Four standard errors, beyond which a sound estimate lies once in 16,000 times."""
    assert len(estimate) == len(truth)
    np.testing.assert_array_less(np.abs(estimate - truth), 4 * np.asarray(errors) + 1e-12)


def plan_of(spec, seed=0, **design):
    experiment = load_spec(spec | {"design": {"seed": seed, **design}})
    return Plan(experiment.spec, space_of(experiment))


def rows_of(plan, design):
    return design.gather(design.values, plan.space.factor_of_input)


def sample_of(plan, design, model):
    y = model(rows_of(plan, design))
    return Sample(plan.space, design, y.reshape(len(y), -1), plan.order)


def lacking(what):
    """A user may lack something; CI may not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this needs {what}")


def needs(*programs):
    for program in programs:
        if not shutil.which(program):
            lacking(program)


def start(*arguments, **options):
    return subprocess.Popen(
        [*SOBOLREP, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def ran(cli, code=0, runs=8, **sections):
    cli("design", write_spec(runs=runs, **sections), "-o", "study")
    return cli("run", "study", code=code)


def recorded():
    study = Study.open(Path("study"))
    return dict(Recorded(study, Ledger.of(study)).table())


def pids():
    return list(map(int, Path("pids.txt").read_text().split())) if Path("pids.txt").exists() else []


def failing_above(limit):
    return write_spec(
        runs=400,
        inputs={name: uniform() for name in "abc"},
        model={"formula": f"a + 2 * b + 0 * sqrt({limit} - c)"},
    )


def estimated(cli, frame, *options, code=0, **saving):
    frame.to_csv("outputs.csv", **saving)
    return cli(
        "estimate", "study", "--outputs", "outputs.csv", "--format", "csv", *options, code=code
    )


def made_of(*parts, most=25):
    return st.lists(st.sampled_from(parts) | st.text(max_size=2), max_size=most).map("".join)


def read_output(text, output):
    Path("result").write_text(text, encoding="utf-8")
    return extract("y", Output(file="result", **output), Path("result"))


def mostly_slow(first, *others):
    """Cases for `parametrize`, of which only the first is among the quick tests."""
    return [first, *(pytest.param(case, marks=pytest.mark.slow) for case in others)]
