"""Bootstrap and asymptotic intervals for ratios of sums (thesis 6.B and theorem 2.3).

Every estimator is a function of sums over base rows. A resample is then one row of a matrix of
counts, and all resamples together are one matrix product.

For resampled values S* of an estimate S, a level 1 - a and z the normal quantile at 1 - a/2:

    percentile: the a/2 and 1 - a/2 quantiles of S*
    gaussian:   mean(S*) +- z sd(S*)
    asymptotic: S +- z sd, with sd by the delta method
"""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from scipy import sparse, special

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.estimators.noise import NoiseSums, net_of_noise, noise_sums
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Draws, Intervals, Sample, ratio
from sobolrep.kinds import Index, Kind

# Beyond this many base rows, random bundles of base rows are resampled. A sum has the same variance
# either way, and the cost no longer grows with the product of runs and resamples.
_MOST_BUNDLES = 1024
_NUDGE = 1e-4  # of a bundle's weight, for the derivatives of the delta method
_CELLS_AT_A_TIME = 4_000_000

# Named tuples of arrays whose last axis is the output, and that are linear in the outputs'
# variances. A weighted sum along that axis therefore gives the generalised index (thesis 6.7).
Sums = TypeVar("Sums", bound=tuple[Any, ...])


def sums_by(groups: Ints, terms: Floats, count: int) -> Floats:
    """Add up the rows of `terms` (n, columns) by group, into (count, columns)."""
    if terms.shape[1] == 1:
        return np.bincount(groups, terms[:, 0], count)[:, None].astype(float)
    members = sparse.csc_array(
        (np.ones(len(groups)), groups, np.arange(len(groups) + 1)), (count, len(groups))
    )
    return np.asarray(members @ terms)


class Resampler:
    def __init__(self, base_rows: int, options: Options, rng: np.random.Generator) -> None:
        self.options = options
        self.count = min(base_rows, _MOST_BUNDLES)
        self.z = -special.ndtri((1 - options.level) / 2)
        # With few base rows, a plug-in variance is too small and is itself uncertain (Student's t).
        freedom = max(self.count - 1, 1)
        self.widening = (
            -special.stdtrit(freedom, (1 - options.level) / 2)
            / self.z
            * np.sqrt(self.count / freedom)
        )
        self.bundle_of_base_row = rng.permutation(base_rows) % self.count
        weights: Floats
        if options.interval == "asymptotic":
            weights = 1 + _NUDGE * (np.eye(self.count) - 1 / self.count)
        else:
            picks = rng.integers(self.count, size=(options.resamples, self.count))
            picks += self.count * np.arange(options.resamples)[:, None]
            weights = np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape) * 1.0
        self.weights = np.vstack([np.ones(self.count), weights])

    def bundled(self, base_rows: Ints, terms: Floats) -> Floats:
        return sums_by(self.bundle_of_base_row[base_rows], terms, self.count)

    def resampled(self, bundled: Floats) -> Floats:
        """(bundles, ...) to (1 + resamples, ...); the first is the sum over the actual sample."""
        return np.tensordot(self.weights, bundled, axes=1)

    def mean(self, base_rows: Ints, terms: Floats, weights: Floats) -> Floats:
        """Of the rows of `terms`, (1 + resamples, columns)."""
        sums = self.resampled(
            self.bundled(base_rows, np.column_stack([terms * weights[:, None], weights]))
        )
        return ratio(sums[:, :-1], sums[:, -1:])

    def sd(self, resampled: Floats) -> Floats:
        """The standard error of a statistic, from its values (resamples, ...)."""
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN slices
            sd = (
                np.nanstd(resampled, axis=0) if np.isnan(resampled).any() else resampled.std(axis=0)
            )
        return np.asarray(
            sd * np.sqrt(self.count) / _NUDGE if self.options.interval == "asymptotic" else sd
        )

    def reach(self, values: Floats) -> Floats:
        """Of a statistic's interval below and above its value, from (1 + resamples, ...)."""
        return self._reach(values[0], values[1:])

    def reach_of_mean(self, batches: Floats) -> Floats:
        """Of the mean of a few independent values, (batches, ...), by Student's law."""
        student = special.stdtrit(len(batches) - 1, (1 + self.options.level) / 2)
        return np.asarray(student * batches.std(axis=0, ddof=1) / np.sqrt(len(batches)))

    def interval(self, draws: Draws) -> tuple[Floats, Floats]:
        """An interval that always holds the estimate."""
        below, above = np.hypot(self._reach(draws.estimate, draws.resampled), draws.unseen)
        return draws.estimate - below, draws.estimate + above

    def _reach(self, estimate: Floats, resampled: Floats) -> Floats:
        low, high = self._ends(resampled, estimate)
        return np.asarray(self.widening * np.maximum([estimate - low, high - estimate], 0))

    def _ends(self, resampled: Floats, estimate: Floats) -> Floats:
        if self.options.interval == "percentile":
            return _quantiles(resampled, (1 - self.options.level) / 2)
        centre = estimate
        if self.options.interval == "gaussian":
            centre = np.where(np.isnan(resampled), estimate, resampled).mean(axis=0)
        half = self.z * self.sd(resampled)
        return np.array([centre - half, centre + half])


class Answer(NamedTuple):
    """(indices, outputs), with the noise last if there are replicates."""

    estimate: Floats
    low: Floats
    high: Floats
    explained: Floats | None = None  # (outputs,): by a fit, out of sample
    floor: Floats | None = None  # the reach that is the error of integrating the fit


class Pooled(NamedTuple):
    """Sums whose last axis is the pool."""

    sums: Any
    noise: NoiseSums | None


class SummingEstimator(ABC, Generic[Sums]):
    """An estimator in two steps: sums over base rows, and indices as functions of those sums."""

    indices: list[Index]

    def __init__(self, sample: Sample, options: Options, rng: np.random.Generator) -> None:
        self.sample, self.resampler = sample, Resampler(sample.design.base_size, options, rng)

    @abstractmethod
    def sums(self, columns: slice) -> Sums:
        """For these outputs."""

    @abstractmethod
    def answer(self, sums: Sums, noise: NoiseSums | None) -> Answer: ...

    def intervals(self, weights: Floats) -> Intervals:
        return self.gathered(*self.each_output(weights))

    def each_output(self, weights: Floats) -> tuple[list[Answer], Pooled]:
        """The answers for a few outputs at a time, and what those add to the pools."""
        runs, outputs = self.sample.outputs.shape
        cells = max(runs, len(self.resampler.weights) * len(self.indices))
        step = max(1, _CELLS_AT_A_TIME // cells)
        answers, pooled = [], None
        for start in range(0, outputs, step):
            columns = slice(start, start + step)
            sums = self.sums(columns)
            noise = noise_sums(self.sample, columns, self.mean) if self.sample.scatter else None
            answers.append(self.answer(sums, noise))
            pooled = summed(pooled, _weighted(Pooled(sums, noise), weights[columns]))
        assert pooled is not None
        return answers, pooled

    def gathered(self, answers: list[Answer], pooled: Pooled | None) -> Intervals:
        """The outputs, and last the pools."""
        if pooled and _count(pooled):
            answers = [*answers, self.answer(*pooled)]
        estimate, low, high, explained, floor = zip(*answers, strict=True)
        return Intervals(
            [*self.indices, Index(Kind.NOISE, ())] if self.sample.scatter else self.indices,
            np.hstack(estimate),
            np.hstack(low),
            np.hstack(high),
            None if explained[0] is None else np.hstack(explained),
            None if floor[0] is None else np.hstack(floor),
        )

    def mean(self, rows: Mask, terms: Floats) -> Floats:
        """Of these rows' terms, (1 + resamples, columns)."""
        sample = self.sample
        return self.resampler.mean(sample.design.base_row[rows], terms, sample.shares[rows])


class ResampledEstimator(SummingEstimator[Sums]):
    """One whose interval is that of its resampled values."""

    @abstractmethod
    def draws(self, sums: Sums) -> Draws: ...

    def answer(self, sums: Sums, noise: NoiseSums | None) -> Answer:
        draws = self.draws(sums)
        if noise:
            totals = np.array([index.kind == Kind.TOTAL for index in self.indices])
            draws = net_of_noise(draws, noise, totals)
        # A view would keep all the resamples alive.
        return Answer(draws.estimate.copy(), *self.resampler.interval(draws))


def _weighted(sums: Any, weights: Floats) -> Any:
    """From the outputs' sums to the pools', through any nesting of named tuples."""
    if isinstance(sums, np.ndarray):
        return sums @ weights
    return sums and sums._make(_weighted(part, weights) for part in sums)


def summed(earlier: Any, sums: Any) -> Any:
    """Of two sets of sums, of which the `earlier` may be None."""
    if earlier is None:
        return sums
    if isinstance(sums, np.ndarray):
        return earlier + sums
    return sums._make(map(summed, earlier, sums))


def _count(sums: Any) -> int:
    """The length of their last axis."""
    return int(sums.shape[-1]) if isinstance(sums, np.ndarray) else _count(sums[0])


def _quantiles(resampled: Floats, tail: float) -> Floats:
    """Both tails' quantiles along the first axis, leaving out NaN. Faster than nanquantile."""
    ordered = np.sort(np.moveaxis(resampled, 0, -1), axis=-1)
    last = np.maximum((~np.isnan(ordered)).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array([tail, 1 - tail])
    lower, upper = (
        np.take_along_axis(ordered, f(position).astype(int), -1) for f in (np.floor, np.ceil)
    )
    return np.asarray(np.moveaxis(lower + (upper - lower) * (position % 1), -1, 0))
