"""The sentences and marks that follow from a table of indices."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import PICK_FREEZE, column, cube, printed, ran, table, uniform, write_spec
from surrogate_helpers import use_families

from sobolrep.estimators.options import Options
from sobolrep.report.accuracy import runs_sentence
from sobolrep.report.findings import findings
from sobolrep.report.labels import Labels
from sobolrep.spec.load import load_spec
from sobolrep.surrogates.additive import additive
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.sensitivity.stopping import _by_width
from sobolrep.workflows.setup import Setup


@pytest.fixture(autouse=True)
def additive_only(monkeypatch):
    use_families(monkeypatch, additive=additive)


def analysis_with(first, totals=None, **fields):
    """Of 100 runs and three inputs, with these (estimate, low, high) in its table."""
    setup = Setup.new(load_spec({"inputs": cube(3), "design": {"runs": 100, "seed": 0}}))
    analysis = analyze_in_memory(setup, lambda x: x.x1, Options(kinds=("total",)), Listener())
    rows, totals = analysis.table.copy(), np.array(totals or first, dtype=float)
    rows[["estimate", "low", "high"]] = np.vstack([first, totals])
    rows.loc[:2, ["total_lower_bound", "total_upper_bound"]] = totals[:, 1:]
    return replace(analysis, table=rows, **fields)


def page(path="study/report.html"):
    return Path(path).read_text("utf-8")


def test_an_input_can_be_fixed_only_if_its_totals_upper_end_is_small():
    first = [(0.99, 0.98, 1), (0, 0, 0.005), (0, 0, 0.005)]
    analysis = analysis_with(first, [first[0], (0.001, 0, 0.011), (0.001, 0, 0.009)])
    assert findings(analysis, "y", Labels()).fixable == {"x3": 0.009}


@pytest.mark.parametrize(("rate", "needed"), [(0.5, 980), (1, 320)])
def test_the_runs_needed_follow_the_rate_of_the_error(rate, needed):
    """100 (0.0625 / 0.02)^(1 / rate), rounded up."""
    analysis = analysis_with([(0.5, 0.4375, 0.55), (0.5, 0.47, 0.53), (0, 0, 0.01)])
    analysis = replace(analysis, parts=[replace(analysis.parts[0], error_rate=lambda _: rate)])
    said = runs_sentence(analysis, Labels(), "study")
    assert "(first order, x1) may be off by 6.2 percentage points. To bring that down to 2 " in said
    assert f"takes about {needed} runs in all" in said
    assert said.endswith("sobolrep extend study --runs 200")


@pytest.mark.parametrize(
    ("tolerance", "rate", "needed", "step"),
    [(0.0625, 0.5, 1600, 200), (0.2, 0.5, 156, 156), (0.2, 1, 125, 125), (0.24, 1, 104, 115)],
)
def test_a_stop_rule_sizes_its_next_step_by_that_rate(tolerance, rate, needed, step):
    class Found:
        estimate, low, high = np.array([0.5, 0.25, 0.6]).reshape(3, 1, 1)
        constant = from_fit = sd = np.array([False])
        floor = 0

    verdict = _by_width(100, Found, tolerance, 1, lambda _: rate)
    assert (verdict.needed, verdict.next_runs) == (needed, step)


@pytest.mark.slow
def test_an_open_total_is_shown_as_its_range_with_the_command_that_closes_it(cli):
    """No sum fits the product, which is 4/7 of the variance."""
    model = {"formula": "a + b + 24 * (a - 0.5) * (b - 0.5) + 5.83 * c"}
    ran(cli, runs=400, inputs={name: uniform() for name in "abc"}, model=model)
    command = "add 600 rows and run those: sobolrep extend study --total"
    shown = cli("estimate", "study", "--kinds", "total").stdout
    assert command in shown
    assert shown.count("  open: ") == 3
    assert cli("estimate", "study", "--kinds", "total", "--all").stdout.count(" open   0.") == 3
    cli("report", "study", "--kinds", "total")
    assert command in page()
    assert page().count(">open<") == 3
    notes = column(pd.read_csv("study/indices.csv"), "total", "note")
    assert all("left open by the runs" in note for note in notes)
    cli("extend", "study", "--total", "--factors", "a")
    cli("run", "study")
    assert "--total --factors c b" in cli("estimate", "study").stdout
    cli("extend", "study", "--total")
    cli("run", "study")
    assert len(table("study/design.csv")) == 1000
    assert "open" not in cli("estimate", "study").stdout


def test_a_total_that_is_as_well_known_as_its_first_order_index_is_not_open(cli):
    ran(cli, runs=200, model={"formula": "sin(2000 * a) + 3 * b"})
    assert "open" not in cli("estimate", "study", "--kinds", "total").stdout


@pytest.mark.slow
def test_figures_that_reach_into_a_region_of_failed_runs_are_marked(cli):
    ran(cli, code=1, runs=300, model={"formula": "a + 0.1 * b + 0 * sqrt(0.8 - a)"})
    lenient = ("study", "--max-failed", 0.3)
    result = cli("estimate", *lenient, "--all")
    assert "Runs fail where a >= 0.8" in result.stderr
    assert "--spec COPY" in result.stderr
    assert result.stdout.count("extrapolated") == 3  # the statistics, the indices, the conclusion
    assert "no more runs are needed" not in result.stdout
    assert "All of this is extrapolated" in cli("estimate", *lenient).stdout
    found = json.loads(cli("estimate", *lenient, "--format", "json").stdout)
    assert found["extrapolated"] == ["y"]
    assert {row["note"] for row in found["indices"]} == {"extrapolated where runs fail"}
    cli("report", *lenient)
    assert page().index("extrapolated") < page().index("</header>")
    assert "extrapolat" not in cli("estimate", *lenient, *PICK_FREEZE).output
    for high, is_marked in (0.8, False), (0.9, True):
        laws = write_spec("laws.yaml", inputs={"a": uniform(0, high), "b": uniform()})
        assert ("extrapolated" in cli("estimate", *lenient, "--spec", laws).stdout) == is_marked


def test_runs_that_fail_at_random_are_no_extrapolation(cli, runs):
    runs["y"].where(runs.index % 25 != 0).to_csv("y.csv")
    assert (
        printed(cli("estimate", "study", "--outputs", "y.csv", "--format", "csv"))["note"]
        .isna()
        .all()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ((), ["design&#39;s pairs", "Chernozhukov, V.", "of integration"], ["Gamboa", "Goda"]),
        (("--kinds", "shapley"), ["Goda, T.", "is a guess"], []),
        (("--spec", "laws.yaml"), ["nearest to that run", "Gamboa, F."], ["density ratio"]),
        (PICK_FREEZE, ["percentiles of 1,000 bootstrap"], ["surrogate", "Chernozhukov"]),
        (
            ("--estimator", "given-data", "--interval", "asymptotic"),
            ["delta", "bins"],
            ["bootstrap"],
        ),
    ],
)
def test_the_methods_paragraph_says_what_was_done(cli, options, said, unsaid):
    ran(cli, runs=100, model={"formula": "a + 2 * b"})
    write_spec("laws.yaml", inputs={"a": uniform(0, 0.8), "b": uniform()})
    cli("report", "study", *options, "-o", "page.html")
    assert all(words in page("page.html") for words in said)
    assert not any(words in page("page.html") for words in unsaid)


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ((0.4, 0.4), "leave 20% of the variance unexplained (give or take 5%): interactions or"),
        ((0.5, 0.47), "leave 3% of the variance unexplained (perhaps none, or up to 8%)"),
        ((0.5, 0.5), "leave no variance unexplained (give or take 5%)."),
    ],
)
def test_what_is_unexplained_has_the_error_of_a_sum(shares, said):
    first = [
        (s, s - reach, s + reach) for s, reach in zip((*shares, 0), (0.03, 0.04, 0), strict=True)
    ]
    assert said in findings(analysis_with(first), "y", Labels()).unexplained


def test_an_unfinished_study_is_told_to_finish_and_a_finished_one_is_not():
    analysis = analysis_with([(0.5, 0.4, 0.6)] * 3, options=Options(provisional=True))
    assert "provisional" not in runs_sentence(analysis, Labels(), None)
    half = replace(analysis.results, attempted=np.arange(100) < 50)
    said = runs_sentence(replace(analysis, results=half), Labels(), None)
    assert said.fact == "These indices are provisional, within 10 percentage points."
    assert said.advice == "Let the remaining runs finish."


def test_the_widest_interval_from_the_fit_is_told_apart():
    first = [(0.5, 0.49, 0.51)] * 2 + [(0, 0, 0.01)]
    analysis = analysis_with(first, [(0.5, 0.49, 0.75), (0.5, 0.49, 0.6), (0, 0, 0.1)])
    assert runs_sentence(analysis, Labels(), None) == (
        "Indices that come from the fit alone are known to within 25 percentage points.\n"
        "Every other index is within 1 percentage point, "
        "so no more runs are needed to rank the factors."
    )
