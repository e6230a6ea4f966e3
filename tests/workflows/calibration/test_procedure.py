"""Selection, optimisation and the outer loop."""

import json
from pathlib import Path

import pytest
from analytic import functions
from helpers import calls, counting_script, cube, start, uniform, wait_until, write_spec

BOWL = "(x1 - 0.2)^2 + (x2 - 0.9)^2 + 0.01 * x3"


def calibrated(cli, formula, calibrate, inputs=None, runs=100, **sections):
    spec = write_spec(
        runs=runs,
        inputs=inputs or cube(3),
        model={"formula": formula},
        calibrate={"max_runs": 30} | calibrate,
        **sections,
    )
    return json.loads(cli("calibrate", spec, "-o", "study", "--format", "json").stdout)


def test_influential_inputs_are_optimised_and_the_others_stay_nominal(cli):
    result = calibrated(cli, BOWL, {"minimize": "y"}, cube(3) | {"x3": uniform(nominal=0.7)})
    assert result["selected"] == ["x1", "x2"]
    assert result["explained"] == pytest.approx(1, abs=1e-3)
    assert result["best"] == pytest.approx({"x1": 0.2, "x2": 0.9, "x3": 0.7}, abs=0.01)
    assert result["before"]["objective"] == pytest.approx(0.09 + 0.16 + 0.007)
    assert result["runs"] < 30
    assert result["fit"]["q2"] > 0.95
    assert all(point["objective"] > result["objective"] for point in result["alternatives"])


@pytest.mark.slow
def test_an_interaction_selects_both_of_its_factors(cli):
    result = calibrated(
        cli,
        "x1 + 6 * (x2 - 0.5) * (x3 - 0.5) + 0 * x4",
        {"maximize": "y"},
        cube(4),
        runs=200,
        order=2,
    )
    assert result["selected"] == ["x1", "x2", "x3"]
    assert result["objective"] == pytest.approx(2.5, abs=1e-3)


@pytest.mark.slow
def test_branin(cli):
    formula = (
        "(b - 5.1 * a^2 / (4 * pi^2) + 5 * a / pi - 6)^2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10"
    )
    result = calibrated(
        cli,
        formula,
        {"minimize": "y", "select": ["a", "b"], "max_runs": 50},
        {"a": uniform(-5, 10), "b": uniform(0, 15)},
        design={"seed": 0},
    )
    assert result["objective"] - functions.BRANIN_MINIMUM < 0.01
    assert not Path("study/journal").exists()  # no analysis was needed


@pytest.mark.slow
def test_constraints_integers_and_categories_are_respected(cli):
    inputs = cube(3) | {
        "n": {"distribution": "integer", "low": 0, "high": 6},
        "c": {"distribution": "categorical", "values": [3, 1, 2]},
    }
    result = calibrated(
        cli,
        "x1^2 + x2^2 + (x3 - 0.4)^2 + (n - 4.2)^2 / 20 + c / 5",
        {"minimize": "y", "select": ["x1", "n", "c"], "max_runs": 60},
        inputs,
        constraints=["x1 + x2 + x3 = 1"],
    )
    assert result["best"] == pytest.approx(
        {"x1": 0.2, "x2": 0.2, "x3": 0.6, "n": 4, "c": 1}, abs=0.03
    )
    for line in Path("study/calibration/points.jsonl").read_text().splitlines():
        if '"values"' in line:
            values = json.loads(line.rpartition("\t")[0])["values"]
            assert sum(float(values[name]) for name in cube(3)) == pytest.approx(1)
            assert values["n"] in "0123456"


@pytest.mark.slow
def test_it_steers_away_from_failed_runs(cli):
    """Runs fail where x1 < 0.4. That region stays uncertain, so plain EGO would return for ever."""
    formula = "sin(9 * x1) * cos(7 * x2) + x2 + 0 * sqrt(x1 - 0.4)"
    settings = {"minimize": "y", "select": ["x1", "x2"], "max_runs": 40}
    result = calibrated(cli, formula, settings, design={"seed": 0})
    assert result["objective"] == pytest.approx(-1, abs=0.01)
    assert result["failed"] < 0.4 * result["runs"]


@pytest.mark.slow
def test_matching_targets_reuses_the_study_and_renders_the_best_files(cli):
    Path("in.txt").write_text("a is {{a:.2f}}")
    model = {
        "command": counting_script("print('s', a + b, 'd', a - b)"),
        "templates": {"deck": "in.txt"},
    }
    sections = {
        "runs": 40,
        "model": model,
        "outputs": {name: {"regex": rf"{name} (\S+)"} for name in "sd"},
    }
    cli("analyze", write_spec(**sections), "-o", "study")
    spec = write_spec(calibrate={"match": {"s": 1.0, "d": 0.4}, "max_runs": 30}, **sections)
    shown = cli("calibrate", spec, "-o", "study", "-j", 3).stdout
    result = json.loads(Path("study/calibration/result.json").read_text())
    assert result["best"] == pytest.approx({"a": 0.7, "b": 0.3}, abs=0.004)
    assert Path("study/calibration/best/deck").read_text() == "a is 0.70"
    assert "before" in shown
    cli("calibrate", spec, "-o", "study")
    assert len(calls()) == 40 + result["runs"]


@pytest.mark.slow
def test_it_resumes_after_a_kill(cli):
    model = {"command": counting_script("print((a - 0.3) ** 2 + abs(b - 0.6))")}
    spec = write_spec(
        design={"seed": 0},
        model=model,
        calibrate={"minimize": "y", "select": ["a", "b"], "max_runs": 24},
    )
    process = start("calibrate", spec, "-o", "study", "-j", "2")
    wait_until(lambda: len(calls()) > 14)
    process.kill()
    process.communicate()
    assert (
        json.loads(cli("calibrate", spec, "-o", "study", "--format", "json").stdout)["runs"] == 24
    )
    assert set(calls()) == set(range(1, 25))
    assert len(calls()) <= 26


@pytest.mark.slow
def test_a_constant_is_updated_until_it_settles(cli):
    """The best a is k / 2, and k becomes 1/2 + a / 2, so k settles at 2/3."""
    command = [
        *counting_script(
            "k = float(sys.argv[4]); print('y', (a - k / 2) ** 2, 'next', 0.5 + a / 2)"
        ),
        "{{k}}",
    ]
    calibrate = {
        "minimize": "y",
        "select": ["a"],
        "max_runs": 150,
        "max_rounds": 8,
        "update": {"k": {"output": "next"}},
    }
    spec = write_spec(
        design={"seed": 0},
        constants={"k": 0.2},
        model={"command": command},
        outputs={n: {"regex": rf"{n} (\S+)"} for n in ("y", "next")},
        calibrate=calibrate,
    )
    result = json.loads(cli("calibrate", spec, "-o", "study", "--format", "json").stdout)
    assert result["ending"] == "k had settled"
    assert result["after"]["constants"]["k"] == pytest.approx(2 / 3, rel=0.02)


def test_no_influential_input_is_explained(cli):
    spec = write_spec(
        runs=100, model={"formula": "a + b"}, calibrate={"minimize": "y", "threshold": 0.9}
    )
    assert "the largest is 0.500" in cli("calibrate", spec, "-o", "study", code=1).stderr
