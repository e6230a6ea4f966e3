"""A calibration gives the best point that it ran, and says where a better one may be."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import cube, uniform, write_spec
from scipy import stats

from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_laws
from sobolrep.study.calibration_files import load_calibration
from sobolrep.study.folder import Study
from sobolrep.workflows.calibration.domain import Domain


def calibrated(cli, calibrate, **sections):
    spec = write_spec(calibrate={"minimize": "y", "max_runs": 12} | calibrate, **sections)
    return json.loads(cli("calibrate", spec, "-o", "study", "--format", "json").stdout)


def with_update(cli, y, following, **bounds):
    """The model refuses a negative k."""
    program = (
        f'BEGIN {{if (k < 0) {{print "negative"; exit 1}}; print {y}; print "next", {following}}}'
    )
    return calibrated(
        cli,
        {"select": ["a"], "max_runs": 24, "update": {"k": {"output": "next", **bounds}}},
        design={"seed": 1},
        constants={"k": 1.0},
        model={"command": ["awk", "-v", "a={{a}}", "-v", "k={{k}}", program]},
        outputs={"y": {"regex": r"\A(\S+)"}, "next": {"regex": r"next (\S+)"}},
    )


@pytest.mark.slow
def test_a_round_that_fails_loses_no_earlier_one(cli):
    result = with_update(cli, "(a - 0.3) ^ 2", -18)
    assert result["after"]["constants"] == {"k": 1}
    assert result["best"]["a"] == pytest.approx(0.3, abs=0.02)
    assert (
        "With k = -18, every run of round 2 failed (exit code 1: negative)" in result["doubts"][0]
    )
    done = result["runs"] - result["failed"]
    assert f"Calibration: {done} done, {result['failed']} failed" in cli("status", "study").stdout


@pytest.mark.slow
def test_a_constant_is_kept_within_its_bounds(cli):
    result = with_update(cli, "(a - 0.3) ^ 2 + k", -18, min=0.25)
    assert (result["after"]["constants"], result["failed"]) == ({"k": 0.25}, 0)
    assert "set to its bound of 0.25" in result["doubts"][0]


@pytest.mark.slow
def test_a_formula_sees_the_constant_of_its_own_round(cli):
    result = calibrated(
        cli,
        {"select": ["a"], "max_rounds": 3, "update": {"k": {"output": "half"}}},
        design={"seed": 1},
        constants={"k": 1.0},
        model={"formula": "a + k"},
        outputs={"y": {}, "half": {"formula": "k / 2 + 0 * y"}},
    )
    assert result["rounds"] == [{"k": 1}, {"k": 0.5}, {"k": 0.25}]


@pytest.mark.slow
def test_the_round_that_settles_gets_the_runs_that_are_left(cli):
    result = with_update(cli, "(a + k - 2.7) ^ 2 + 2 - k", 2)
    assert result["best"]["a"] == pytest.approx(0.7, abs=0.005)


@pytest.mark.slow
def test_a_poor_start_does_not_hide_what_another_input_could_give(cli):
    inputs = {"a": uniform(0, 10, nominal=8), "b": uniform(nominal=0.9)}
    sections = {"runs": 64, "inputs": inputs, "model": {"formula": "(a - 3)^2 + 2 * (b - 0.1)^2"}}
    assert "a further 1.28," in calibrated(cli, {"max_runs": 6}, **sections)["doubts"][0]
    assert (
        "No run was made now"
        in calibrated(cli, {"max_runs": 6, "select": ["a", "b"]}, **sections)["doubts"][-1]
    )


@pytest.mark.slow
def test_a_worse_round_is_not_the_answer(cli):
    result = with_update(cli, "(a - 0.3) ^ 2 + 20 * (k - 1) ^ 2", "3 - k")
    assert result["objective"] < 1e-3
    assert "had not settled" in result["doubts"][0]
    assert "with k = 2, was worse than round 1" in result["doubts"][1]


@pytest.mark.slow
def test_a_bound_and_the_inputs_that_were_left_out_are_named_first_in_the_report(cli):
    inputs = cube(3) | {"x1": uniform(0.5, 1.5), "x2": uniform(nominal=0)}
    formula = "x1^2 + (x2 - 0.7)^2 + 0.001 * x3"
    result = calibrated(cli, {"threshold": 0.3}, runs=64, inputs=inputs, model={"formula": formula})
    bound, better_run, others = result["doubts"]
    kept = load_calibration(Study.open(Path("study"))).doubt_messages
    assert kept == result["doubts"]
    assert all("`" not in doubt.fact and "`" in doubt.advice for doubt in kept)
    assert "of the study did better" in better_run
    assert "x1 is at its lower end, 0.5" in bound
    assert re.search(r"above all x2\. .* a further 0\.49", others)
    assert "nothing more" not in result["ending"]
    cli("report", "study")
    header = Path("study/report.html").read_text("utf-8").partition("<header>")[2]
    assert re.search(r"(?s)Calibrated: x1 = 0\.5\..*a gain of.*lower end.*<img", header)


@pytest.mark.slow
def test_an_output_with_small_units_has_its_inputs_selected_and_the_fit_gives_the_start(cli):
    outputs = {"big": {"formula": "100 * (a - 0.2)^2"}, "small": {"formula": "(b - 0.9)^2"}}
    result = calibrated(
        cli,
        {"outputs": ["big", "small"]},
        runs=64,
        model={"formula": "100 * (a - 0.2)^2 + (b - 0.9)^2"},
        outputs={"y": {}, **outputs},
    )
    assert result["selected"] == ["a", "b"]
    assert result["progress"][1] < 1e-3


@pytest.mark.slow
def test_a_table_that_is_cut_says_so_and_the_report_shows_no_placeholder(cli):
    program = (
        'BEGIN {print "Sector,Zone,v"; for (i = 1; i <= 20; i++) print "3,z" i "," i * (1.2 - a)}'
    )
    rows = {"column": "v", "where": {"Sector": "{{sector}}"}}
    calibrated(
        cli,
        {},
        inputs={"a": uniform()},
        constants={"sector": 3},
        model={"command": ["awk", "-v", "a={{a}}", program]},
        outputs={"y": rows | {"reduce": "max"}, "z": rows | {"along": "Zone"}},
    )
    cli("report", "study")
    page = Path("study/report.html").read_text("utf-8")
    assert "leaves out 9 more outputs" in page
    assert "Sector is 3" in page


@pytest.mark.parametrize(
    ("law", "ends"),
    [
        ({"distribution": "lognormal", "mean": 40, "sd": 10}, None),
        ({"distribution": "lognormal", "mean": 40, "sd": 10, "low": 5, "high": 500}, (5, 500)),
        ({"distribution": "normal", "mean": 0, "sd": 1, "low": 0}, (0, stats.halfnorm.ppf(0.999))),
    ],
)
def test_a_law_is_searched_within_the_range_that_the_manual_states(law, ends):
    sigma = np.sqrt(np.log(1 + 1 / 16))
    ends = ends or stats.lognorm(sigma, scale=40 * np.exp(-(sigma**2) / 2)).ppf([0.001, 0.999])
    domain = Domain(space_of(load_laws({"inputs": {"v": law}})), ["v"], np.random.default_rng(0))
    np.testing.assert_allclose([domain.low[0], domain.high[0]], ends)
    assert domain.low[0] <= domain.pool.min() < domain.pool.max() <= domain.high[0]
