"""Which way an output moves, on average, as an input grows: the shape of E[y | x_i].

The runs are put in bins along the input, and the bins' means are compared pair by pair. Where there
is a fit, the effects of the other inputs are first taken out of each run, which leaves
less scatter. `scripts/benchmark.py directions` measures how often the answer is wrong or missing.
"""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.estimators.estimate import Estimates
from sobolrep.estimators.resampling import sums_by
from sobolrep.estimators.sample import Sample
from sobolrep.surrogates.decomposition import FEWEST_POINTS

_BIN_COUNTS = (2, 4, 8, 16, 32)  # few bins show a weak trend, and many a short turn
_MOST_BASE_ROWS = 4096  # enough to see the direction of an index of 0.01 without a fit
_LEAST_INDEX = 1e-6  # an exact fit gives less than this to an input by rounding alone
_SMALL_TURN = 0.1  # of the main movement; a smaller movement the other way is ignored
# The chance that scatter alone passes for a movement, at one number of bins.
_TO_BE_SURE, _TO_SUSPECT = 0.001, 0.3
_HIDDEN_TURN = 0.3  # of the main movement; the runs must be able to show a turn of this size


class Direction(StrEnum):
    RISES = "rises"
    FALLS = "falls"
    BOTH = "both"
    UNKNOWN = ""


class _Movement(NamedTuple):
    """The largest rise, and the largest fall, between any two places. Each is (2, outputs)."""

    sure: Floats
    suspected: Floats
    margin: Floats  # (outputs,): a movement must pass this to be suspected, between quarters


def directions(sample: Sample, estimates: Estimates, series: list[Mask]) -> NDArray[np.object_]:
    """(factors, outputs + series). Each of `series` picks its steps among the outputs."""
    count, factors = sample.outputs.shape[1], len(sample.space.factors)
    shares = estimates.estimate[:factors, :count]
    has_effect = (estimates.low[:factors, :count] > 0) & (shares > _LEAST_INDEX)
    found = np.full((factors, count), Direction.UNKNOWN.value, dtype=object)
    runs = _ComparedRuns(sample, estimates)
    for factor, place in _numeric_inputs(sample):
        columns = np.flatnonzero(has_effect[factor])
        if len(columns):
            found[factor, columns] = _named(runs.movement(factor, place, columns))
    variances = np.nan_to_num(shares).clip(0) * (estimates.sd / (estimates.sd.max() or 1)) ** 2
    of_series = [_of_a_series(found[:, steps], variances[:, steps]) for steps in series]
    return np.column_stack([found, *of_series])


def _numeric_inputs(sample: Sample) -> Iterator[tuple[int, Floats]]:
    """The factors that are one input with an order, and its value in each row."""
    space, design = sample.space, sample.design
    for factor in range(len(space.factors)):
        column, *others = np.flatnonzero(space.factor_of_input == factor)
        values = design.values[design.point[:, factor], column]
        if not others and (numbers := space.marginals[column].as_numbers(values)) is not None:
            yield factor, numbers


class _ComparedRuns:
    def __init__(self, sample: Sample, estimates: Estimates) -> None:
        counting = np.flatnonzero(sample.shares > 0)
        base_rows = np.unique(sample.design.base_row[counting], return_inverse=True)[1]
        shuffled = np.random.default_rng(0).permutation(base_rows.max() + 1)[base_rows]
        self._kept = shuffled < _MOST_BASE_ROWS
        self._rows, self._base_rows = counting[self._kept], shuffled[self._kept]
        self._weights = sample.shares[self._rows] / sample.shares[self._rows].sum()
        self._independent = 1 / np.sum(np.bincount(self._base_rows, self._weights) ** 2)
        self._fits, self._residuals = estimates.fits, sample.outputs[self._rows]
        # A fit's mean effects are averages over a sample, so its interactions make them ripple.
        self._interactions = np.zeros(sample.outputs.shape[1])
        for column, fit in self._fits.items():
            fitted = fit.output(fit.held_out[self._rows], column)
            self._residuals[:, column] -= fitted
            alone = fit.change(fit.main_effects[:, self._kept].sum(axis=0), column)
            self._interactions[column] = np.var(fitted - alone)
        self._spread = np.where(estimates.sd > 0, estimates.sd, 1)

    def movement(self, factor: int, place: Floats, columns: Ints) -> _Movement:
        effects = self._fitted_effects(factor, columns) / self._spread[columns]
        residuals = self._residuals[:, columns] / self._spread[columns]
        of_projection = self._interactions[columns] / self._spread[columns] ** 2 / FEWEST_POINTS
        shares = _shares_below(place[self._rows], self._weights)
        sure, suspected = np.zeros((2, 2, len(columns)))
        margin = np.full(len(columns), np.inf)
        for count in _BIN_COUNTS:
            bins = np.unique((shares * count).astype(int), return_inverse=True)[1]
            used = bins.max() + 1
            if not 2 <= used <= self._independent / 2:
                continue
            fitted = self._means(bins, effects)
            means = fitted + self._means(bins, residuals)
            variances = self._variances_of_means(bins, residuals) + used * of_projection
            errors = np.sqrt(variances[:, None] + variances)
            pairs, freedom = used * (used - 1) / 2, self._independent - used
            strict, lenient = -special.stdtrit(
                freedom, np.divide([_TO_BE_SURE, _TO_SUSPECT], pairs)
            )
            sure = np.maximum(sure, _largest_changes(means, strict * errors))
            suspected = np.maximum(suspected, _largest_changes(means, lenient * errors))
            # The fit draws on all bins at once, so it may see a turn that no two of them show.
            suspected = np.maximum(suspected, _largest_changes(fitted, 0))
            if count <= 4 or np.isinf(margin).all():
                margin = lenient * errors.mean(axis=(0, 1))
        return _Movement(sure, suspected, margin)

    def _fitted_effects(self, factor: int, columns: Ints) -> Floats:
        """(rows, columns), and 0 without a fit."""
        effects = np.zeros((len(self._rows), len(columns)))
        for position, column in enumerate(columns):
            if fit := self._fits.get(column):
                effects[:, position] = fit.change(fit.main_effects[factor][self._kept], column)
        return effects

    def _means(self, bins: Ints, values: Floats) -> Floats:
        sums = sums_by(bins, values * self._weights[:, None], bins.max() + 1)
        return np.asarray(sums / np.bincount(bins, self._weights)[:, None])

    def _variances_of_means(self, bins: Ints, values: Floats) -> Floats:
        """Rows that were made from one base row are alike, so within a bin they count as one."""
        count = bins.max() + 1
        keys, unit_of_row = np.unique(self._base_rows * count + bins, return_inverse=True)
        bin_of_unit = keys % count
        deviations = self._means(unit_of_row, values - self._means(bins, values)[bins])
        weights = np.bincount(unit_of_row, self._weights)
        within = (weights / np.bincount(bin_of_unit, weights)[bin_of_unit])[:, None]
        own = sums_by(bin_of_unit, (within * deviations) ** 2, count)
        # A few runs can agree by chance, so no bin is taken to scatter less than the average.
        average = weights @ deviations**2 * sums_by(bin_of_unit, within**2, count)
        return np.asarray(np.maximum(own, average) * len(keys) / (len(keys) - count))


def _shares_below(values: Floats, weights: Floats) -> Floats:
    """For each value, the weight of the lower ones and half that of the equal ones."""
    levels = np.unique(values, return_inverse=True)[1]
    of_levels = np.bincount(levels, weights)
    return np.asarray((np.cumsum(of_levels) - of_levels / 2)[levels]).clip(max=1 - 1e-12)


def _largest_changes(means: Floats, margins: Floats | float) -> Floats:
    """The largest rise and fall from a bin to a later one, each less its margin."""
    changes = means - means[:, None]
    is_later = np.triu(np.ones((len(means),) * 2, dtype=bool), 1)
    return np.array([(sign * changes - margins)[is_later].max(axis=0) for sign in (1, -1)])


def _named(movement: _Movement) -> NDArray[np.str_]:
    height = movement.suspected.max(axis=0)
    rise, fall = movement.sure > _SMALL_TURN * height
    no_rise, no_fall = movement.suspected <= _SMALL_TURN * height
    is_sharp = movement.margin < _HIDDEN_TURN * height
    return np.select(
        [rise & fall, rise & no_fall & is_sharp, fall & no_rise & is_sharp],
        [Direction.BOTH.value, Direction.RISES.value, Direction.FALLS.value],
        Direction.UNKNOWN.value,
    )


def _of_a_series(of_steps: NDArray[np.object_], variances: Floats) -> NDArray[np.str_]:
    """One direction needs most of the factor's effect, and no step that goes the other way."""
    rises, falls, turns = (
        of_steps == word.value for word in (Direction.RISES, Direction.FALLS, Direction.BOTH)
    )
    # As within one step, a movement that is small beside the largest is ignored.
    is_notable = variances > _SMALL_TURN**2 * variances.max(axis=1, keepdims=True)
    goes_up = ((rises | turns) & is_notable).any(axis=1)
    goes_down = ((falls | turns) & is_notable).any(axis=1)
    is_known = (variances * (rises | falls)).sum(axis=1) > (1 - _SMALL_TURN) * variances.sum(axis=1)
    return np.select(
        [goes_up & goes_down, goes_up & is_known, goes_down & is_known],
        [Direction.BOTH.value, Direction.RISES.value, Direction.FALLS.value],
        Direction.UNKNOWN.value,
    )
