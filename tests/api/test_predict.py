"""Predictions from the fit, against the model itself."""

import numpy as np
import pandas as pd
import pytest
from helpers import cube, uniform

import sobolrep

pytestmark = pytest.mark.filterwarnings("error::sobolrep.SobolrepWarning")

MIXED = {
    "inputs": {
        "a": uniform(10, 20),
        "n": {"distribution": "integer", "low": 1, "high": 4},
        "soil": {"distribution": "categorical", "values": ["clay", "sand", "loam"]},
        "pipe": {"distribution": "categorical", "values": [300, 150]},
    },
    "constants": {"g": 9.81},
}
SOILS = {"clay": 0, "sand": 5, "loam": 2}


def mixed(a, n, soil, pipe):
    return {"y": a * n + SOILS[soil] + pipe / 100, "q": [a, a - n]}


def fitted(spec, model, runs=100, **options):
    return sobolrep.analyze(spec, model, runs=runs, seed=0, standardise=True, **options)


@pytest.fixture(scope="module")
def of_mixed():
    return fitted(MIXED, mixed)


@pytest.fixture(scope="module")
def of_sum():
    return fitted({"inputs": cube(2)}, lambda x: x.x1 + 2 * x.x2)


def test_generated_rows_of_every_kind_of_input(of_mixed):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "pipe": rng.choice([150.0, 300.0], 50),
            "soil": rng.choice(list(SOILS), 50),
            "comment": "new",
            "n": rng.integers(1, 5, 50),
            "a": np.linspace(10, 20, 50),
            "g": 9.81,
        },
        index=rng.permutation(50),
    )
    y = rows.a * rows.n + rows.soil.map(SOILS) + rows["pipe"] / 100
    expected = pd.DataFrame({"y": y, "q[1]": rows.a, "q[2]": rows.a - rows.n})
    pd.testing.assert_frame_equal(of_mixed.predict(rows), expected, rtol=1e-4)


@pytest.mark.parametrize(
    "rows",
    [
        {"x2": 0.25, "x1": 0.5},
        {"x2": [0.25], "x1": 0.5},
        [{"x2": 0.25, "x1": 0.5}],
        pd.Series({"x2": 0.25, "x1": 0.5}),
        [0.5, 0.25],
        np.array([[0.5, 0.25]]),
    ],
)
def test_the_forms_of_one_row(of_sum, rows):
    assert of_sum.predict(rows)["y"].tolist() == pytest.approx([1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"soil": "sandy"}, "'sandy' is not a value of soil; did you mean 'sand'"),
        ({"n": 2.5}, "Give it a whole number"),
        ({"a": np.nan}, "a is 'nan' in the row"),
        ({"a": "high"}, "Give it a number"),
        ({"g": 1.62}, "g was 9.81 in every run"),
        ({"a": None, "A": 15}, "no column 'a'.*did you mean 'A'"),
    ],
)
def test_rows_that_the_fit_cannot_answer(of_mixed, change, message):
    row = {"a": 15, "n": 2, "soil": "clay", "pipe": 150} | change
    with pytest.raises(sobolrep.InputError, match=message):
        of_mixed.predict({name: value for name, value in row.items() if value is not None})


def test_rows_outside_the_runs_are_counted(of_sum):
    with pytest.warns(sobolrep.SobolrepWarning, match="2 of the 3 rows, x2 lies outside") as told:
        of_sum.predict({"x1": 0.5, "x2": [-0.01, 1, 1.5]})
    assert [warning.filename for warning in told] == [__file__]


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        ({"constraints": ["x1 <= x2"]}, "constraints are broken"),
        (
            {"groups": {"g": {"inputs": ["x1", "x2"], "correlation": [[1, 0.9], [0.9, 1]]}}},
            "x1 and x2 are correlated",
        ),
    ],
)
def test_rows_within_the_ranges_where_no_run_lies(ties, message):
    result = fitted({"inputs": cube(3)} | ties, lambda x: x.x1 + x.x2 + x.x3)
    result.predict(result.inputs)
    with pytest.warns(sobolrep.SobolrepWarning) as told:
        result.predict([0.8, 0.2, 0.5])
    assert any(message in str(warning.message) for warning in told)


def test_a_poor_fit_and_failing_runs_are_told():
    def model(x):
        return (x.x1 + np.sin(3000 * x.x2)).where(x.x1 < 0.9)

    with pytest.warns(sobolrep.SobolrepWarning):
        result = fitted({"inputs": cube(2)}, model, max_failed=0.2)
    with pytest.warns(sobolrep.SobolrepWarning) as told:
        result.predict([0.5, 0.5])
    assert "explains only part of the variance of y" in str(told[0].message)
    assert "Runs give no y where x1 >= 0.9" in str(told[1].message)


def test_a_held_input_needs_no_column_and_categories_keep_their_meaning():
    fitted(MIXED, mixed, study="study")
    inputs = {name: law for name, law in MIXED["inputs"].items() if name != "n"}
    inputs["soil"] = {"distribution": "categorical", "values": ["loam", "sand"]}
    with pytest.warns(sobolrep.SobolrepWarning):
        held = sobolrep.load("study", spec={"inputs": inputs, "constants": {"n": 3}})
    row = {"a": 15, "soil": "loam", "pipe": 300}
    assert held.predict(row).iloc[0].tolist() == pytest.approx([50, 15, 12], rel=1e-4)


def test_without_a_fit_there_is_no_prediction():
    result = fitted({"inputs": cube(2)}, lambda x: x.x1, estimator="pick-freeze")
    with pytest.raises(sobolrep.SobolrepError, match="makes no fit"):
        result.predict([0.5, 0.5])
