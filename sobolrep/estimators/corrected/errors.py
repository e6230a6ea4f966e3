"""The sources of an index's error, and the interval that they make (equations 13 to 24).

Each gives its reach below and above the estimate at the level asked for, (2, indices, outputs).
"""

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.estimators.corrected.consistency import possible_intervals
from sobolrep.estimators.corrected.estimate import Estimate
from sobolrep.estimators.sample import ratio

_LEAST_SD = 1e-6  # quadrature, and a kink placed on its grid, are no more exact


def interval(estimate: Estimate, beyond: float, borrowed: float = 0) -> tuple[Floats, Floats]:
    """Equation 23.

    `beyond` is the share of the laws that lies where no run does, and `borrowed` the share of the
    runs that count although they lie outside the laws.
    """
    others = np.linalg.norm(
        [
            np.maximum(sampling_error(estimate), fold_error(estimate)),
            levels_error(estimate),
            integration_error(estimate),
            steps_error(estimate),
            extrapolation_error(estimate, beyond),
            borrowing_error(estimate, borrowed),
            rank_error(estimate),
            formula_error(estimate),
        ],
        axis=0,
    )
    reach = np.hypot(others, pairs_error(estimate))
    # What was missed is at least 0, so the pairs can take away no more than it added.
    reach[0] = np.minimum(reach[0], others[0] + estimate.missed)
    below, above = reach + open_range(estimate)
    low = np.minimum(estimate.sum_of_terms, estimate.indices) - below
    high = np.maximum(estimate.sum_of_terms, estimate.indices) + above
    low, high = possible_intervals(estimate.parts, low, high)
    return np.minimum(low, estimate.indices), np.maximum(high, estimate.indices)


def sampling_error(estimate: Estimate) -> Floats:
    """Other runs would give other means over runs: the bootstrap, with the fits kept (13)."""
    parts, resampler = estimate.parts, estimate.resampler
    variance = estimate.held_out_variance
    unexplained = ratio(estimate.held_out_error, variance)
    # A missed effect is a share of the residuals, so it moves as they do.
    growth = np.nan_to_num(ratio(unexplained, unexplained[0]), nan=1)[:, None]
    noise = ratio(estimate.noise.left_in_means, variance)[:, None]
    is_net_of_noise = np.isin(range(len(parts.indices)), parts.totals) & ~parts.is_open

    def reach(missed: Floats, share_of_noise: Floats) -> Floats:
        of_noise = share_of_noise[:, None] * (noise[0] * growth - noise)
        return resampler.reach(estimate.held_out_indices + missed * growth + of_noise)

    below = reach(estimate.missed, 1.0 * is_net_of_noise)[0]
    above = reach(estimate.missed + estimate.open, is_net_of_noise + parts.most * parts.is_open)[1]
    return np.asarray(np.array([below, above]) * _repetition(estimate))


def _repetition(estimate: Estimate) -> Floats:
    """A missed main effect is the same in both runs of a pair, which then count as one."""
    missed = estimate.missed[: estimate.parts.factors].sum(axis=0)
    repeated = np.nan_to_num(ratio(missed, estimate.share(estimate.held_out_error[0])))
    return np.asarray(np.sqrt(1 + np.clip(repeated, 0, 1)))


def fold_error(estimate: Estimate) -> Floats:
    """The folds' fits differ where no run lies, as at a jump, and no residual shows that (14)."""
    spread = _changes(estimate, estimate.fit.by_fold).std(axis=0, ddof=1)
    return _both_ways(estimate.resampler.z * spread)


def pairs_error(estimate: Estimate) -> Floats:
    """Pick-freeze's own interval, for what the residuals hold (15)."""
    parts, measured = estimate.parts, estimate.measured
    counted = estimate.missed[: parts.paired]
    below = np.maximum(counted - measured.low, 0)
    above = measured.high - np.minimum(measured.estimate, counted)
    # An index without pairs moves with the missed main effects. It holds some of them, and its
    # upper end also holds a share of what they all leave.
    firsts = parts.firsts[parts.is_open]
    slopes = firsts + (parts.tied - parts.most[:, None])[parts.is_open]
    open_below = np.sqrt(firsts @ below[: parts.factors] ** 2)
    less, more = np.minimum(below, counted)[: parts.factors] ** 2, above[: parts.factors] ** 2
    open_above = np.sqrt(np.maximum(slopes, 0) ** 2 @ more + np.minimum(slopes, 0) ** 2 @ less)
    return np.array([np.vstack([below, open_below]), np.vstack([above, open_above])])


def levels_error(estimate: Estimate) -> Floats:
    """An array has few values of each factor, and resampling its rows keeps those (16)."""
    return _both_ways(estimate.resampler.z * estimate.share(estimate.fit.level_sd[:-1]))


def integration_error(estimate: Estimate) -> Floats:
    """A part of the fit is integrated on batches of points, whose spread shows the error (17)."""
    resampler = estimate.resampler
    sampled = resampler.reach_of_mean(_changes(estimate, estimate.fit.by_batch))
    return _both_ways(np.hypot(sampled, resampler.z * _LEAST_SD))


def steps_error(estimate: Estimate) -> Floats:
    """Where the runs are denser than the grid of steps, all folds put a jump in one place (18)."""
    sd = estimate.share(estimate.fit.step_sd) * 2 * _binomial_sd(estimate.indices)
    return _both_ways(estimate.resampler.z * sd)


def extrapolation_error(estimate: Estimate, beyond: float) -> Floats:
    """Under other laws, no run checks the part of them that lies beyond the runs (19)."""
    return _both_ways(estimate.resampler.z * beyond * _binomial_sd(estimate.indices) / 2)


def borrowing_error(estimate: Estimate, borrowed: float) -> Floats:
    """The fit may err in another way within narrow laws than at the runs around them (20)."""
    reach = estimate.resampler.z * estimate.share(estimate.fit.borrowed_sd[:-1])
    # Their residuals vary with the changed inputs too, which then swells V.
    return np.array([reach, reach + borrowed * estimate.unexplained * estimate.indices])


def rank_error(estimate: Estimate) -> Floats:
    """A rank among other runs would be a slightly different output (21)."""
    return _both_ways(estimate.resampler.z * estimate.share(estimate.fit.rank_sd[:-1]))


def formula_error(estimate: Estimate) -> Floats:
    """A formula's jump lies a little aside of the model's, and few runs fall between (24)."""
    return _both_ways(estimate.resampler.z * estimate.misplaced / 2)


def open_range(estimate: Estimate) -> Floats:
    """Without pairs, an index may hold none of what the fit misses, or all that it can (22)."""
    return np.array([estimate.guessed, estimate.open - estimate.guessed])


def _changes(estimate: Estimate, versions: Floats) -> Floats:
    """How the indices move from one version of F to another, to first order in the ratio."""
    return estimate.share(versions[:, :-1] - estimate.indices * versions[:, -1:])


def _binomial_sd(shares: Floats) -> Floats:
    """A change in one part of the variance moves a share of 0 or 1 least."""
    return np.asarray(np.sqrt(shares * (1 - shares)))


def _both_ways(reach: Floats) -> Floats:
    return np.array([reach, reach])
