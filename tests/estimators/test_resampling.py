"""Confidence intervals."""

from functools import cache

import numpy as np
import pytest
from analytic.functions import bratley, g_function
from estimator_helpers import FORMULAS, matched, of_kind, study
from helpers import (
    column,
    cube,
    estimated,
    plan_of,
    printed,
    sample_of,
    table,
    write_spec,
)
from scipy import stats

import sobolrep
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options


@cache
def random_sample(seed):
    plan = plan_of({"inputs": cube(4)}, seed, method="monte-carlo")
    return sample_of(plan, plan.start(600), bratley(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("interval", "level"),
    [("percentile", 0.95), ("percentile", 0.6), ("gaussian", 0.8), ("asymptotic", 0.8)],
)
def test_intervals_cover_at_their_level(interval, level):
    model, repetitions, covered = bratley(4), 300, 0
    for seed in range(repetitions):
        result = estimate(random_sample(seed), Options("pick-freeze", interval, level, 300), seed)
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


@pytest.mark.slow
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


@pytest.mark.parametrize("interval", ["percentile", "gaussian", "asymptotic"])
def test_every_way_in_gives_95_percent_intervals_by_default(cli, interval):
    spec = write_spec(design={"runs": 2000, "seed": 0, "method": "monte-carlo"})
    cli("design", spec, "-o", "study")
    rows = table("study/design.csv").eval("y = a + 2 * b")
    a, b = (
        half.sort_values("a")["y"].to_numpy() - rows["y"].mean()
        for half in (rows[0::2], rows[1::2])
    )
    squares = (a**2 + b**2) / 2
    error = np.std(a * b - np.mean(a * b) / squares.mean() * squares) / squares.mean() / 1000**0.5

    options = {"interval": interval, "resamples": 4000}
    flags = ("--estimator", "pick-freeze", "--interval", interval, "--resamples", 4000)
    tables = (
        printed(estimated(cli, rows, *flags)),
        sobolrep.analyze(spec, lambda x: x.a + 2 * x.b, "pick-freeze", **options).indices,
    )
    widths = [
        column(indices, name="high")[0] - column(indices, name="low")[0] for indices in tables
    ]
    plan = plan_of({"inputs": cube(2)}, method="monte-carlo")
    sample = sample_of(plan, plan.start(2000), lambda x: x @ [1, 2])
    direct = estimate(sample, Options("pick-freeze", **options), 0)
    widths.append(direct.high[0, 0] - direct.low[0, 0])
    # 4,000 resamples give a width to 1.5%. At 90% it would be 16% less.
    assert widths == pytest.approx([2 * 1.96 * error] * 3, rel=4 * 0.015)
