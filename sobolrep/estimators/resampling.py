"""Bootstrap and asymptotic intervals for ratios of sums (thesis 6.B and theorem 2.3).

Every estimator is a function of sums over slots. A resample is then one row of a matrix of
counts, and all resamples together are one matrix product.
"""

import warnings

import numpy as np
from scipy import sparse, special

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Draws

# Beyond this many slots, random bundles of slots are resampled. A sum has the same variance
# either way, and the cost no longer grows with the product of runs and resamples.
_MOST_BUNDLES = 1024
_NUDGE = 1e-4  # of a bundle's weight, for the derivatives of the delta method


def sums_by(groups: Ints, terms: Floats, count: int) -> Floats:
    """Add up the rows of `terms` (n, columns) by group, into (count, columns)."""
    if terms.shape[1] == 1:
        return np.bincount(groups, terms[:, 0], count)[:, None].astype(float)
    members = sparse.csc_array(
        (np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))
    )
    return np.asarray(members @ terms)


class Resampler:
    def __init__(self, slots: int, options: Options, rng: np.random.Generator) -> None:
        self.options = options
        self.count = min(slots, _MOST_BUNDLES)
        self.z = -special.ndtri((1 - options.level) / 2)
        # With few slots, a plug-in variance is too small and is itself uncertain (Student's t).
        freedom = max(self.count - 1, 1)
        self.widening = (
            -special.stdtrit(freedom, (1 - options.level) / 2)
            / self.z
            * np.sqrt(self.count / freedom)
        )
        self.bundle_of_slot = rng.permutation(slots) % self.count
        weights: Floats
        if options.interval == "asymptotic":
            weights = 1 + _NUDGE * (np.eye(self.count) - 1 / self.count)
        else:
            picks = rng.integers(self.count, size=(options.resamples, self.count))
            picks += self.count * np.arange(options.resamples)[:, None]
            weights = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape) * 1.0
        self.weights = np.vstack([np.ones(self.count), weights])

    def bundled(self, slots: Ints, terms: Floats) -> Floats:
        return sums_by(self.bundle_of_slot[slots], terms, self.count)

    def resampled(self, bundled: Floats) -> Floats:
        """(bundles, ...) to (1 + resamples, ...); the first is the sum over the actual sample."""
        return np.tensordot(self.weights, bundled, axes=1)

    def sd(self, resampled: Floats) -> Floats:
        """The standard error of a statistic, from its values (resamples, ...)."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN slices
            sd = (
                np.nanstd(resampled, axis=0) if np.isnan(resampled).any() else resampled.std(axis=0)
            )
        return np.asarray(
            sd * np.sqrt(self.count) / _NUDGE if self.options.interval == "asymptotic" else sd
        )

    def interval(self, draws: Draws) -> tuple[Floats, Floats]:
        """An interval that always holds the estimate."""
        estimate = draws.estimate
        low, high = self._ends(draws.resampled, estimate)
        floor = estimate.copy()
        if draws.margin is not None:
            rows = draws.margin[0].any(axis=1)
            floor[rows] += np.median(draws.margin[:, rows], axis=0)
            high[rows] = self._ends(draws.resampled[:, rows] + draws.margin[:, rows], floor[rows])[
                1
            ]
        extra = self.z * draws.extra_sd
        below, above = np.maximum(estimate - low, 0), np.maximum(high - floor, 0)
        below, above = (np.hypot(self.widening * reach, extra) for reach in (below, above))
        return estimate - below, floor + above

    def _ends(self, resampled: Floats, estimate: Floats) -> Floats:
        if self.options.interval == "percentile":
            return _quantiles(resampled, (1 - self.options.level) / 2)
        centre = estimate
        if self.options.interval == "gaussian":
            centre = np.where(np.isnan(resampled), estimate, resampled).mean(axis=0)
        half = self.z * self.sd(resampled)
        return np.array([centre - half, centre + half])


def _quantiles(resampled: Floats, tail: float) -> Floats:
    """Both tails' quantiles along the first axis, leaving out NaN. Faster than nanquantile."""
    ordered = np.sort(np.moveaxis(resampled, 0, -1), axis=-1)
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array([tail, 1 - tail])
    lower, upper = (
        np.take_along_axis(ordered, f(position).astype(int), -1) for f in (np.floor, np.ceil)
    )
    return np.asarray(np.moveaxis(lower + (upper - lower) * (position % 1), -1, 0))
