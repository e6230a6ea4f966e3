"""Whether rows that were drawn elsewhere follow the laws that a spec states."""

import numpy as np
from scipy import special, stats

from sobolrep.arrays import Floats, Ints
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.space import Space

_FALSE_ALARMS = 0.002  # over all inputs
_REFERENCE_POINTS = 2**13
_ROUNDING = 1e-3  # of an input's range, by which a value that was printed may lie outside it
_CORRELATED = 0.2


def straying_inputs(all_values: Floats, base_row: Ints, space: Space) -> set[int]:
    """By Kolmogorov's distance and by rank correlations."""
    values, others = _two_samples(all_values, base_row)
    independent = len(values)
    rng = np.random.default_rng(0)
    reference = space.values(sobol_points(_REFERENCE_POINTS, space.dimension, rng), rng)
    count, straying = values.shape[1], set()
    chance = 1 / independent + 1 / _REFERENCE_POINTS
    for column, marginal in enumerate(space.marginals):
        x, drawn = values[:, column], reference[:, column]
        slack = _ROUNDING * np.ptp(drawn)
        ordered, expected = np.sort(x), np.sort(drawn)
        # Each side may be off by the rounding, which would look like a step.
        distance = max(
            (
                np.searchsorted(a, a, "right") / len(a)
                - np.searchsorted(b, a + slack, "right") / len(b)
            ).max()
            for a, b in ((ordered, expected), (expected, ordered))
        )
        outside = x.min() < marginal.low - slack or x.max() > marginal.high + slack
        if outside or distance > np.sqrt(chance * np.log(2 * count / _FALSE_ALARMS) / 2):
            straying.add(column)
    gaps = _gaps(values, others, _rank_correlations(reference))
    return straying | set(
        np.flatnonzero((gaps > _by_chance(count) * chance**0.5).any(axis=0)).tolist()
    )


def correlated_pairs(values: Floats, base_row: Ints) -> list[list[int]]:
    samples = _two_samples(values, base_row)
    least = max(_CORRELATED, _by_chance(values.shape[1]) / len(samples[0]) ** 0.5)
    return list(np.argwhere(np.triu(_gaps(*samples, 0), 1) > least).tolist())


def copula_correlation(pair: Floats) -> float:
    """Of the Gaussian copula that has these two columns' rank correlation."""
    return float(2 * np.sin(np.pi / 6 * stats.spearmanr(*pair.T).statistic))


def _two_samples(values: Floats, base_row: Ints) -> tuple[Floats, Floats]:
    """The first and the last row of each base row. Within either, rows are independent."""
    firsts, lasts = (np.unique(rows, return_index=True)[1] for rows in (base_row, base_row[::-1]))
    return values[firsts], values[::-1][lasts]


def _gaps(one: Floats, other: Floats, expected: Floats | float) -> Floats:
    """Few Sobol' points correlate two columns now and then, but not in both A and B."""
    return np.asarray(
        np.min([np.abs(_rank_correlations(x) - expected) for x in (one, other)], axis=0)
    )


def _rank_correlations(values: Floats) -> Floats:
    ranks = stats.rankdata(values, axis=0)
    ranks -= ranks.mean(axis=0)
    ranks /= np.maximum(np.linalg.norm(ranks, axis=0), 1e-300)
    return np.asarray(ranks.T @ ranks)


def _by_chance(count: int) -> float:
    """The standard errors that the largest of all pairs' correlations may reach."""
    return float(-special.ndtri(_FALSE_ALARMS / count**2))
