"""Error bounds from Walsh coefficients (Jiménez Rugama and Gilquin 2018).

The first-order integrand is f(x) (f(x_u : x'_-u) - f(x')), as in thesis 2.2.3; the paper's
equations 2 and 5 are misprinted. On 2^m points of a digital net, an integral's error is at most

    10 * 2^-m * (the sum of |Walsh coefficient| over the ranks 2^(m-5) to 2^(m-4) - 1).
"""

from dataclasses import replace

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Intervals, Sample, ratio
from sobolrep.kinds import Index, Kind, Subset

Bounded = tuple[Floats, Floats]  # an integral, and the bound on its error

FIRST_BASE_SIZE = 512  # 2^(l* + r), with l* = 5
SMALL_INDEX = 0.1  # below it, variant A.b switches to Correlation 2
_LAG = 4  # r
_INFLATION = 10  # C(m) = 10 * 2^-m


class Walsh:
    """The estimate is the centre of the bounds."""

    def __init__(self, sample: Sample, options: Options, *_: object) -> None:
        self.sample, self.tolerance = sample, options.settle_within

    def intervals(self, weights: Floats) -> Intervals:
        sample = self.sample
        jobs: list[tuple[Sample, Floats]] = [
            (replace(sample, outputs=y[:, None]), np.eye(1)) for y in sample.outputs.T
        ]
        jobs += [(sample, weights)] if weights.size else []
        if self.tolerance is None:
            ends = [np.hstack([bounds(s, index, w) for s, w in jobs]) for index in sample.indices]
        else:
            parts = [settled_bounds(s, sample.indices, w, self.tolerance) for s, w in jobs]
            ends = list(np.concatenate(parts, axis=2))
        low, high = np.stack(ends, axis=1)
        return Intervals(sample.indices, (low + high) / 2, low, high)


def walsh_coefficients(values: Floats) -> Floats:
    """The fast transform of (2^m, columns) values on a digital net in natural order."""
    size, half = len(values), len(values) // 2
    source = np.array(values.T, dtype=float, order="C")
    target = np.empty_like(source)
    for _ in range(size.bit_length() - 1):
        even, odd = source[:, 0::2], source[:, 1::2]
        np.add(even, odd, out=target[:, :half])
        np.subtract(even, odd, out=target[:, half:])
        source, target = target, source
    return np.asarray(source.T / size)


def integral_and_bound(values: Floats) -> Bounded:
    """Each column's mean and the bound (14) on its error. A missing value counts as the mean."""
    mean = values.mean(axis=0)
    if np.isnan(mean).any():
        missing = np.isnan(values)
        mean = np.where(missing, 0, values).sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
        values = np.where(missing, mean, values)
    sizes = np.abs(walsh_coefficients(values)).T
    digits, columns = len(values).bit_length() - 1, values.shape[1]
    # Hickernell and Jiménez Rugama's ordering: of two aliased coefficients, the larger goes first.
    for level in range(digits - 1, 0, -1):
        needed = 2 ** max(level + 1, digits - _LAG)  # later ranks can no longer enter the bound
        pairs = sizes[:, :needed].reshape(columns, -1, 2, 2**level)
        swap = pairs[:, :1, 1:] > pairs[:, :1, :1]
        swap[..., 0] = False
        sizes = np.where(swap, pairs[:, :, ::-1], pairs).reshape(columns, -1)
    ranks = slice(2 ** (digits - _LAG - 1), 2 ** (digits - _LAG))
    return mean, _INFLATION * sizes[:, ranks].sum(axis=1) / len(values)


def index_range(
    numerator: Bounded, square: Bounded, mean: Bounded, weights: Floats
) -> tuple[Floats, Floats]:
    """The least and greatest index that the integrals' bounds allow: equations 15 and 16.

    `mean` is by output, and each column of `weights` (outputs, results) sums outputs.
    """
    (top, top_error), (second, second_error), (first, first_error) = numerator, square, mean
    least_variance = second - second_error - (np.abs(first) + first_error) ** 2 @ weights
    most_variance = (
        second + second_error - np.maximum(np.abs(first) - first_error, 0) ** 2 @ weights
    )
    low = (top - top_error) / np.maximum(most_variance, 1e-300)
    high = np.maximum(top + top_error, 0) / np.maximum(least_variance, 1e-300)
    return np.clip(low, 0, 1), np.where(least_variance > 0, np.minimum(high, 1), 1.0)


def bounds(sample: Sample, index: Index, weights: Floats) -> tuple[Floats, Floats]:
    """On as many base rows as the factor has rows for; a factor within tolerance gets no more."""
    hybrid = _hybrid_rows(sample, index.subset)
    size = _whole_net(hybrid)
    top = integral_and_bound(_integrand(sample, index, hybrid[:size]) @ weights)
    return index_range(top, *_moments(sample, size, weights), weights)


def settled_bounds(
    sample: Sample, indices: list[Index], weights: Floats, tolerance: float
) -> Floats:
    """Algorithm 1, from the first block on: an index keeps its first bounds within the tolerance.

    As in equation 17, a factor's two indices settle apart. The result is (indices, 2, results).
    """
    numerators = []
    for index in indices:
        hybrid = _hybrid_rows(sample, index.subset)
        third = sample.design.rows(Role.ZA, index.subset)
        most = _whole_net(hybrid)
        if index.kind == Kind.FIRST and third[FIRST_BASE_SIZE - 1] >= 0:
            most = min(most, _whole_net(third))
        numerators.append(np.dot(_integrand(sample, index, hybrid[:most]), weights).T)
    sizes = np.array([numerator.shape[1] for numerator in numerators])
    shape = len(indices), weights.shape[1]
    low, high = np.zeros(shape), np.ones(shape)
    size, unsettled = FIRST_BASE_SIZE, np.ones(shape, dtype=bool)
    while len(due := np.flatnonzero(unsettled.any(axis=1) & (sizes >= size))):
        top, error = integral_and_bound(np.concatenate([numerators[k][:, :size] for k in due]).T)
        tops = top.reshape(len(due), -1), error.reshape(len(due), -1)
        latest = index_range(tops, *_moments(sample, size, weights), weights)
        low[due], high[due] = np.where(unsettled[due], latest, (low[due], high[due]))
        size, unsettled = 2 * size, high - low > 2 * tolerance
    return np.stack([low, high], axis=1)


def small_at_first(sample: Sample) -> list[Subset]:
    """The factors whose first-order index, by Correlation 1 on the first block, is small."""
    design, small = sample.design, []
    a = sample.outputs[design.rows(Role.A)[:FIRST_BASE_SIZE]]
    b = sample.outputs[design.rows(Role.B)[:FIRST_BASE_SIZE]]
    for subset in design.subsets(Role.AB):
        products = a * (sample.outputs[design.rows(Role.AB, subset)[:FIRST_BASE_SIZE]] - b)
        done = np.isfinite(products).all(axis=1)
        if done.any():
            indices = ratio(products[done].mean(axis=0), a[done].var(axis=0))
            if np.nan_to_num(indices).max() < SMALL_INDEX:
                small.append(subset)
    return small


def _hybrid_rows(sample: Sample, subset: Subset) -> Ints:
    """For each base row, one that shares only `subset` with its row of A; or -1."""
    hybrid = sample.design.rows(Role.AB, subset)
    return hybrid if hybrid[0] >= 0 else pairing.replicates(sample.design, subset).right


def _whole_net(rows: Ints) -> int:
    """The largest power of two of base rows that have one of these rows."""
    return 1 << int((rows >= 0).sum()).bit_length() - 1


def _integrand(sample: Sample, index: Index, hybrid: Ints) -> Floats:
    """Of an index's numerator. It is Correlation 2 if the third design has rows enough."""
    size, design = len(hybrid), sample.design
    a, b = (sample.outputs[design.rows(role)[:size]] for role in (Role.A, Role.B))
    mixed = sample.outputs[hybrid]
    if index.kind == Kind.TOTAL:
        return (b - mixed) ** 2 / 2
    third = design.rows(Role.ZA, index.subset)
    if third[size - 1] >= 0:
        return (a - sample.outputs[third[:size]]) * (mixed - b)
    return a * (mixed - b)


def _moments(sample: Sample, size: int, weights: Floats) -> tuple[Bounded, Bounded]:
    """The mean square and the mean, on the first rows of A."""
    a = sample.outputs[sample.design.rows(Role.A)[:size]]
    return integral_and_bound(np.dot(a**2, weights)), integral_and_bound(a)
