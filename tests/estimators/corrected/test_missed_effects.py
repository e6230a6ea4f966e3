"""What the estimator says when the fit fails."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.drawn.studies import analysis_of, draw_study
from helpers import column, cube, uniform
from surrogate_helpers import use_families

import sobolrep
from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.surrogates.additive import additive
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import analyze_results
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.sensitivity.other_laws import other_laws
from sobolrep.workflows.setup import Setup

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")

SEEDS = 40
LEAST_COVERAGE = 0.95 - 3 * np.sqrt(0.95 * 0.05 / SEEDS)
ROUGH = 1 / 2 - np.sin(400) / 800 - ((1 - np.cos(200)) / 200) ** 2  # the variance of sin(200 a)


@pytest.fixture(autouse=True)
def additive_only(monkeypatch):
    use_families(monkeypatch, additive=additive)


def over_seeds(model, spec, runs, **options):
    """Estimates, lows and highs, as (3, seeds, indices)."""
    tables = [
        sobolrep.analyze(spec, model, runs=runs, seed=seed, resamples=200, **options).indices
        for seed in range(SEEDS)
    ]
    return np.array([table[["estimate", "low", "high"]] for table in tables]).transpose(2, 0, 1)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "monte-carlo"])
def test_an_effect_too_rough_to_fit_is_found_at_least_as_well_as_by_pick_freeze(method):
    def model(x):
        return np.sin(200 * x.x1) + 3 * x.x2

    spec, truth = {"inputs": cube(3), "design": {"method": method}}, ROUGH / (ROUGH + 9 / 12)
    estimate, low, high = over_seeds(model, spec, 500, kinds="total,closed")
    # The first input's first-order index, closed index with the third, and total.
    of_first = [0, 4, 6]
    assert ((low <= truth) & (truth <= high))[:, of_first].mean(axis=0).min() > LEAST_COVERAGE
    plain = over_seeds(model, spec, 500, estimator="pick-freeze")[0, :, 0]
    assert (
        ((estimate[:, of_first] - truth) ** 2).mean(axis=0) < np.mean((plain - truth) ** 2)
    ).all()


def test_two_totals_agree_with_the_first_order_indices_on_a_ridge_that_no_fit_follows():
    def model(x):
        return x.x1 + 2 * np.exp(-(((x.x2 - 0.5 - 0.3 * np.sin(25 * x.x1)) / 0.03) ** 2))

    table = sobolrep.analyze({"inputs": cube(2)}, model, runs=500, seed=0, kinds="total").indices
    np.testing.assert_allclose(column(table, "total"), 1 - column(table)[::-1], atol=1e-6)
    assert column(table, "total").sum() > 1.3


def test_runs_with_no_pairs_show_a_missed_effect_in_their_neighbours():
    """Neighbours lie 1 / 4,000 apart, and their sines have the correlation 1 / (1 + 0.05^2)."""
    x = pd.DataFrame(np.random.default_rng(0).random((4000, 3)), columns=list(cube(3)))
    table = sobolrep.estimate(x, np.sin(200 * x.x1) + 3 * x.x2, {"inputs": cube(3)}).indices
    assert table["estimate"][0] == pytest.approx(ROUGH / (ROUGH + 9 / 12), abs=4 * 0.4 / 4000**0.5)


@pytest.mark.parametrize(
    ("members", "is_seen"), [(["x1", "x2"], True), (["x1", "x2", "x3"], False)]
)
def test_a_groups_missed_effect_is_seen_by_neighbours_or_else_left_open(members, is_seen):
    """The product has the variance 1, beside the last input's 1."""
    x = pd.DataFrame(np.random.default_rng(0).random((2000, 4)), columns=list(cube(4)))
    y = 12 * (x.x1 - 0.5) * (x.x2 - 0.5) + 12**0.5 * x.x4
    group = sobolrep.estimate(x, y, {"inputs": cube(4), "groups": {"g": members}}).indices.iloc[0]
    assert group["estimate"] == pytest.approx(0.5 * is_seen, abs=4 / 2000**0.5)
    assert group["high"] > 0.5 - 4 * 0.5 / 2000**0.5


@pytest.mark.slow
def test_under_other_laws_runs_that_share_a_value_still_pair_up():
    """No neighbour shows so fast a sine. Narrowed, 3 b has the variance 3/16, beside 1/2."""
    truth, covered = np.array([8 / 11, 3 / 11, 0]), []
    for seed in range(SEEDS):
        setup = Setup.new(load_spec({"inputs": cube(3), "design": {"runs": 300, "seed": seed}}))
        results = analyze_in_memory(
            setup, lambda x: np.sin(1e6 * x.x1) + 3 * x.x2, Options("pick-freeze"), Listener()
        ).results
        laws = other_laws(load_spec({"inputs": cube(3) | {"x2": uniform(0.5, 1)}}), setup)
        table = analyze_results(setup, results, Options(resamples=200), Listener(), laws).table
        covered.append((table["low"] <= truth) & (truth <= table["high"]))
    assert np.mean(covered, axis=0).min() > LEAST_COVERAGE


def test_the_level_changes_only_the_intervals():
    def model(x):
        return np.sin(200 * x.x1) * x.x2 + x.x2

    usual, lower = (
        sobolrep.analyze({"inputs": cube(3)}, model, runs=200, seed=0, level=level).indices
        for level in (0.95, 0.8)
    )
    assert usual["estimate"].tolist() == pytest.approx(lower["estimate"].tolist())
    assert (lower["high"] < usual["high"]).all()


@pytest.mark.slow
def test_the_noises_share_is_covered():
    """The variances are 1 and 4 twelfths, beside 5 of noise."""
    rng, spec = np.random.default_rng(0), {"inputs": cube(2), "model": {"replicates": 2}}
    estimate, low, high = over_seeds(
        lambda x: x.x1 + 2 * x.x2 + rng.normal(0, (5 / 12) ** 0.5, len(x)), spec, 400
    )[:, :, -1]
    assert ((low <= 0.5) & (high >= 0.5)).mean() > LEAST_COVERAGE
    assert np.mean(high - low) < 1.5 * 2 * 1.96 * estimate.std()


SMALL = [draw_study(seed, most_inputs=5, most_runs=150) for seed in range(50)]
FITTED = [study for study in SMALL if study.runs >= 50 and "no spec" not in study.route]


@pytest.mark.slow
@pytest.mark.parametrize("study", FITTED, ids=lambda study: study.seed)
def test_no_table_of_a_drawn_study_contradicts_itself(study):
    table = analysis_of(study, Listener()).table
    ends = ["low", "estimate", "high"]
    first, total, shapley, closed, interaction = (
        table[table["kind"] == kind].set_index("factor")
        for kind in ("first", "total", "shapley", "closed", "interaction")
    )

    def assert_rising(*tables):
        values = np.array([np.asarray(one) for one in tables])
        assert (np.diff(values, axis=0) > -1e-9).all()

    assert_rising(0 * table["low"], *table[ends].T.to_numpy(), 0 * table["low"] + 1)
    halfway = (first["estimate"] + total["estimate"]) / 2
    assert_rising(first["estimate"], shapley["estimate"], halfway)
    assert_rising(first[["low", "high"]], total[["low", "high"]])
    bounds = first[["total_lower_bound", "total_upper_bound"]]
    np.testing.assert_array_equal(bounds, total[["low", "high"]])
    for pair in closed.index:
        both = first.loc[pair.split(":"), "estimate"]
        summed = min(both.sum() + interaction["estimate"][pair], 1)
        assert closed["estimate"][pair] == pytest.approx(summed)
    if study.route not in ("rows for totals", "order 2"):
        left = max(1 - first["estimate"].sum(), 0)
        assert_rising(total["estimate"], first["estimate"] + left)
