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
from sobolrep.estimators.sample import Intervals, Sample
from sobolrep.kinds import Index, Kind

Bounded = tuple[Floats, Floats]  # an integral, and the bound on its error

FIRST_BASE_SIZE = 512  # 2^(l* + r), with l* = 5
_LAG = 4  # r
_INFLATION = 10  # C(m) = 10 * 2^-m


class Walsh:
    """The estimate is the centre of the bounds."""

    def __init__(self, sample: Sample, *_: object) -> None:
        self.sample = sample

    def intervals(self, weights: Floats) -> Intervals:
        sample = self.sample
        jobs: list[tuple[Sample, Floats]] = [
            (replace(sample, outputs=y[:, None]), np.eye(1)) for y in sample.outputs.T
        ]
        jobs += [(sample, weights)] if weights.size else []
        ends = [np.hstack([bounds(s, index, w) for s, w in jobs]) for index in sample.indices]
        low, high = np.stack(ends, axis=1)
        return Intervals(sample.indices, (low + high) / 2, low, high)


def walsh_coefficients(values: Floats) -> Floats:
    """The fast transform of (2^m, columns) values on a digital net in natural order."""
    size, width = len(values), 1
    while width < size:
        halves = values.reshape(-1, 2, width, values.shape[1])
        even, odd = halves[:, 0], halves[:, 1]
        values = np.stack([even + odd, even - odd], axis=1).reshape(size, -1) / 2
        width *= 2
    return values


def integral_and_bound(values: Floats) -> Bounded:
    """Each column's mean and the bound (14) on its error. A missing value counts as the mean."""
    missing = np.isnan(values)
    mean = np.where(missing, 0, values).sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
    sizes = np.abs(walsh_coefficients(np.where(missing, mean, values)))
    digits, columns = len(values).bit_length() - 1, values.shape[1]
    # Hickernell and Jiménez Rugama's ordering: of two aliased coefficients, the larger goes first.
    for level in range(digits - 1, 0, -1):
        pairs = sizes.reshape(-1, 2, 2**level, columns)
        swap = pairs[0, 1] > pairs[0, 0]
        swap[0] = False
        sizes = np.where(swap, pairs[:, ::-1], pairs).reshape(-1, columns)
    ranks = slice(2 ** (digits - _LAG - 1), 2 ** (digits - _LAG))
    return mean, _INFLATION * sizes[ranks].sum(axis=0) / len(values)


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
    design, subset = sample.design, index.subset
    hybrid = design.rows(Role.AB, subset)
    if hybrid[0] < 0:
        hybrid = pairing.replicates(design, subset).right
    size = 1 << int((hybrid >= 0).sum()).bit_length() - 1

    def at(rows: Ints) -> Floats:
        return sample.outputs[rows[:size]]

    a, b, mixed = at(design.rows(Role.A)), at(design.rows(Role.B)), at(hybrid)
    third = design.rows(Role.ZA, subset)
    if index.kind == Kind.TOTAL:
        numerator = (b - mixed) ** 2 / 2
    else:
        numerator = (a - at(third) if third[size - 1] >= 0 else a) * (mixed - b)
    top, square = integral_and_bound(numerator @ weights), integral_and_bound(a**2 @ weights)
    return index_range(top, square, integral_and_bound(a), weights)
