"""Extending a study."""

from pathlib import Path

import pandas as pd
import pytest
from analytic.functions import bratley
from helpers import (
    assert_exact,
    assert_linear_outputs,
    calls,
    counting_script,
    cube,
    printed,
    table,
    write_spec,
)

BRATLEY = bratley(3)
FORMULA = {"formula": "-x1 + x1*x2 - x1*x2*x3"}


@pytest.mark.slow
def test_an_extension_that_was_cut_short_leaves_the_study_whole(cli):
    cli("analyze", write_spec(runs=20, model={"command": counting_script()}), "-o", "study")
    manifest = Path("study/study.json").read_bytes()
    cli("extend", "study", "--runs", 40)
    Path("study/study.json").write_bytes(manifest)
    cli("estimate", "study")
    cli("extend", "study", "--runs", 30)
    cli("run", "study")
    assert sorted(calls()) == list(range(1, 31))
    assert_linear_outputs()


@pytest.mark.slow
def test_extend_keeps_every_run(cli):
    cli("analyze", write_spec(runs=20, model={"command": counting_script()}), "-o", "study")
    before = table("study/design.csv")
    new_rows = cli("extend", "study", "--runs", 50).stdout.strip()
    cli("run", "study")
    assert table("study/design.csv").equals(pd.concat([before, table(new_rows)]))
    assert sorted(calls()) == list(range(1, 51))


@pytest.mark.slow
def test_totals_can_be_added_for_some_factors_and_then_for_all(cli):
    cli("analyze", write_spec(runs=200, inputs=cube(3), model=FORMULA), "-o", "study")
    before = Path("study/design.csv").read_text()
    assert (
        "did you mean 'x1'" in cli("extend", "study", "--total", "--factors", "x11", code=2).stderr
    )
    for factors, runs, truth in (
        (["--factors", "x1", "x3"], 400, BRATLEY.exact.total[[0, 2]]),
        ([], 500, BRATLEY.exact.total),
    ):
        cli("extend", "study", "--total", *factors)
        cli("run", "study")
        assert len(table("study/outputs.csv")) == runs
        assert_exact(printed(cli("estimate", "study", "--format", "csv")), truth, "total")
    assert Path("study/design.csv").read_text().startswith(before)
    cli("extend", "study", "--runs", 1000)
    assert len(table("study/design.csv")) == 1000


def test_an_extension_that_is_too_small_names_the_smallest(cli):
    cli("design", write_spec(design={"runs": 64, "seed": 1, "method": "sobol"}), "-o", "study")
    assert "smallest that works is 128" in cli("extend", "study", "--runs", 100, code=2).stderr


@pytest.mark.slow
def test_a_larger_budget_in_the_spec_extends_the_study(cli):
    for runs in (10, 30):
        cli("analyze", write_spec(runs=runs, model={"command": counting_script()}), "-o", "study")
    assert sorted(calls()) == list(range(1, 31))
