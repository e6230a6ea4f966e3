"""An output's mean, standard deviation and quantiles, sharpened by a fit g.

For any function h of the output, and each fold's fit on the runs that it has not seen:

    E h(y) = E h(g) + E[h(y) - h(g)]

The first term is integrated over Sobol' points. The second is a mean over runs, whose error is
small where the fit is good. Quantiles invert this for h = (y <= t), and so do the ends of their
intervals (Woodruff 1952). Without a fit g is constant, and these are the sample's own figures.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.corrected.estimate import ERROR_OVER_DISAGREEMENT, THRESHOLD, shrunk
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import Resampler, sums_by
from sobolrep.estimators.sample import Draws, Fitted, Sample
from sobolrep.estimators.shared_levels import SharedLevels
from sobolrep.factors.joint_laws import sobol_points

QUANTILES = (0.05, 0.5, 0.95)
STATISTICS = ("mean", "sd", "p5", "median", "p95")

_POINTS, _BATCHES = 2**14, 8
_FEW_VALUES, _SHARED = 20, 3  # of an output that is a count or a flag; runs at a floor
_NEIGHBOURS = 10  # runs, whose residuals show how far off a fit may be near a quantile


class SingleRuns(NamedTuple):
    """Replicates count one by one here."""

    rows: Ints  # of the design
    outputs: Floats  # (runs, outputs)


def output_statistics(
    sample: Sample,
    runs: SingleRuns,
    fits: Mapping[int, Fitted],
    columns: Sequence[int],
    options: Options,
) -> Floats:
    """(columns, statistics, 3): the estimate, and the two ends of its interval."""
    space, rng = sample.space, np.random.default_rng(0)
    points = space.values(sobol_points(_POINTS, space.dimension, rng), rng) if fits else None
    replicates = np.maximum(np.bincount(runs.rows, minlength=len(sample.done)), 1)
    weights = (sample.shares / replicates)[runs.rows]

    @cache
    def errors(is_fitted: bool) -> _RunErrors:
        rng = np.random.default_rng(1)
        return _RunErrors(sample, runs.rows, weights, options, rng, is_fitted=is_fitted)

    @lru_cache(maxsize=1)  # the steps of a series come in turn
    def at_points(responses: Callable[..., Floats]) -> Floats:
        return responses(points)

    statistics = []
    for column in columns:
        y = runs.outputs[:, column]
        centre, size = weights @ y, np.ptp(y) or 1
        as_run = y = (y - centre) / size
        g: Floats = np.zeros(len(y))
        predicted: Floats = np.zeros((2, _BATCHES))
        if fit := fits.get(column):
            moves = fit.change(fit.moves[runs.rows], column) / size
            y = y + moves
            g = (fit.output(fit.held_out[runs.rows], column) - centre) / size + moves
            predicted = (fit.output(at_points(fit.responses), column) - centre) / size
        output = _OutputDistribution(y, g, predicted, errors(bool(fit)))
        moments = output.moments(is_through_formula=bool(fit and fit.is_through_formula))
        between = fit.between[fit.steps[column]] / size * np.array([0, -1, 1]) if fit else 0
        moments = _possible_moments(moments + between, as_run)
        if fit:
            y, g, predicted = (possible(values, as_run) for values in (y, g, predicted))
        output = _OutputDistribution(y, g, predicted, errors(bool(fit)))
        quantiles = possible(np.array([*map(output.quantile, QUANTILES)]) + 2 * between, as_run)
        found = size * np.vstack([moments, quantiles])
        statistics.append(found + centre * (np.array(STATISTICS) != "sd")[:, None])
    return np.array(statistics)


def unseen_chance(value: float, sample: Sample, level: float) -> Floats:
    """The mean and deviation of a flag that has this value in every run, (2, 3).

    The other value's chance is at most that which would leave it unseen in so many rows.
    """
    most = 1 - ((1 - level) / 2) ** (1 / sample.effective_size)
    ends = sorted([value, abs(value - most)])
    return np.array([[value, *ends], [0, 0, np.sqrt(most * (1 - most))]])


def _possible_moments(moments: Floats, y: Floats) -> Floats:
    """A mean keeps within a floor and a ceiling, and a flag's mean decides its deviation."""
    mean, sd = moments
    mean, sd = np.clip(mean, *bounds(y)), np.maximum(sd, 0)
    if len(levels := np.unique(y)) == 2:
        places = np.clip([*mean, np.clip(levels.mean(), *mean[1:])], *levels)
        spreads = np.sqrt((places - levels[0]) * (levels[1] - places))
        sd = [spreads[0], spreads.min(), spreads.max()]
    return np.array([mean, sd])


def bounds(y: Floats) -> tuple[float, float]:
    """The floor and the ceiling that many runs share, as for a flag; or else infinite ones."""
    floor, ceiling = possible(np.array([-np.inf, np.inf]), y).tolist()
    return floor, ceiling


def possible(values: Floats, y: Floats) -> Floats:
    """The nearest values that y can take, if it has few, or a floor or a ceiling."""
    levels, counts = np.unique(y, return_counts=True)
    if len(levels) <= min(_FEW_VALUES, len(y) / _SHARED):
        return levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, values)]
    low, high = np.where(counts[[0, -1]] >= _SHARED, levels[[0, -1]], [-np.inf, np.inf])
    return np.asarray(np.clip(values, low, high))


class _RunErrors:
    """How a weighted mean over the runs would vary with other runs."""

    def __init__(
        self,
        sample: Sample,
        rows: Ints,
        weights: Floats,
        options: Options,
        rng: np.random.Generator,
        *,
        is_fitted: bool,
    ) -> None:
        self.sample, self.design, self.rows, self.weights = sample, sample.design, rows, weights
        self.levels = SharedLevels(sample)
        self.resampler = Resampler(sample.design.base_size, options, rng)
        if not is_fitted and any(block.strength for block in sample.design.blocks):
            # Each value of an input is in two rows, as is its effect.
            self.resampler.widening *= 2**0.5

    def means(self, terms: Floats) -> Floats:
        """Of (runs, columns), as (1 + resamples, columns)."""
        return self.resampler.mean(self.design.base_row[self.rows], terms, self.weights)

    def shared_sd(self, terms: Floats) -> Floats:
        """Of each column's mean, from the few levels of an array or from borrowed runs."""
        if borrowing := self.sample.borrowing:
            counts = np.maximum(np.bincount(self.rows, minlength=len(self.design)), 1)
            of_rows = sums_by(self.rows, terms, len(self.design)) / counts[:, None]
            return borrowing.sd(of_rows, self.sample.shares)
        if not self.levels:
            return np.zeros(terms.shape[1])
        of_runs = self.weights[:, None] * (terms - self.weights @ terms)
        influence = sums_by(self.rows, of_runs, len(self.design))
        return self.levels.sd(influence[self.levels.rows], (0,))


class _OutputDistribution:
    def __init__(self, y: Floats, g: Floats, at_points: Floats, errors: _RunErrors) -> None:
        """`at_points` is (folds, points)."""
        self.y, self.g, self.errors, self.resampler = y, g, errors, errors.resampler
        self.at_points = at_points.reshape(len(at_points), _BATCHES, -1)
        weights = errors.weights
        masses = np.concatenate([np.full(at_points.size, 1 / at_points.size), weights, -weights])
        self.values, place = np.unique(
            np.concatenate([at_points.ravel(), y, g]), return_inverse=True
        )
        self.below = np.cumsum(np.bincount(place, masses))[:-1]

    def _inverse(self, share: float) -> float:
        """The correction can make the function dip, so measure how long it stays under `share`."""
        return float(self.values[0] + np.diff(self.values) @ (self.below < share))

    def _unseen(self, by_fold: Floats, by_batch: Floats, shared_sd: Floats) -> Floats:
        """The reach of what resampling cannot see: folds, integration, and shared errors."""
        of_fit = self.resampler.z * np.hypot(by_fold.std(axis=0, ddof=1), shared_sd)
        return np.asarray(np.hypot(of_fit, self.resampler.reach_of_mean(by_batch)))

    def moments(self, *, is_through_formula: bool) -> Floats:
        centre = self.errors.weights @ self.y
        y, g, at_points = self.y - centre, self.g - centre, self.at_points - centre
        integrals = np.stack([at_points.mean(axis=2), (at_points**2).mean(axis=2)], axis=-1)
        terms = np.column_stack([y - g, y**2 - g**2])
        corrections = self.errors.means(terms)
        unmet: Floats = np.zeros(2)
        if is_through_formula:
            # Few runs fall between its jump and the model's, so their mean is mostly chance.
            threshold = THRESHOLD * self.resampler.sd(corrections[1:])
            corrections += shrunk(corrections[0], threshold) - corrections[0]
            unmet = self._unmet_sd(terms, at_points)

        def mean_and_sd(powers: Floats) -> Floats:
            variance = np.maximum(powers[..., 1] - powers[..., 0] ** 2, 0)
            return np.stack([centre + powers[..., 0], np.sqrt(variance)], axis=-1)

        values = mean_and_sd(integrals.mean(axis=(0, 1)) + corrections)
        by_fold = mean_and_sd(integrals.mean(axis=1) + corrections[0])
        by_batch = mean_and_sd(integrals.mean(axis=0) + corrections[0])
        slopes = [1, 2 * values[0, 1] or 1]  # of the two powers in the mean and sd; y is centred
        shared_sd = np.hypot(self.errors.shared_sd(terms), unmet) / slopes
        unseen = self._unseen(by_fold, by_batch, shared_sd)
        low, high = self.resampler.interval(Draws(values[0], values[1:], unseen))
        return np.column_stack([values[0], np.maximum(low, [-np.inf, 0]), high])

    def _unmet_sd(self, terms: Floats, at_points: Floats) -> Floats:
        """Of the terms' means, as far as they vary less than the folds' disagreement foretells."""
        weights = self.errors.weights
        disagreement = np.array([(at_points**power).var(axis=0).mean() for power in (1, 2)])
        unmet = np.maximum(ERROR_OVER_DISAGREEMENT * disagreement - weights @ terms**2, 0)
        return np.asarray(np.sqrt(unmet * (weights @ weights)))

    def quantile(self, share: float) -> Floats:
        value, resampler = self._inverse(share), self.resampler
        terms = (1.0 * (self.y <= value) - (self.g <= value))[:, None]
        is_below = self.at_points <= value
        sampling = resampler.z * resampler.widening * resampler.sd(self.errors.means(terms)[1:])
        unseen = self._unseen(
            is_below.mean(axis=(1, 2)), is_below.mean(axis=(0, 2)), self.errors.shared_sd(terms)
        )
        (in_shares,) = np.hypot(sampling, unseen)
        ends = np.array([self._inverse(share - in_shares), self._inverse(share + in_shares)])
        reach = np.abs(ends - value)
        # Under a good fit, too few runs straddle the quantile to show any error.
        if np.ptp(self.at_points) and np.count_nonzero(terms) < _NEIGHBOURS:
            distance = np.where(self.errors.weights > 0, np.abs(self.y - value), np.inf)
            near = np.argsort(distance)[:_NEIGHBOURS]
            residual = np.sqrt(np.mean((self.y - self.g)[near] ** 2) / _NEIGHBOURS)
            reach = np.hypot(reach, resampler.z * residual)
        return np.array([value, value - reach[0], value + reach[1]])
