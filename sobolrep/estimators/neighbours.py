"""Pairs for runs that have none: each run with the next one along a factor.

This is the rank estimator of Gamboa, Gremaud, Klein and Lagnoux. It sees any effect that changes
little from one run to the next, and no faster one.
"""

import numpy as np
from scipy import ndimage, stats

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.pick_freeze import PairSums
from sobolrep.estimators.resampling import Resampler
from sobolrep.estimators.sample import Sample

_MOST_INPUTS = 2  # of a factor; with more, even the nearest run is far away
_MOST_DISTINCT = 0.75  # of a factor's values; with fewer, enough runs share one exactly
_FEWEST_PAIRS = 10


class Neighbours:
    def __init__(self, sample: Sample, resampler: Resampler, rng: np.random.Generator) -> None:
        self.sample, self.resampler = sample, resampler
        as_run = sample.origin or sample
        values = as_run.design.gather(as_run.design.values, as_run.space.factor_of_input)
        rows = rng.permutation(np.flatnonzero(sample.shares))
        self.pairs: list[Ints] = []
        self.is_blind = np.zeros(sample.design.factors, dtype=bool)  # to a fast effect
        # Borrowed runs would show what these factors do outside their laws.
        unseen = sample.space.factor_of_input[sample.borrowing.changed] if sample.borrowing else ()
        for factor in range(sample.design.factors):
            own = values[:, sample.space.factor_of_input == factor]
            # Under other laws few runs may count, but those that share a value still tell most.
            distinct, place = np.unique(own, axis=0, return_inverse=True)
            pairs = self._unrelated(rows[_equal(place.ravel()[rows])])
            if len(distinct) > _MOST_DISTINCT * len(own) or pairs.shape[1] < _FEWEST_PAIRS:
                pairs = self._unrelated(rows[_near(own[rows])])
                self.is_blind[factor] = pairs.size > 0
            if factor in unseen:
                pairs, self.is_blind[factor] = pairs[:, :0], False
            self.pairs.append(pairs)

    def _unrelated(self, pairs: Ints) -> Ints:
        """Runs of one base row share more than one factor."""
        left, right = self.sample.design.base_row[pairs]
        return pairs[:, left != right]

    def sums_of(self, y: Floats) -> PairSums:
        """Of centred values, (rows, outputs). A factor with no pairs has sums of 0."""
        shares, base_row = self.sample.shares, self.sample.design.base_row
        numerators, denominators = [], []
        for left, right in self.pairs:
            # Both runs' weights hold the factor's own, which must count only once.
            window = round(len(right) ** 0.5) + 1
            own = ndimage.uniform_filter1d(shares[right], window) if len(right) else 1
            weights = (shares[left] * shares[right] / own)[:, None]
            products, squares = y[left] * y[right], (y[left] ** 2 + y[right] ** 2) / 2
            numerators.append(self.resampler.bundled(base_row[left], weights * products))
            denominators.append(self.resampler.bundled(base_row[left], weights * squares))
        numerator = self.resampler.resampled(np.stack(numerators, axis=1))
        denominator = self.resampler.resampled(np.stack(denominators, axis=1))
        return PairSums(numerator, denominator, np.zeros_like(numerator[0]), np.ones(y.shape[1]))


def _equal(labels: Ints) -> Ints:
    """Each position with the next one that has its label, (2, pairs)."""
    order = np.argsort(labels, kind="stable")
    pairs = np.array([order[:-1], order[1:]])
    return pairs[:, labels[pairs[0]] == labels[pairs[1]]]


def _near(values: Floats) -> Ints:
    """Each row with the next one on a path through them, (2, pairs)."""
    if values.shape[1] > _MOST_INPUTS:
        return np.empty((2, 0), dtype=int)
    # With two inputs, the path runs up and down strips of the first.
    strip = np.zeros(len(values))
    if values.shape[1] == 2:
        strip = stats.rankdata(values[:, 0], "min") // len(values) ** 0.5
    order = np.lexsort([values[:, -1] * (-1) ** strip, strip])
    return np.array([order[:-1], order[1:]])
