"""Marks of failure, and answers that should not be believed."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import PICK_FREEZE, column, cube, mostly_slow, printed, table, uniform, write_spec

import sobolrep


@pytest.fixture
def rows(cli):
    cli("design", write_spec(runs=400, inputs={name: uniform() for name in "abc"}), "-o", "study")
    return table("study/design.csv").eval("y = a + 2 * b")


def estimated(cli, y, *options):
    y.rename("y").to_csv("y.csv")
    return cli("estimate", "study", "--outputs", "y.csv", *options)


def doubts(cli, y, *options):
    return " ".join(json.loads(estimated(cli, y, "--format", "json", *options).stdout)["doubts"])


@pytest.mark.slow
@pytest.mark.parametrize("mark", mostly_slow(-9999, -1, 9.96921e36))
def test_a_far_off_value_is_named_and_can_be_marked_as_failure(cli, rows, mark):
    y = rows["y"].where(rows["c"] < 0.9, mark)
    shown = estimated(cli, y).stdout
    assert shown.index(f"--failed-value {mark:.12g}") < shown.index("Output y")
    assert "can be fixed" not in shown
    assert "sobolrep extend" not in shown
    options = ("--failed-value", mark, "--max-failed", 0.2, "--format", "csv")
    result = estimated(cli, y, *options)
    assert "40 runs (10.0%) failed" in result.stderr
    np.testing.assert_allclose(column(printed(result)), [0.2, 0.8, 0], atol=1e-6)
    assert "c >= 0.9" in cli("status", "study", "--failed-value", mark).stdout


def test_two_marks_and_a_single_usual_one_are_named(cli, rows):
    y = rows["y"].where(rows["c"] < 0.99, -999).where(rows.index != 5, 1e30)
    assert "--failed-value -999 --failed-value 1e+30" in doubts(cli, y, *PICK_FREEZE)
    assert not doubts(cli, y, "--failed-value", -999, 1e30)


def test_marks_in_python():
    def model(x):
        return (x.x1 + 2 * x.x2).where(x.x3 < 0.97, -9999)

    with pytest.warns(sobolrep.SobolrepWarning, match="exactly -9999"):
        sobolrep.analyze({"inputs": cube(3)}, model, runs=200, seed=0)
    with pytest.warns(sobolrep.SobolrepWarning, match="6 runs"):
        result = sobolrep.analyze({"inputs": cube(3)}, model, runs=200, seed=0, failed_value=-9999)
    np.testing.assert_allclose(column(result.indices), [0.2, 0.8, 0], atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (lambda r: r["y"].sample(frac=1, random_state=0).set_axis(r.index), "another design"),
        (lambda r: r["y"] / 9 + np.sin(1e7 * r["c"]), "c seems to explain"),
        (lambda r: r["y"] + 100 * (r["c"] > 0.7), "separate clumps, 280 runs"),
        (lambda r: (1 + r["y"]) * np.where(r["c"] > 0.7, 1e-5, 1), "separate clumps, 120 runs"),
    ],
)
def test_an_implausible_answer_is_doubted(cli, rows, spoil, expected):
    assert expected in doubts(cli, spoil(rows))
    cli("report", "study")
    report = Path("study/report.html").read_text("utf-8")
    assert report.index(expected) < report.index("<details")


def test_indices_that_cannot_be_are_doubted(cli, rows):
    opposed = (rows["a"] - 0.5) * np.where(rows.index % 2, 1, -1)
    assert "wholly outside 0 to 1" in doubts(cli, opposed, "--estimator", "pick-freeze")
    x = np.random.default_rng(0).random(500)
    np.savetxt("x.txt", np.column_stack([x, x**2 + 1e-3 * np.sin(999 * x) * x]))
    np.savetxt("y.txt", x)
    assert "indices sum to" in cli("estimate", "--design", "x.txt", "--outputs", "y.txt").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "sound",
    [
        lambda r: r["y"],
        lambda r: (r["y"] - 2).clip(lower=0),
        lambda r: (r["y"] > 2) * 1.0,
        lambda r: (3 * r["y"]).round(),
        lambda r: np.exp(3 * r["y"]),
    ],
)
def test_floors_flags_counts_and_skewed_outputs_are_not_doubted(cli, rows, sound):
    assert not doubts(cli, sound(rows))


def test_clumps_that_a_category_makes_are_not_doubted(cli):
    inputs = {"a": uniform(), "n": {"distribution": "integer", "low": 0, "high": 1}}
    spec = write_spec(runs=100, inputs=inputs, model={"formula": "a + 100 * n"})
    assert "Doubt" not in cli("analyze", spec, "-o", "study").stdout


@pytest.mark.slow
def test_the_only_negative_value_is_named_although_it_lies_near(cli, rows):
    assert "exactly -1," in doubts(cli, (100 * rows["y"]).where(rows["c"] < 0.96, -1))
