"""First-order indices from runs on no special design, by binning each input."""

from collections.abc import Iterator
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.layouts import ranks_of
from sobolrep.designs.structure import grid_cells
from sobolrep.estimators.noise import NoiseSums
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import Answer, ResampledEstimator, sums_by
from sobolrep.estimators.sample import Draws, Sample, ratio

_ROUNDING = 1e-12  # the only error of an index from a full grid without noise
_MOST_COLUMNS = 8  # show how evenly the rows are spread
_FINER = 3  # times as many bins show most of what the bins hide, which falls with their square


class _BinSums(NamedTuple):
    numerator: Floats  # (1 + resamples, factors, outputs)
    denominator: Floats  # (1 + resamples, 1, outputs)
    finer: Floats  # (factors, outputs): the numerator from smaller bins


class GivenData(ResampledEstimator[_BinSums]):
    """The pick-freeze product, averaged over all pairs of independent runs in the same bin.

    With y centred, S_i = sum_k y_k m_k / sum_k y_k^2, where m_k is the mean of the other runs in
    run k's bin of x_i. That is Pearson's correlation ratio, less each run's product with itself.
    """

    def __init__(self, sample: Sample, options: Options, rng: np.random.Generator) -> None:
        super().__init__(sample, options, rng)
        self.indices = [index for index in sample.indices if index.kind == "first"]
        self.rows = np.flatnonzero(sample.shares)
        design = sample.design
        values = design.gather(design.values, sample.space.factor_of_input)
        self.cells = None
        is_plain = not any(block.strength for block in design.blocks)
        if is_plain and design.base_size == len(design):
            ranks = ranks_of(values)
            cells = grid_cells(ranks) if design.factors == values.shape[1] else None
            if cells is not None and np.bincount(cells, sample.done).all():
                self.cells, self.levels = cells[self.rows], ranks.max(axis=0) + 1
        size = min(sample.effective_size, 2 * design.base_size) + 1e-6
        factor_of = sample.space.factor_of_input
        of_factors = [values[self.rows][:, factor_of == factor] for factor in range(design.factors)]
        self.bins = [_bins(own, size**0.5) for own in of_factors]
        self.finer_bins = [_bins(own, min(_FINER * size**0.5, size / 3)) for own in of_factors]

        self.overshoot = np.zeros((design.factors, 1))
        if self.cells is None:
            firsts = np.unique(design.base_row[self.rows], return_index=True)[1]
            counts = np.array([[bins.max()] for bins in self.bins])
            independent = size if design.role.any() else design.base_size
            is_mixed = not design.role.any() and _share_values(values, design.base_row)
            if is_mixed or _are_even(values[self.rows][firsts]):
                self.overshoot = counts / independent

    def sums(self, columns: slice) -> _BinSums:
        y = self.sample.outputs[self.rows, columns]
        weights = self.sample.shares[self.rows, None] * len(self.rows)
        y = y - (weights * y).mean(axis=0)
        base_rows = self.sample.design.base_row[self.rows]
        if self.cells is None:
            terms = (_terms(bins, base_rows, y, weights) for bins in self.bins)
            parts = [
                self.resampler.bundled(base_rows, part) for part in chain(terms, [weights * y**2])
            ]
            sums = self.resampler.resampled(np.stack(parts, axis=1))
            finer = [_terms(bins, base_rows, y, weights).sum(axis=0) for bins in self.finer_bins]
        else:
            exact, errors = zip(*_on_grid(self.cells, self.levels, y), strict=True)
            parts = [self.resampler.bundled(base_rows, part) for part in errors]
            sums = self.resampler.resampled(np.stack(parts, axis=1))
            sums += np.array(exact) - sums[0]
            finer = list(exact[:-1])
        return _BinSums(sums[:, :-1], sums[:, -1:], np.array(finer))

    def draws(self, sums: _BinSums) -> Draws:
        values = ratio(sums.numerator, sums.denominator)
        doubt = self.overshoot * (1 - np.clip(values[0], 0, 1)) / 2
        values += doubt
        return Draws(values[0], values[1:], (self.resampler.z + 1) * doubt + _ROUNDING)

    def answer(self, sums: _BinSums, noise: NoiseSums | None) -> Answer:
        answer = super().answer(sums, noise)
        if self.cells is not None:
            return answer
        factors = slice(len(self.indices))
        estimate, low, high = answer.estimate[factors], answer.low[factors], answer.high[factors]
        sampling = self.resampler.reach(ratio(sums.numerator, sums.denominator)).mean(axis=0)
        slope = np.nan_to_num(ratio(sampling**2, np.maximum(estimate, 0) + sampling))
        below, above = _growing_with_the_index((high - low) / 2, slope)
        hidden = np.maximum(ratio(sums.finer - sums.numerator[0], sums.denominator[0]), 0)
        low[:] = np.maximum(estimate - below, np.minimum(estimate, 0))
        high[:] = estimate + above + hidden
        return answer


def _growing_with_the_index(reach: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """The reach below and above, where the squared reach grows with the true index.

    A sample that misses an effect's extremes understates both the index and its error. So each end
    is the true index S whose own reach just covers the estimate, as in Wilson's interval:

        (S - estimate)^2 = reach^2 + slope * (S - estimate)
    """
    half_width = np.hypot(reach, slope / 2)
    return half_width - slope / 2, half_width + slope / 2


def _share_values(values: Floats, base_row: Ints) -> bool:
    """Whether the rows of a base row have values of every input in common, as Saltelli's do."""
    distinct = (len(np.unique(np.column_stack([base_row, own]), axis=0)) for own in values.T)
    return base_row.max() + 1 < len(values) and max(distinct) < 0.9 * len(values)


def _are_even(values: Floats) -> bool:
    """Whether rows fill the cells of each plane more alike than random ones, as Sobol' points do.

    Leaving out a run's own product removes the noise that random rows put in a bin's mean. Even
    rows put less there, so up to all of that removal is too much.
    """
    count, ranks = len(values), stats.rankdata(values[:, :_MOST_COLUMNS], axis=0) - 0.5
    side = int(np.clip((count / 8) ** 0.5, 2, 8))
    cells = (ranks * side // count).astype(int)
    tables = (stats.contingency.crosstab(*pair).count for pair in combinations(cells.T, 2))
    tests = [stats.chi2_contingency(table, correction=False) for table in tables]
    found, freedom = sum(test.statistic for test in tests), sum(test.dof for test in tests)
    return bool(freedom >= 8 and stats.chi2.cdf(found, freedom) < 0.002)


def _bins(values: Floats, count: float) -> Ints:
    """About `count` bins with equally many runs. Equal values share a bin."""
    per_input = max(2, round(count ** (1 / values.shape[1])))
    columns = []
    for column in values.T:
        distinct, bins = np.unique(column, return_inverse=True)
        if len(distinct) > 2 * per_input:
            bins = np.searchsorted(np.sort(column), column) * per_input // len(column)
        columns.append(bins)
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _terms(bins: Ints, base_rows: Ints, y: Floats, weights: Floats) -> Floats:
    """Each run's linear share of the sum of products. Runs of a base row may share more."""
    kin = np.unique(base_rows.astype(np.int64) * (bins.max() + 1) + bins, return_inverse=True)[1]

    def over(groups: Ints, terms: Floats) -> Floats:
        return sums_by(groups, weights * terms, groups.max() + 1)[groups]

    in_bin = over(bins, np.ones_like(weights))
    others = in_bin - over(kin, np.ones_like(weights))
    products = y * (over(bins, y) - over(kin, y)) / np.where(others > 1e-9, others, np.inf)
    return np.asarray(weights * (2 * products - over(bins, products) / in_bin))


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
