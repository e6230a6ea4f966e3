"""Indices of studies with failed runs, constant outputs or much noise."""

import json

import numpy as np
import pytest
from helpers import (
    LINEAR,
    assert_exact,
    column,
    cube,
    estimated,
    failing_above,
    printed,
    ran,
    table,
    write_spec,
)
from scipy import stats

import sobolrep


def test_a_few_failures_draw_a_warning_and_many_a_refusal(cli):
    result = cli("analyze", failing_above(0.96), "-o", "few", "--format", "csv")
    assert "16 runs (4.0%) failed" in result.stderr
    assert_exact(printed(result), [*LINEAR, 0])
    assert (
        "more than the 5% allowed"
        in cli("analyze", failing_above(0.9), "-o", "many", code=1).stderr
    )
    assert (
        json.loads(cli("estimate", "many", "--max-failed", 0.2, "--format", "json").stdout)[
            "failed"
        ]
        == 40
    )


def test_an_unfinished_study_gives_provisional_indices_when_asked(cli):
    cli("design", write_spec(runs=1000), "-o", "study")
    design = table("study/design.csv").head(120)
    (design["a"] + 2 * design["b"]).rename("y").to_csv("early.csv")
    assert "--provisional" in cli("estimate", "study", "--outputs", "early.csv", code=2).stderr
    result = cli("estimate", "study", "--outputs", "early.csv", "--provisional", "--format", "csv")
    assert "120 of 1,000" in result.stderr
    assert_exact(printed(result), LINEAR)


def test_negative_indices_and_first_above_total_are_kept_and_marked():
    indices = sobolrep.analyze(
        {"inputs": cube(12), "total": True},
        lambda x: x.x1 + x.x2 + x.x3 + x.x4,
        "pick-freeze",
        runs=7000,
        seed=0,
    ).indices
    negative = indices[indices["estimate"] < 0]
    assert set(negative["note"]) == {"cannot be told from zero"}
    above = column(indices)[:4] > column(indices, "total")[:4]
    assert above.any()
    assert set(column(indices, name="note")[:4][above]) == {"above its total, within noise"}


def test_a_nan_is_a_counted_and_named_failure(cli, runs):
    runs.loc[[7, 9], "y"] = [np.nan, np.inf]
    result = estimated(cli, runs)
    assert "2 runs (1.0%) failed or gave no result: 7, 9" in result.stderr
    assert_exact(printed(result), LINEAR)


def test_a_constant_output_is_undefined_and_spoils_no_other(cli, runs):
    result = estimated(cli, runs.assign(flat=1 + 1e-14 * runs["a"]))
    indices = printed(result)
    assert "have no indices: flat." in result.stderr
    assert np.isnan(column(indices, output="flat")).all()
    assert_exact(indices, LINEAR, output="y")
    assert_exact(indices, LINEAR, output="(all)")


def test_a_limit_that_no_run_passes_may_still_have_a_chance(cli):
    ran(
        cli,
        runs=50,
        model={"formula": "a + b"},
        outputs={"y": {}, "over": {"formula": "y > 1.999"}},
    )
    result = cli("estimate", "study", "--format", "json")
    assert "If it tests a limit" in result.stderr
    shown = json.loads(result.stdout)
    most = stats.binomtest(0, 50).proportion_ci().high
    assert shown["statistics"]["over"]["mean"] == {
        "estimate": 0,
        "low": 0,
        "high": pytest.approx(most),
    }


@pytest.mark.slow
def test_asking_for_the_corrected_estimator_with_too_few_runs_draws_a_warning(cli):
    ran(cli, runs=38, model={"formula": "a + 2 * b"})
    said = cli("estimate", "study", "--estimator", "corrected").stderr
    assert "at least 40 runs with results, and there are 38. So pick-freeze was used" in said
    assert "used instead" not in cli("estimate", "study").stderr
    cli("extend", "study", "--runs", 80)
    cli("run", "study")
    assert "used instead" not in cli("estimate", "study", "--estimator", "corrected").stderr
