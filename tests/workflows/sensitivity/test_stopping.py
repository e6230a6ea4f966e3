"""The rules that stop a study."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley, g_function
from helpers import (
    assert_linear_outputs,
    calls,
    column,
    counting_script,
    cube,
    printed,
    ran,
    sample_of,
    start,
    table,
    wait_until,
    write_spec,
)
from scipy import stats
from surrogate_helpers import use_families

import sobolrep
from sobolrep.designs.blocks import Role
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.recursive import settled_after
from sobolrep.spec.load import load_spec
from sobolrep.study.folder import Study
from sobolrep.surrogates.families import FAMILIES
from sobolrep.workflows.sensitivity.stopping import judge
from sobolrep.workflows.setup import Setup

BRATLEY = bratley(3)
FORMULA = {"formula": "-x1 + x1*x2 - x1*x2*x3"}


def grown(model, stop, seed=0, estimator="auto", **spec):
    return sobolrep.analyze(
        {"inputs": cube(model.inputs), "stop": stop, **spec},
        lambda x: model(x.to_numpy()),
        estimator,
        seed=seed,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "repetitions", "tolerance"),
    [("pick-freeze", 60, 0.04), ("auto", 25, 0.04)],
)
def test_the_default_rule_keeps_its_promise(estimator, repetitions, tolerance, monkeypatch):
    use_families(monkeypatch, additive=FAMILIES["additive fit"])  # the others only take time here
    beyond = []
    for seed in range(repetitions):
        rng = np.random.default_rng(seed)
        spec = {"inputs": cube(2), "stop": {"tolerance": tolerance}}
        result = sobolrep.analyze(
            spec,
            lambda x, rng=rng: x.x1 + x.x2 + rng.random(len(x)),
            estimator,
            seed=seed,
            resamples=300,
        )
        assert result.converged
        beyond += list(np.abs(result.indices["estimate"] - 1 / 3) > tolerance)
    assert np.mean(beyond) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / len(beyond))


@pytest.mark.slow
def test_the_width_rule_stops_at_the_first_narrow_intervals(cli):
    spec = write_spec(
        runs=200, inputs=cube(3), model=FORMULA, stop={"tolerance": 0.04, "rule": "width"}
    )
    assert (
        "The stop rule is met"
        in cli("analyze", spec, "-o", "study", "--estimator", "pick-freeze").stdout
    )
    history = pd.read_csv("study/history.csv")
    reach = (
        np.maximum(history["high"] - history["estimate"], history["estimate"] - history["low"])
        .groupby(history["runs"])
        .max()
    )
    assert reach.iloc[-1] <= 0.04 < reach.iloc[:-1].min()


def test_max_runs_is_said_plainly(cli):
    spec = write_spec(
        runs=200, inputs=cube(3), model=FORMULA, stop={"tolerance": 0.01, "max_runs": 1000}
    )
    said = cli("analyze", spec, "-o", "study", "--estimator", "pick-freeze").stdout.splitlines()[-1]
    assert "reached max_runs (1,000) first" in said
    # The widest interval is about 2 / sqrt(500), so 0.01 takes some 100 times the runs.
    assert 50_000 < int(said.split("roughly ")[1].split()[0].replace(",", "")) < 200_000
    assert len(table("study/outputs.csv")) == 1000


def test_no_more_changes_are_named_than_there_were_blocks(cli):
    spec = write_spec(
        model={"formula": "a + 2 * b"},
        design={"method": "nested-lhs", "runs": 40, "seed": 1},
        stop={"tolerance": 0.9, "rule": "differences", "steps": 2},
    )
    told = cli("analyze", spec, "-o", "study", "--estimator", "pick-freeze").stderr
    first, second, *_ = (line for line in told.splitlines() if "(tolerance" in line)
    assert "the largest change so far" in first
    assert "the largest of the last 2 changes" in second


def test_successive_differences():
    assert settled_after(np.array([0.5, 0.01, 0.2, 0.01, 0.02, 0.01]), 0.1, 2) == 5
    assert settled_after(np.array([0.01]), 0.1, 2) is None
    design = {"method": "algebraic-oa", "levels": 5, "runs": 50}
    assert grown(
        bratley(5),
        {"tolerance": 0.9, "rule": "differences", "steps": 4},
        estimator="pick-freeze",
        order=2,
        design=design,
    ).runs in (200, 250)
    with pytest.warns(sobolrep.SobolrepWarning, match=r"max_blocks \(6\)"):
        assert (
            grown(
                bratley(5),
                {"tolerance": 1e-4, "rule": "differences", "max_blocks": 6},
                estimator="pick-freeze",
                order=2,
                design=design,
            ).runs
            == 300
        )


@pytest.mark.parametrize("variant", ["A.a", "A.b", "B"])
def test_the_walsh_bound_stops_within_tolerance(variant):
    model = g_function([0, 0.5, 3, 99])
    result = grown(
        model, {"tolerance": 0.01, "rule": "walsh", "variant": variant}, total=variant != "B"
    )
    indices = result.indices
    assert np.all(indices["high"] - indices["low"] <= 0.02)
    np.testing.assert_allclose(
        indices["estimate"],
        np.append(model.exact.first, model.exact.total)[: len(indices)],
        atol=0.01,
    )
    np.testing.assert_allclose(indices["estimate"], (indices["low"] + indices["high"]) / 2)


@pytest.mark.slow
def test_under_the_walsh_bound_a_settled_factor_costs_no_more_runs(cli):
    spec = write_spec(
        inputs=cube(3),
        design={"seed": 0},
        total=True,
        model={"formula": "abs(4*x1 - 2) * abs(4*x2 - 2) + 0*x3"},
        stop={"tolerance": 0.01, "rule": "walsh", "variant": "A.a"},
    )
    cli("analyze", spec, "-o", "study")
    design = table("study/design.csv")
    base_rows = design["x1"].nunique()
    assert base_rows > 512
    # x3's hybrid repeats B's x1 and x2.
    assert design.duplicated(["x1", "x2"]).sum() < 512 + 20


@pytest.mark.slow
def test_the_loop_by_hand_gives_what_analyze_gives(cli):
    sections = {"runs": 200, "inputs": cube(3), "stop": {"tolerance": 0.06}}
    expected = printed(
        cli(
            "analyze",
            write_spec(model=FORMULA, **sections),
            "-o",
            "auto",
            "--estimator",
            "pick-freeze",
            "--format",
            "csv",
        )
    )
    rows, files = cli("design", write_spec(**sections), "-o", "study").stdout.strip(), []
    while rows:
        new = table(rows)
        files.append(f"part{len(files)}.csv")
        pd.Series(BRATLEY(new.to_numpy()), new.index, name="y").to_csv(files[-1])
        result = json.loads(
            cli(
                "estimate",
                "study",
                "--outputs",
                *files,
                "--estimator",
                "pick-freeze",
                "--format",
                "json",
            ).stdout
        )
        rows = cli("extend", "study", "--estimator", "pick-freeze").stdout.strip()
        assert result["converged"] == (not rows)
    assert len(files) > 2
    np.testing.assert_allclose(
        [index["estimate"] for index in result["indices"]], column(expected), atol=1e-12
    )


@pytest.mark.slow
def test_analyze_resumes_in_the_middle_of_a_later_block(cli):
    spec = write_spec(
        runs=20, model={"command": counting_script()}, stop={"tolerance": 1e-3, "max_runs": 80}
    )
    arguments = ("analyze", spec, "-o", "study", "--estimator", "pick-freeze", "-j", "2")
    process = start(*arguments)
    wait_until(lambda: len(calls()) > 48)
    process.kill()
    process.communicate()
    assert "80 runs: the largest margin of error" in cli(*arguments).stderr
    assert len(calls()) <= 82
    assert sorted(set(pd.read_csv("study/history.csv")["runs"])) == [20, 40, 80]
    assert_linear_outputs()


@pytest.mark.parametrize("side", ["low", "high"])
@pytest.mark.parametrize(
    ("rule", "level", "limit"),
    [
        ("auto", 0.95, 0.85),  # as docs/methods.md promises
        ("auto", 0.8, 0.85 * stats.norm.ppf(0.9) / stats.norm.ppf(0.975)),
        ("width", 0.95, 1),
        ("width", 0.8, 1),
    ],
)
def test_how_far_an_interval_may_reach_in_tolerances(rule, level, limit, side):
    stop = {"tolerance": 0.1, "rule": rule}
    setup = Setup.new(
        load_spec({"inputs": cube(3), "design": {"runs": 100, "seed": 0}, "stop": stop})
    )
    sample, options = (
        sample_of(setup.plan, setup.design, BRATLEY),
        Options("pick-freeze", level=level),
    )
    found = estimate(sample, options, 0)
    for share, met in ((0.99, True), (1.01, False)):
        ends = {"low": found.estimate.copy(), "high": found.estimate.copy()}
        ends[side][1] += share * limit * 0.1 * (1 if side == "high" else -1)
        verdict = judge(setup, sample, replace(found, **ends), options, lambda _: 0.5)
        assert (verdict.met, verdict.next_runs > 100) == (met, not met)


@pytest.mark.slow
@pytest.mark.parametrize(("variant", "expected"), [("A.a", []), ("A.b", [(2,)])])
def test_variant_a_b_draws_correlation_2s_rows_for_indices_under_a_tenth(cli, variant, expected):
    """The indices are 25, 4 and 2.25 in 31.25: 0.8, 0.128 and 0.072."""
    spec = write_spec(
        inputs=cube(3),
        design={"seed": 0},
        total=True,
        model={"formula": "5 * x1 + 2 * x2 + 1.5 * x3"},
        stop={"tolerance": 0.05, "rule": "walsh", "variant": variant},
    )
    indices = printed(cli("analyze", spec, "-o", "study", "--format", "csv"))
    assert Setup.of(Study.open(Path("study"))).design.subsets(Role.ZA) == expected
    np.testing.assert_allclose(column(indices), [0.8, 0.128, 0.072], atol=0.05)


@pytest.mark.slow
def test_a_study_stops_where_only_the_error_of_integration_is_left(cli):
    """The fit of y is exact, but the limit's jump is sampled."""
    outputs = {"y": {}, "over": {"formula": "y > 1.5"}}
    stop = {"tolerance": 1e-4, "max_runs": 300}
    spec = write_spec(runs=100, model={"formula": "a + b"}, outputs=outputs, stop=stop)
    assert "More runs would not narrow it" in cli("analyze", spec, "-o", "study").stdout
    assert len(table("study/design.csv")) == 100


@pytest.mark.parametrize(
    ("runs", "explained", "reach", "next_runs"),
    [(100, 0.95, 0.099, 0), (100, 0.85, 0.099, 136), (64, 0.95, 0.06, 100), (64, 0.95, 0.04, 0)],
)
def test_a_good_fit_needs_no_margin_unless_its_rows_are_very_few(runs, explained, reach, next_runs):
    """100 (0.099 / 0.085)^2 is 135.7."""
    spec = {"inputs": cube(3), "design": {"runs": runs, "seed": 0}, "stop": {"tolerance": 0.1}}
    setup, options = Setup.new(load_spec(spec)), Options("pick-freeze")
    sample = sample_of(setup.plan, setup.design, BRATLEY)
    found = estimate(sample, options, 0)
    ends = {"low": found.estimate, "high": found.estimate + reach}
    found = replace(found, explained=np.array([explained]), **ends)
    assert judge(setup, sample, found, options, lambda _: 0.5).next_runs == pytest.approx(
        next_runs, abs=1
    )


def test_estimate_heeds_a_stop_rule_that_was_changed_or_a_line_that_was_misplaced(cli):
    ran(cli, runs=100, model={"formula": "a + b"}, stop={"tolerance": 0.01})
    write_spec(runs=100, model={"formula": "a + b"})
    assert "stop rule" not in cli("estimate", "study").stdout
    assert "Say how far" in cli("extend", "study", code=2).stderr
    with Path("spec.yaml").open("a") as file:
        file.write("y_rank: {formula: rank(y)}\n")
    assert "y_rank: unknown key" in cli("estimate", "study").stderr
