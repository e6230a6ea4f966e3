"""The papers' estimators, against their printed formulas and against other tools."""

import numpy as np
import pytest
from analytic.functions import bratley, g_function
from helpers import cube, plan_of, rows_of, sample_of
from scipy import linalg, stats

from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.estimators import walsh
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.recursive import running_moments
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import Index

MODEL = bratley(4)
SPEC = {"inputs": cube(4)}
FORMULAS = {
    "sobol": lambda a, b: (np.mean(a * b) - a.mean() ** 2) / a.var(),
    "janon": lambda a, b: (np.mean(a * b) - a.mean() * b.mean()) / a.var(),
    "pick-freeze": lambda a, b: (
        (np.mean(a * b) - np.mean((a + b) / 2) ** 2)
        / (np.mean((a**2 + b**2) / 2) - np.mean((a + b) / 2) ** 2)
    ),
}


def study(runs, model=MODEL, order=1, seed=0, spec=SPEC, **design):
    plan = plan_of(spec | {"order": order}, seed, **design)
    sample = sample_of(plan, plan.start(runs), model)
    return sample, rows_of(plan, sample.design)


def matched(sample, x, columns):
    """The outputs of A and of B, sorted by the values that they share."""
    halves = [
        (x[rows], sample.outputs[rows])
        for rows in (sample.design.rows(Role.A), sample.design.rows(Role.B))
    ]
    return [np.squeeze(y[np.lexsort(values[:, columns].T)]) for values, y in halves]


def of_kind(result, kind, output=0):
    rows = [k for k, index in enumerate(result.indices) if index.kind == kind]
    return result.estimate[rows, output], result.low[rows, output], result.high[rows, output]


@pytest.mark.parametrize("name", FORMULAS)
def test_thesis_2_7_2_11_and_2_12(name):
    sample, x = study(200)
    expected = [FORMULAS[name](*matched(sample, x, [j])) for j in range(4)]
    np.testing.assert_allclose(
        estimate(sample, Options(name, centre=False), 0).estimate[:, 0], expected, rtol=1e-10
    )


def test_arrays_give_closed_first_order_and_interaction_indices():
    sample, x = study(2 * 9**2, order=2, method="oa")
    result, y = estimate(sample, Options("pick-freeze"), 0), sample.outputs[:, 0]
    closed = FORMULAS["pick-freeze"](*matched(sample, x, [0, 1]))
    level_means = [
        [half.reshape(9, 9).mean(axis=1) for half in matched(sample, x, [j])] for j in (0, 1)
    ]
    first = [(np.mean(a * b) - y.mean() ** 2) / y.var() for a, b in level_means]
    assert of_kind(result, "closed")[0][0] == pytest.approx(closed)
    assert of_kind(result, "first")[0][:2] == pytest.approx(first)
    assert of_kind(result, "interaction")[0][0] == pytest.approx(closed - sum(first))


@pytest.mark.parametrize("standardise", [False, True])
def test_the_generalised_index_is_thesis_6_7(standardise):
    sample, x = study(200, lambda x: np.column_stack([MODEL(x), 10 * x[:, 3]]))
    a, b = (
        half / (sample.outputs.std(axis=0) if standardise else 1)
        for half in matched(sample, x, [0])
    )
    square = ((a + b).mean(axis=0) / 2) ** 2
    expected = ((a * b).mean(axis=0) - square).sum() / (
        (a**2 + b**2).mean(axis=0) / 2 - square
    ).sum()
    result = estimate(
        sample, Options("pick-freeze", standardise=standardise), 0, np.ones((2, 1), dtype=bool)
    )
    assert result.estimate[0, 2] == pytest.approx(expected)


def test_the_estimators_of_thesis_2_2_3():
    sample, _ = study(500, scheme="owen")
    y, rows = sample.outputs[:, 0], sample.design.rows
    a, b, mixed, third = (
        y[rows(Role.A)],
        y[rows(Role.B)],
        y[rows(Role.AB, (1,))],
        y[rows(Role.ZA, (1,))],
    )
    numerators = {
        "correlation1": a * (mixed - b),
        "oracle1": (a - a.mean()) * (mixed - b),
        "correlation2": (a - third) * (mixed - b),
    }
    for name, terms in numerators.items():
        result = estimate(sample, Options(name, centre=False), 0)
        assert result.estimate[1, 0] == pytest.approx(terms.mean() / a.var())
    assert of_kind(result, "total")[0][1] == pytest.approx(
        np.mean((b - mixed) ** 2) / 2 / np.append(b, mixed).var()
    )


def test_saltellis_scheme_agrees_with_scipy():
    sample, _ = study(6 * 256, scheme="saltelli")
    y, rows = sample.outputs.T, sample.design.rows
    # SciPy's A is our B: its hybrids take one column from its B.
    mixed = np.array([y[:, rows(Role.AB, (j,))] for j in range(4)])
    theirs = stats.sobol_indices(
        func={"f_A": y[:, rows(Role.B)], "f_B": y[:, rows(Role.A)], "f_AB": mixed}, n=256
    )
    first = of_kind(estimate(sample, Options("oracle1"), 0), "first")[0]
    # The two differ only in the runs behind the mean and the variance.
    np.testing.assert_allclose(
        first,
        theirs.first_order,
        rtol=abs(y[0, rows(Role.A)].var() / y[0, rows(Role.B)].var() - 1),
        atol=1e-3,
    )


@pytest.mark.parametrize("scheme", ["saltelli", "saltelli2", "owen", "sobol"])
@pytest.mark.parametrize("name", ["pick-freeze", "oracle2"])
def test_every_scheme_converges_to_the_exact_indices(scheme, name):
    sample, _ = study(60_000, order=2, spec=SPEC | {"total": True}, scheme=scheme)
    result = estimate(sample, Options(name), 0)
    for kind in ("first", "closed", "interaction", "total"):
        value, low, high = of_kind(result, kind)
        assert np.all(np.abs(value - getattr(MODEL.exact, kind)) < high - low)
        assert np.all(high - low < 0.13)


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


def test_a_failed_run_drops_only_its_own_pairs():
    sample, x = study(200)
    sample.outputs[17] = np.nan
    result = estimate(sample, Options("pick-freeze"), 0)
    for j in range(4):
        a, b = matched(sample, x, [j])
        whole = ~np.isnan(a + b)
        assert whole.sum() == 99
        assert result.estimate[j, 0] == pytest.approx(FORMULAS["pick-freeze"](a[whole], b[whole]))


@pytest.mark.parametrize(("order", "method"), [(1, "additive-sobol"), (2, "algebraic-oa")])
def test_the_recursive_estimator_equals_the_batch_one_after_each_block(order, method):
    sample, _ = study(1100, lambda x: 1e6 + MODEL(x), order, method=method)
    index = Index("closed", (0, 1)) if order == 2 else Index("first", (0,))
    ends = [span.stop for _, span in sample.design.spans()]
    assert len(ends) >= 4
    for end, moments in zip(ends, running_moments(sample, index, ends), strict=True):
        so_far = Sample(
            sample.space,
            sample.design,
            np.where(np.arange(len(sample.design))[:, None] < end, sample.outputs, np.nan),
            order,
        )
        assert (
            moments.count
            == len(pairing.sharing(sample.design, index.subset).complete(so_far.done))
            == end // 2
        )
        for name, recursive in (("janon", moments.janon()), ("pick-freeze", moments.monod())):
            batch = estimate(so_far, Options(name, resamples=20), 0)
            assert recursive[0] == pytest.approx(
                batch.estimate[batch.indices.index(index), 0], abs=1e-8
            )


def test_the_walsh_transform_is_hadamards():
    values = np.random.default_rng(0).random((64, 2))
    np.testing.assert_allclose(
        walsh.walsh_coefficients(values), linalg.hadamard(64) @ values / 64, atol=1e-15
    )


def test_the_walsh_bound_sums_the_ranks_of_equation_14():
    """With sizes that fall by rank, nothing is reordered, and at m = 9 ranks 16 to 31 count."""
    sizes = 1 / np.arange(1.0, 513) ** 2
    mean, bound = walsh.integral_and_bound(linalg.hadamard(512) @ sizes[:, None])
    assert (mean[0], bound[0]) == pytest.approx((1, 10 * sizes[16:32].sum() / 512))


def test_the_walsh_bound_moves_a_large_aliased_coefficient_forward():
    sizes = 1 / np.arange(1.0, 513) ** 2
    swapped = sizes.copy()
    swapped[[20, 276]] = sizes[[276, 20]]
    assert walsh.integral_and_bound(linalg.hadamard(512) @ swapped[:, None])[1][0] == pytest.approx(
        10 * sizes[16:32].sum() / 512
    )
