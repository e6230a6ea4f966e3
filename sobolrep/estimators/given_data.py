"""First-order indices from runs on no special design, by binning each input."""

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.resampling import Resampler, sums_by
from sobolrep.estimators.sample import Draws, Sample, Sums, ratio


class GivenData:
    """The pick-freeze product, averaged over all pairs of different runs in the same bin."""

    def __init__(self, sample: Sample, resampler: Resampler) -> None:
        self.sample, self.resampler = sample, resampler
        self.indices = [index for index in sample.indices if index.kind == "first"]
        self.rows = np.flatnonzero(sample.done)
        values = sample.design.gather(sample.design.values, sample.space.factor_of_input, self.rows)
        self.bins = [
            _bins(values[:, sample.space.factor_of_input == factor])
            for factor in range(sample.design.factors)
        ]

    def sums(self, columns: slice) -> Sums:
        y = self.sample.outputs[self.rows, columns]
        y = y - y.mean(axis=0)
        slots = self.sample.design.slot[self.rows]
        numerators = [self.resampler.bundled(slots, _terms(bins, y)) for bins in self.bins]
        return {
            "numerator": self.resampler.resampled(np.stack(numerators, axis=1)),
            "denominator": self.resampler.resampled(self.resampler.bundled(slots, y**2)[:, None]),
        }

    def draws(self, sums: Sums) -> Draws:
        values = ratio(sums["numerator"], sums["denominator"])
        return Draws(values[0], values[1:], np.zeros_like(values[0]))


def _bins(values: Floats) -> Ints:
    """About sqrt(n) bins of equal counts. Equal values share a bin."""
    per_input = max(2, round(len(values) ** (0.5 / values.shape[1])))
    columns = []
    for column in values.T:
        distinct, bins = np.unique(column, return_inverse=True)
        if len(distinct) > 2 * per_input:
            bins = np.searchsorted(np.sort(column), column) * per_input // len(column)
        columns.append(bins)
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _terms(bins: Ints, y: Floats) -> Floats:
    """Each run's linear share of the sum of products."""
    counts = np.bincount(bins)
    others = (sums_by(bins, y, len(counts))[bins] - y) / np.maximum(counts[bins] - 1, 1)[:, None]
    products = y * others
    return np.asarray(2 * products - (sums_by(bins, products, len(counts)) / counts[:, None])[bins])
