"""Each equation of docs/estimator.md, on terms that are simple enough to work by hand."""

import numpy as np
import pytest
from helpers import cube, plan_of
from scipy import integrate, stats

from sobolrep.estimators.corrected import errors
from sobolrep.estimators.corrected.consistency import possible_indices, possible_intervals
from sobolrep.estimators.corrected.estimate import Estimate, Measured, shrunk
from sobolrep.estimators.corrected.parts import Parts
from sobolrep.estimators.corrected.terms import FitTerms
from sobolrep.estimators.noise import NoiseSums
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import Resampler
from sobolrep.kinds import Index, Kind

Z = stats.norm.ppf(0.975)
# Resamples with the mean 0 and the standard deviation 1, after the actual sample.
UNIT = np.array([0, -1, 1])
FIRSTS = [Index(Kind.FIRST, (i,)) for i in range(3)]
TOTALS = [Index(Kind.TOTAL, (i,)) for i in range(3)]
PAIR = [Index(Kind.CLOSED, (0, 1)), Index(Kind.INTERACTION, (0, 1))]
SHAPLEYS = [Index(Kind.SHAPLEY, (i,)) for i in range(3)]


def parts_of(indices, paired=3, **spec):
    inputs = cube(len({index.subset for index in indices if index.kind == Kind.FIRST}))
    return Parts.of(indices, paired, plan_of({"inputs": inputs} | spec).space)


def column(values):
    return np.asarray(values, dtype=float)[..., None]


def solved(
    integral,
    error=0.0,
    *,
    indices=(*FIRSTS, *TOTALS),
    paired=3,
    rho=0.0,
    rho_sd=0.0,
    own=0.0,
    cross=0.0,
    cross_sd=0.0,
    error_sd=0.0,
    folds=(0.0, 0.0),
    batches=(0.0, 0.0),
    level_sd=0.0,
    step_sd=0.0,
    through_formula=False,
    borrowed_sd=0.0,
    rank_sd=0.0,
    noise=(0.0, 0.0),
    stochastic=False,
    level=0.95,
    **spec,
):
    """The last of `integral` is the output's. `folds` and `batches` are deviations from it."""
    integral, zeros = np.array(integral, dtype=float), np.zeros(len(integral))
    fit = FitTerms(
        column(integral),
        column([integral + fold for fold in folds]),
        column([integral + batch for batch in batches]),
        column(zeros + own),
        column(zeros + cross + UNIT[:, None] * (zeros + cross_sd)),
        column(zeros + level_sd),
        column(step_sd),
        column(integral[-1] * through_formula),
        column(zeros + borrowed_sd),
        column(zeros + rank_sd),
    )
    rho = np.zeros(paired) + rho
    resampler = Resampler(1000, Options(interval="gaussian", level=level), np.random.default_rng(0))
    resampler.widening = 1
    reach = resampler.z * np.asarray(rho_sd)
    return Estimate(
        parts_of(list(indices), paired, **spec),
        fit,
        column(error + UNIT * error_sd),
        Measured(column(rho), column(rho - reach), column(rho + reach), column(0 * rho + rho_sd)),
        NoiseSums(*(column([value] * 3) for value in (*noise, 0))),
        stochastic,
        resampler,
    )


def close(found, expected, **tolerance):
    np.testing.assert_allclose(np.squeeze(found), expected, **{"atol": 1e-9} | tolerance)


def only(position, value, size=7):
    return value * np.eye(size)[position]


def test_an_exact_fit_gives_its_own_indices_and_only_the_error_of_integration():
    estimate = solved([1, 2, 0, 2, 3, 0, 4])
    close(estimate.indices, [0.25, 0.5, 0, 0.5, 0.75, 0])
    low, high = errors.interval(estimate, beyond=0)
    close(high - estimate.indices, Z * 1e-6)
    close(estimate.indices - low, Z * 1e-6 * np.array([1, 1, 0, 1, 1, 0]))
    assert estimate.explained == 1


def test_the_variance_is_the_sum_of_its_terms():
    """F = 5, 2 C = 0.5, R = 3 and D = 1; the noise is 2, of which the means hold 1."""
    terms = {"own": only(6, 0.5), "cross": only(6, 1.5), "folds": [only(6, 1)] * 2}
    estimate = solved([1, 1, 0, 1, 1, 0, 5], 3, noise=(2, 1), **terms)
    close(estimate.variance, 5 + 0.5 + (3 - 1) - 1 + 2)
    close(estimate.held_out_variance[0], 5 + 1.5 + (3 - 1) - 1 + 2)
    close(estimate.noise_share, 2 / 9.5)
    close(estimate.unexplained, (3 - 1 - 1) / 8.5)
    close(estimate.explained, 1 - (3 - 1 + 2) / 8.5)


def test_what_the_folds_disagree_on_between_the_runs_is_added_to_the_effect():
    """No residual meets it, so the cross term holds 2 D, and the index is the folds' mean."""
    disagreement = np.array([0.2, 0, 0, 0.2, 0, 0, 0.2])
    estimate = solved([1, 1, 0, 1, 1, 0, 2], folds=[disagreement] * 2, cross=2 * disagreement)
    close(estimate.indices[:3], [1.2 / 2.2, 1 / 2.2, 0])
    half_met = solved([1, 1, 0, 1, 1, 0, 2], 0.1, folds=[disagreement] * 2)
    close(half_met.between_runs, disagreement / 2)


@pytest.mark.parametrize(("cross", "counted"), [(0.024, 0), (0.05, 0.0375), (-0.1, -0.09375)])
def test_the_held_out_cross_term_counts_as_far_as_it_stands_out(cross, counted):
    """Its standard error is 0.01, and the threshold so 0.025."""
    own = np.array([0.02, 0, 0, 0.02, 0, 0, 0])
    held_out = {"cross": own + only(0, cross) + only(3, cross), "cross_sd": own / 2}
    estimate = solved([0.4, 0.3, 0, 0.7, 0.6, 0, 1], own=own, **held_out)
    close(estimate.fitted_rests[[0, 3]], [0.42 + counted, 0.3])


@pytest.mark.parametrize("threshold", [0.2, 0.5, 1, 1.5, 2.5])
def test_shrinking_multiplies_the_mean_square_error_by_at_most_one_plus_its_square(threshold):
    x = np.linspace(-8, 20, 28_001)
    estimates = shrunk(np.maximum(x, 0), threshold)
    risks = [
        integrate.trapezoid((estimates - truth) ** 2 * stats.norm.pdf(x, truth), x)
        for truth in np.linspace(0, 12, 61)
    ]
    assert 1 < max(risks) <= 1 + threshold**2


@pytest.mark.parametrize(
    ("error", "stochastic", "threshold"),
    [(1, False, 0), (0.8, False, 0.75), (0.1, False, 2.5), (0.8, True, 2.5)],
)
def test_a_missed_effect_is_shrunk_no_more_than_the_fit_has_gained(error, stochastic, threshold):
    integral = np.array([0, 1, 0, 0, 1, 0, 1]) * (1 - error)
    estimate = solved(integral, error, rho=[0.3, 0, -0.2], rho_sd=0.1, stochastic=stochastic)
    close(estimate.indices[[0, 2]], [error * (0.3 - (0.1 * threshold) ** 2 / 0.3), 0])


def test_missed_main_effects_give_way_by_their_errors_until_they_fit_in_the_residuals():
    estimate = solved([0] * 7, 1, rho=[0.8, 0.5, 0], rho_sd=[0.1, 0.2, 0])
    close(estimate.indices, [0.7, 0.3, 0] * 2)
    impossible = solved([0] * 7, 1, rho=[0.9, 0.9, 0], rho_sd=0.1 / 2.5)
    close(impossible.indices[:2], 0.8)  # left for the doubts to see


def test_a_paired_total_counts_in_full_less_noise_and_the_folds_deviations():
    """R = 0.5, of which the folds' deviations are 0.1 and noise is 0.1; V = 1.

    The third factor's missed total is 0.05, which its missed main effect cannot pass.
    """
    deviations = np.array([0, 0, 0, 0.05, 0, 0, 0.1])
    estimate = solved(
        [0.2, 0.3, 0, 0.2, 0.3, 0, 0.5],
        0.5,
        paired=6,
        rho=[0.2, 0, 0.3, 0.8, 0.1, 0.3],
        folds=[deviations] * 2,
        noise=(0.2, 0.1),
    )
    close(estimate.missed, [0.1, 0, 0.05, 0.4 - 0.05 - 0.1, 0, 0.05])
    close(errors.open_range(estimate), 0)


def test_a_paired_closed_index_is_its_first_order_indices_and_its_interaction():
    estimate = solved(
        [0.1, 0.2, 0, 0.4, 0.1, 0.2, 0.3, 0, 0.4],
        0.6,
        indices=[*FIRSTS, *PAIR, *TOTALS],
        paired=5,
        rho=[0.1, 0, 0, 0.2, 0.8],
    )
    close(estimate.indices[:5], [0.16, 0.2, 0, 0.16 + 0.2 + 0.58, 0.58])
    assert (estimate.indices[5:7, 0] >= np.array([0.16, 0.2]) + 0.58 - 1e-9).all()


def test_every_kind_holds_a_missed_main_effect_and_its_share_of_the_missed_interactions():
    """The totals before the guess are 0.36, 0.16 and 0.16, so the shares are 6 : 4 : 4 of 2."""
    estimate = solved(
        [0.16, 0.16, 0.16] * 3 + [0.32, 0, 0.48],
        0.52,
        indices=[*FIRSTS, *TOTALS, *SHAPLEYS, *PAIR],
        rho=[0.2 / 0.52, 0, 0],
    )
    firsts, shares = np.array([0.36, 0.16, 0.16]), np.array([6, 4, 4]) / 7
    close(estimate.missed_interactions, 0.32)
    close(
        estimate.indices, [*firsts, *(firsts + 0.32 * shares), *(firsts + 0.16 * shares), 0.52, 0]
    )
    low, high = errors.interval(estimate, beyond=0)
    close(low, [*firsts] * 3 + [0.52, 0], atol=1e-5)
    close(high, [*firsts, *(firsts + 0.32), *(firsts + 0.16), 0.84, 0.32], atol=1e-5)


def test_with_two_factors_each_total_is_what_the_other_leaves():
    indices = [*FIRSTS[:2], *TOTALS[:2], *PAIR, *SHAPLEYS[:2]]
    estimate = solved(
        [0.1, 0.4, 0.2, 0.5, 0.6, 0.1, 0.15, 0.45, 0.6], 0.4, indices=indices, paired=2
    )
    close(estimate.indices, [0.1, 0.4, 0.6, 0.9, 1, 0.5, 0.35, 0.65])


def test_interactions_that_no_term_accounts_for_are_missed_ones():
    """Of the output's cross term of 0.2, the first-order indices and the totals carry none."""
    indices, cross = [*FIRSTS[:2], *TOTALS[:2]], only(4, 0.2, size=5)
    estimate = solved(
        [0.1, 0.4, 0.2, 0.5, 0.6], 0.2, indices=indices, paired=2, own=cross, cross=cross
    )
    close(estimate.indices, [0.1, 0.4, 0.6, 0.9])


def test_what_may_be_noise_is_guessed_to_be_in_no_total():
    integral = [0.1, 0.4, 0, 0.1, 0.4, 0, 0.5]
    estimate = solved(integral, 0.5, stochastic=True)
    close(estimate.indices, integral[:-1])
    close(errors.interval(estimate, beyond=0)[1][3:], [0.6, 0.9, 0.5], atol=1e-5)
    measured = solved(integral, 0.4, stochastic=True, noise=(0.2, 0.1))
    close(measured.indices[3:5], [0.1 + 0.3, 0.4 + 0.3], atol=1e-5)


def test_tied_inputs_share_out_what_their_factor_has_missed():
    """Their fitted effects are 3 : 1. Their factor misses 0.2 alone, and 0.2 with the other."""
    estimate = solved(
        [0.4, 0.2, 0.4, 0.2, 0.3, 0.1, 0.2, 0.6],
        0.4,
        indices=[*FIRSTS[:2], *TOTALS[:2], *SHAPLEYS],
        paired=2,
        rho=[0.5, 0],
        inputs=cube(3),
        constraints=["x1 <= x2"],
    )
    close(estimate.indices[4:], [0.3 + 0.225, 0.1 + 0.075, 0.2 + 0.1])
    low, high = errors.interval(estimate, beyond=0)
    close([low[4:], high[4:]], [[0.3, 0.1, 0.2], [0.7, 0.5, 0.3]], atol=1e-5)


def test_an_index_that_no_pairs_have_checked_reaches_over_all_that_is_unexplained():
    estimate = solved([0.3, 0.4, 0, 0.3, 0.4, 0, 0.7], 0.3, rho=[np.nan, 0, 0])
    close(estimate.indices[0], 0.3)
    close(errors.pairs_error(estimate)[:, 0], [0, 0.3])


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_sampling_error_of_the_cross_term(level):
    estimate = solved([1, 1, 0, 1, 1, 0, 2], cross_sd=only(0, 0.02), level=level)
    close(errors.sampling_error(estimate)[:, 0], 0.01 * stats.norm.ppf(0.5 + level / 2))


def test_a_missed_effect_has_the_sampling_error_of_the_residuals_counted_twice():
    """Its index is R / (F + R), whose slope in R is F / V^2. The fitted one falls as fast."""
    estimate = solved([0, 0.6, 0, 0, 0.6, 0, 0.6], 0.4, rho=[1, 0, 0], error_sd=1e-4)
    expected = Z * 2**0.5 * 0.6e-4 * np.array([1, 1, 0] * 2)
    close(errors.sampling_error(estimate), [expected] * 2, rtol=1e-3)


def test_the_upper_end_of_an_open_total_moves_with_the_residuals():
    """Of an unused factor, it is (R - noise) / V; and the lower end is 0."""
    estimate = solved([0, 0.6, 0, 0, 0.6, 0, 0.6], 0.3, error_sd=1e-4, noise=(0.2, 0.1))
    close(errors.sampling_error(estimate)[:, 3], [0, Z * (1 - 0.2) * 1e-4], rtol=1e-3)


def test_the_folds_spread_counts_as_far_as_it_changes_the_ratio():
    change = np.array([0.1, 0, 0, 0.1, 0, 0, 0.1])
    estimate = solved([0.5, 1.5, 0, 0.5, 1.5, 0, 2], folds=[change, -change])
    slopes = np.array([1 - 0.25, 0.75, 0] * 2) / 2
    close(errors.fold_error(estimate), [Z * slopes * 0.1 * 2**0.5] * 2)


def test_pairs_error_reaches_the_ends_of_pick_freezes_interval_and_is_passed_on():
    """The first is counted as 0.4 - 0.25^2 / 0.4 of R = 0.2, and the others as 0."""
    estimate = solved(
        [0.4, 0.4, 0] * 3 + [0.8],
        0.2,
        indices=[*FIRSTS, *TOTALS, *SHAPLEYS],
        rho=[0.4, 0.1, -0.1],
        rho_sd=0.1,
    )
    counted, reach = 0.2 * (0.4 - 0.25**2 / 0.4), 0.2 * 0.1 * Z
    less, more = counted - (0.08 - reach), 0.08 + reach - counted
    below, above = errors.pairs_error(estimate)[..., 0]
    close(below, [less, reach - 0.02, reach + 0.02] * 3)
    close(above[:3], [more, 0.02 + reach, reach])
    close(above[3:6], [0, less, less])  # a total is at most 1 less the others' first-order indices
    close(above[6:8], [more / 2, np.hypot(0.02 + reach, less) / 2])


def test_a_fitted_and_a_missed_part_that_are_both_within_chance_cannot_be_told_from_zero():
    """The fit finds 0.01 +- 0.012, and the pairs 0.04 +- 0.06, which can take away only 0.04."""
    terms = {"rho": [0.04 / 0.99, 0, 0], "rho_sd": [0.06 / Z, 0, 0], "cross_sd": only(0, 0.012 / Z)}
    estimate = solved([0.01, 0, 0, 0.01, 0, 0, 0.01], 0.99, **terms)
    assert estimate.indices[0] == pytest.approx(0.05, abs=0.001)
    assert errors.interval(estimate, beyond=0)[0][0] == 0


def test_levels_error():
    estimate = solved([1, 1, 0, 1, 1, 0, 2], level_sd=only(0, 0.03))
    close(errors.levels_error(estimate)[:, 0], Z * 0.015)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_integration_error_is_students_interval_at_the_level_asked_for(level):
    values = np.random.default_rng(0).normal(0, 0.01, 8)
    batches = [only(0, value) for value in values]
    estimate = solved([1, 1, 0, 1, 1, 0, 2], batches=batches, level=level)
    interval = stats.ttest_1samp(values / 2, 0).confidence_interval(level)
    floor = stats.norm.ppf(0.5 + level / 2) * 1e-6
    close(errors.integration_error(estimate)[:, 0], np.hypot(np.ptp(interval) / 2, floor))


def test_steps_error():
    estimate = solved([0.4, 1.6, 0, 0.4, 1.6, 0, 2], step_sd=0.01)
    close(errors.steps_error(estimate)[0, :3], Z * 0.005 * 0.8 * np.array([1, 1, 0]))


def test_extrapolation_error():
    estimate = solved([0.2, 0.8, 0, 0.2, 0.8, 0, 1])
    close(errors.extrapolation_error(estimate, 0.05)[0, :3], Z * 0.05 * 0.2 * np.array([1, 1, 0]))


def test_the_sources_add_up_as_equation_21_says(monkeypatch):
    estimate = solved([0.1, 0.8, 0, 0.1, 0.8, 0, 0.9], 0.1, rho=[1, 0, 0])
    reaches = {"sampling": [1, 2], "fold": [2, 1], "pairs": [4, 5], "levels": [2, 0]}
    for source, reach in (
        reaches | {"integration": [3, 4], "steps": [4, 0], "extrapolation": [0, 2]}
    ).items():
        values = np.ones((2, 6, 1)) * np.reshape(reach, (2, 1, 1)) / 1000
        monkeypatch.setattr(errors, f"{source}_error", lambda *_, values=values: values)
    monkeypatch.setattr(errors, "open_range", lambda _: np.array([[[0.01]], [[0.02]]]))
    low, high = errors.interval(estimate, beyond=0)
    close([low[0], high[0]], [0.2 - 0.007 - 0.01, 0.2 + 0.007 + 0.02])


def test_estimates_are_cut_to_what_the_others_leave():
    parts = parts_of([*FIRSTS, *TOTALS, *PAIR, *SHAPLEYS])
    found = [0.5, 0.2, -0.1, 0.9, 0.3, -0.2, 0.85, 0.15, 0.6, 0.25, 0.05]
    # The noise leaves 0.2 to interactions. The Shapley effects have no room for their sum of 0.9.
    indices, _ = possible_indices(parts, column(found), 0.1)
    close(indices, [0.5, 0.2, 0, 0.7, 0.3, 0, 0.8, 0.1, 0.6, 0.25, 0])


@pytest.mark.parametrize(
    ("found", "cut"),
    [([0.2, 0, 0], [0.1, 0.05, 0.05]), ([0.1, 0.1, 0.05], [0.08, 0.08, 0.04])],
)
def test_shapley_effects_share_out_just_what_the_first_order_indices_leave(found, cut):
    """That is 0.2, and each has room for half of its total's rest of 0.2."""
    firsts = np.array([0.4, 0.2, 0.2])
    indices = column([*firsts, *(firsts + 0.2), *(firsts + found)])
    shapley = possible_indices(parts_of([*FIRSTS, *TOTALS, *SHAPLEYS]), indices, 0)[0][6:]
    close(shapley, firsts + cut)


def test_first_order_indices_and_noise_that_sum_to_a_little_over_1_are_scaled():
    indices, noise = possible_indices(
        parts_of([*FIRSTS, *TOTALS]), column([0.42, 0.42, 0] * 2), 0.21
    )
    close([*indices[:, 0], *noise], [0.4, 0.4, 0] * 2 + [0.2])


def test_intervals_are_cut_to_what_the_others_allow():
    parts = parts_of([*FIRSTS, *TOTALS, *PAIR, *SHAPLEYS])
    low = [0.3, 0.1, -0.1, 0.2, 0.2, -0.1, 0.25, -0.1, 0.2, 0.15, 0]
    high = [0.6, 0.3, 0.2, 1.1, 0.4, 0.05, 0.5, 0.7, 0.55, 0.5, 0.1]
    low, high = possible_intervals(parts, column(low), column(high))
    close(low, [0.3, 0.1, 0, 0.3, 0.2, 0, 0.3, 0, 0.3, 0.15, 0])
    close(high, [0.6, 0.3, 0.05, 1, 0.4, 0.05, 0.6, 0.4, 0.6, 0.4, 0.05])


def test_a_sharp_formula_gives_its_folds_own_indices_and_no_guess():
    """The folds' mean F is 1 for the output, and 0.9 for the first total. R is twice their D."""
    integral, disagreement = [0.3, 0.2, 0, 0.82, 0.66, 0, 0.9], [0, 0, 0, 0.08, 0.04, 0, 0.1]
    terms = {"folds": [np.array(disagreement)] * 2, "through_formula": True}
    estimate = solved(integral, 0.2, **terms)
    close(estimate.indices, [0.3, 0.2, 0, 0.8, 0.7, 0])  # the first is cut to 1 less the second
    close(estimate.sum_of_terms[3], [0.9])
    close(errors.formula_error(estimate)[0], Z * np.array([0, 0, 0, 0.08, 0.04, 0]))
    assert errors.interval(estimate, beyond=0)[0][4] <= 0.7 - Z * 0.04
    assert not errors.formula_error(solved(integral, 0.2, folds=terms["folds"])).any()


def test_the_errors_of_borrowed_runs_and_of_ranks():
    """V is 2, of which the fit misses a tenth."""
    estimate = solved([1, 0.8, 0, 1, 0.8, 0, 1.8], 0.2, borrowed_sd=0.02, rank_sd=0.06)
    close(errors.rank_error(estimate)[:, :3], np.full((2, 3), Z * 0.03))
    below, above = errors.borrowing_error(estimate, borrowed=0.5)[:, :3]
    close(below, [Z * 0.01] * 3)
    close(errors.interval(estimate, 0, 0.5)[0][0], [0.5 - Z * np.hypot(0.03, 0.01)], atol=1e-5)
    close(above - below, 0.5 * 0.1 * np.array([0.5, 0.4, 0]))
