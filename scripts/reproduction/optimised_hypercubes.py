"""Latin hypercubes improved for one criterion, by swapping two entries of a column at a time.

SciPy optimises for neither of the two criteria that the sequences paper uses.
"""

from collections.abc import Callable

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import latin_hypercube

_SHARPNESS = 50  # the sum of distance^-50 ranks designs as maximin does, and breaks its ties

# The terms of a criterion that involve the given rows, less the one between these two. Lower wins.
Cost = Callable[[Floats, list[int]], float]


def discrepancy_cost(points: Floats, rows: list[int]) -> float:
    """From Warnock's formula for the squared L2-star discrepancy, times n^2."""
    size, dimension = points.shape
    own = points[rows]
    shared = (1 - np.maximum(own[:, None], points)).prod(axis=2)
    shared[:, rows] *= np.eye(2) / 2
    return float(2 * shared.sum() - size * 2.0 ** (1 - dimension) * (1 - own**2).prod(axis=1).sum())


def maximin_cost(points: Floats, rows: list[int]) -> float:
    squares = ((points[rows][:, None] - points) ** 2).sum(axis=2)
    squares[:, rows] = np.inf
    return float((squares ** (-_SHARPNESS / 2)).sum())


def optimised_hypercube(
    size: int, dimension: int, cost: Cost, swaps: int, rng: np.random.Generator
) -> Floats:
    """Try `swaps` random swaps, and keep those that lower the cost."""
    points = np.asfortranarray(latin_hypercube(size, dimension, rng))
    for _ in range(swaps):
        rows, column = rng.choice(size, 2, replace=False).tolist(), rng.integers(dimension)
        before = cost(points, rows)
        points[rows, column] = points[rows[::-1], column]
        if cost(points, rows) >= before:
            points[rows, column] = points[rows[::-1], column]
    return points
