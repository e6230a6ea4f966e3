"""Confidence intervals."""

import numpy as np
import pytest
from analytic.functions import bratley, g_function
from estimator_helpers import FORMULAS, matched, of_kind, study
from helpers import (
    cube,
    plan_of,
    sample_of,
)
from scipy import stats

from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options


@pytest.mark.parametrize(
    ("interval", "level"),
    [("percentile", 0.95), ("percentile", 0.6), ("gaussian", 0.8), ("asymptotic", 0.8)],
)
def test_intervals_cover_at_their_level(interval, level):
    model, repetitions, covered = bratley(4), 300, 0
    for seed in range(repetitions):
        plan = plan_of({"inputs": cube(4)}, seed, method="monte-carlo")
        result = estimate(
            sample_of(plan, plan.start(600), model),
            Options("pick-freeze", interval, level, 300),
            seed,
        )
        covered += result.low[1, 0] <= model.exact.first[1] <= result.high[1, 0]
    assert abs(covered / repetitions - level) < 3 * np.sqrt(level * (1 - level) / repetitions)


@pytest.mark.parametrize("name", ["janon", "pick-freeze"])
def test_asymptotic_intervals_are_theorem_2_3(name):
    sample, x = study(2000)
    a, b = (
        half - half.mean() if name == "janon" else half - sample.outputs.mean()
        for half in matched(sample, x, [0])
    )
    value, low, high = (
        part[0] for part in of_kind(estimate(sample, Options(name, "asymptotic", 0.9), 0), "first")
    )
    squares = a**2 if name == "janon" else (a**2 + b**2) / 2
    error = np.std(a * b - value * squares, ddof=1) / squares.mean() / np.sqrt(len(a))
    assert (high - low) / 2 == pytest.approx(stats.t.ppf(0.95, len(a) - 1) * error, rel=1e-4)


@pytest.mark.parametrize("runs", [2000, 20_000])
def test_bootstrap_intervals_agree_with_scipy(runs):
    sample, x = study(runs)
    rng = np.random.default_rng(0)
    theirs = stats.bootstrap(
        matched(sample, x, [1]),
        FORMULAS["pick-freeze"],
        paired=True,
        n_resamples=2000,
        method="percentile",
        rng=rng,
    )
    for interval in ("percentile", "gaussian"):
        _, low, high = of_kind(
            estimate(sample, Options("pick-freeze", interval, resamples=2000), 0), "first"
        )
        # A 2.5% quantile of 2,000 resamples errs by 0.06 standard errors, and bundles add as much.
        np.testing.assert_allclose(
            [low[1], high[1]], theirs.confidence_interval, atol=0.4 * theirs.standard_error
        )


def test_intervals_on_one_small_array_allow_for_its_levels():
    model, repetitions = g_function([0, 1, 3]), 200
    results = [
        estimate(
            study(2 * 49, model, 2, seed, {"inputs": cube(3)}, method="oa")[0],
            Options("pick-freeze", resamples=200),
            seed,
        )
        for seed in range(repetitions)
    ]
    _, low, high = np.array([of_kind(result, "closed") for result in results]).transpose(1, 0, 2)
    covered = ((low <= model.exact.closed) & (model.exact.closed <= high)).mean(axis=0)
    assert covered.min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / repetitions)
