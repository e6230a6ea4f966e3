"""The Python interface."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    LINEAR,
    assert_exact,
    column,
    cube,
    script,
    table,
    uniform,
    write_spec,
)

import sobolrep

TWO = {"inputs": {"a": uniform(), "b": uniform()}, "design": {"runs": 100, "seed": 0}}


def test_the_callers_objects_are_never_changed():
    spec, returned = (
        {"inputs": cube(2), "design": {"runs": 200, "seed": 0}, "model": {"formula": "x1"}},
        [],
    )
    before = repr(spec)

    def model(x):
        y = (x.x1 + 2 * x.x2).to_numpy(copy=True)
        returned.extend([y, y.copy()])
        x.iloc[:, :] = 0
        return y

    assert_exact(sobolrep.analyze(spec, model, seed=1).indices, LINEAR)
    assert repr(spec) == before
    np.testing.assert_array_equal(*returned)


def test_python_writes_nothing_and_counts_its_runs():
    received = []
    inputs = {
        "a": uniform(),
        "n": {"distribution": "integer", "low": 1, "high": 2},
        "c": {"distribution": "categorical", "values": ["p", "q"]},
    }
    result = sobolrep.analyze(
        {"inputs": inputs}, lambda x: received.append(x) or x["a"] + x["n"], runs=101
    )
    assert result.runs == len(received[0]) == 100
    assert (received[0]["n"].dtype, set(received[0]["c"])) == (np.int64, {"p", "q"})
    assert_exact(result.indices, [1 / 4, 3 / 4, 0])
    assert not list(Path().iterdir())


def test_python_with_a_study_folder_resumes_and_opens_on_the_command_line(cli):
    sizes = []

    def model(x):
        sizes.append(len(x))
        return pd.DataFrame({"cost": x.a + 2 * x.b})[::-1]

    results = [sobolrep.analyze(TWO, model, study="study") for _ in range(2)]
    assert sizes == [100, 32]  # a few runs are repeated, to see that the model is the same
    assert_exact(results[1].indices, LINEAR, output="cost")
    assert "b (80%), a (20%)" in cli("estimate", "study").stdout
    assert list(table("study/outputs.csv")) == ["cost"]


def test_python_runs_the_specs_own_program():
    assert_exact(
        sobolrep.analyze(
            write_spec(runs=100, model={"command": script("print(a + 2 * b)")})
        ).indices,
        LINEAR,
    )


def test_one_output_that_swamps_the_rest_draws_a_warning():
    with pytest.warns(sobolrep.SobolrepWarning, match="big has over 99.9% of all the variance"):
        indices = sobolrep.analyze(
            TWO, lambda x: pd.DataFrame({"big": 1000 * x.a, "small": x.b})
        ).indices
    assert column(indices, output="(all)") == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (lambda x: x.sum(axis=1)[:10], "one value, or one row"),
        (lambda x: ["a"] * len(x), "must return numbers"),
        (None, "nothing to run"),
        ([1, 2], "must be a function"),
    ],
)
def test_a_model_that_returns_the_wrong_thing_is_explained(model, expected):
    with pytest.raises(sobolrep.InputError, match=expected):
        sobolrep.analyze(TWO, model)


def test_a_masked_value_is_a_failed_run():
    def model(x):
        return np.ma.masked_equal(np.where(x.x2 > 0.97, -9999, x.x1), -9999)

    with pytest.warns(sobolrep.SobolrepWarning, match="6 runs"):
        result = sobolrep.analyze({"inputs": cube(2)}, model, runs=200, seed=0)
    assert result.indices["estimate"].tolist() == pytest.approx([1, 0], abs=1e-6)
