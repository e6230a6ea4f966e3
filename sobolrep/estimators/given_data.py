"""First-order indices from runs on no special design, by binning each input."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.recognition import ranks_of
from sobolrep.designs.structure import grid_cells
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import ResampledEstimator, sums_by
from sobolrep.estimators.sample import Draws, Sample, ratio

_ROUNDING = 1e-12  # the only error of an index from a full grid without noise


class _Sums(NamedTuple):
    numerator: Floats  # (1 + resamples, factors, outputs)
    denominator: Floats  # (1 + resamples, 1, outputs)


class GivenData(ResampledEstimator[_Sums]):
    """The pick-freeze product, averaged over all pairs of independent runs in the same bin.

    With y centred, S_i = sum_k y_k m_k / sum_k y_k^2, where m_k is the mean of the other runs in
    run k's bin of x_i. That is Pearson's correlation ratio, less each run's product with itself.
    """

    def __init__(self, sample: Sample, options: Options, rng: np.random.Generator) -> None:
        super().__init__(sample, options, rng)
        self.indices = [index for index in sample.indices if index.kind == "first"]
        self.rows = np.flatnonzero(sample.done)
        design = sample.design
        values = design.gather(design.values, sample.space.factor_of_input)
        self.cells = None
        if not any(block.strength for block in design.blocks) and design.base_size == len(design):
            ranks = ranks_of(values)
            cells = grid_cells(ranks) if design.factors == values.shape[1] else None
            if cells is not None and np.bincount(cells, sample.done).all():
                self.cells, self.levels = cells[self.rows], ranks.max(axis=0) + 1
        self.bins = [
            _bins(values[self.rows][:, sample.space.factor_of_input == factor])
            for factor in range(design.factors)
        ]

    def sums(self, columns: slice) -> _Sums:
        y = self.sample.outputs[self.rows, columns]
        y = y - y.mean(axis=0)
        base_rows = self.sample.design.base_row[self.rows]
        if self.cells is None:
            terms = (_terms(bins, base_rows, y) for bins in self.bins)
            parts = [self.resampler.bundled(base_rows, part) for part in chain(terms, [y**2])]
            sums = self.resampler.resampled(np.stack(parts, axis=1))
        else:
            exact, errors = zip(*_on_grid(self.cells, self.levels, y), strict=True)
            parts = [self.resampler.bundled(base_rows, part) for part in errors]
            sums = self.resampler.resampled(np.stack(parts, axis=1))
            sums += np.array(exact) - sums[0]
        return _Sums(sums[:, :-1], sums[:, -1:])

    def draws(self, sums: _Sums) -> Draws:
        values = ratio(sums.numerator, sums.denominator)
        return Draws(values[0], values[1:], np.full_like(values[0], _ROUNDING))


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


def _terms(bins: Ints, base_rows: Ints, y: Floats) -> Floats:
    """Each run's linear share of the sum of products. Runs of a base row may share more."""
    counts = np.bincount(bins)
    kin = np.unique(base_rows.astype(np.int64) * len(counts) + bins, return_inverse=True)[1]
    others = sums_by(bins, y, len(counts))[bins] - sums_by(kin, y, kin.max() + 1)[kin]
    products = y * others / np.maximum(counts[bins] - np.bincount(kin)[kin], 1)[:, None]
    return np.asarray(2 * products - (sums_by(bins, products, len(counts)) / counts[:, None])[bins])


def _on_grid(cells: Ints, levels: Ints, y: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Each input's variance and then the total, with each run's share of their errors.

    A full grid is the whole population, so only noise between runs of one cell is an error.
    """
    counts = np.bincount(cells)[:, None]
    means = sums_by(cells, y, len(counts)) / counts
    noise = (y - means[cells]) * np.sqrt(counts / np.maximum(counts - 1, 1))[cells]
    weights = 1 / (len(counts) * counts[cells])
    means -= means.mean(axis=0)
    grid_mean_error = ((weights * noise) ** 2).sum(axis=0)
    for level, size in zip(np.unravel_index(np.arange(len(counts)), levels), levels, strict=True):
        effects = sums_by(level, means, size) * size / len(counts)
        variance = (effects**2).mean(axis=0) - (size - 1) * grid_mean_error
        yield variance, 2 * weights * effects[level[cells]] * noise
    within = (weights * noise**2).sum(axis=0)
    total = (means**2).mean(axis=0) - (len(counts) - 1) * grid_mean_error + within
    yield total, weights * (2 * means[cells] * noise + noise**2 - within)
