"""Latin hypercubes improved for one criterion, by swapping two entries of a column at a time.

SciPy optimises for neither of the two criteria that the sequences paper uses.
"""

from abc import abstractmethod

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Design, Replicates
from sobolrep.designs.latin import LatinHypercubes

SWAPS = 2000  # tried in each block; the paper names no optimiser, so the number is our choice
_SHARPNESS = 50  # the sum of distance^-50 ranks designs as maximin does, and breaks its ties
_NEAR = 5  # times the least squared distance; the terms of farther points are lost in rounding
_LEAST_SQUARE = 1e-12  # of a distance; the power of a smaller one would overflow


class OptimisedHypercubes(LatinHypercubes):
    """Try random swaps in A, and keep those that lower a cost.

    B is a random replicate, so it is not optimised. Nor is a block with regard to earlier ones.
    """

    @staticmethod
    @abstractmethod
    def cost(points: Floats, rows: list[int]) -> float:
        """The criterion's terms that involve these two rows, less the one between them."""

    def caveat(self, design: Design) -> str:
        return (
            "Optimising a hypercube makes its inputs depend on each other, most of all with few "
            "rows and many inputs. That can bias the indices, and the intervals do not allow "
            "for it. The default design has no such bias."
        )

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, first = self._optimised(self.space.spread(room, rng), rng), self.in_order(room)
        second = self.without_repeats(first, self.shuffled(room, rng), rng)
        return Replicates(1, unit, first, second)

    def _optimised(self, unit: Floats, rng: np.random.Generator) -> Floats:
        points, size = np.array(unit, order="F"), len(unit)
        # The axes of a factor move together, which keeps its joint law.
        axes_of = [np.flatnonzero(self.space.factor_of_axis == j) for j in range(self.factors)]
        trials = rng.integers([size, size - 1, self.factors], size=(SWAPS, 3))
        for row, step, factor in trials.tolist():
            rows = [row, (row + 1 + step) % size]
            cells = np.ix_(rows, axes_of[factor])
            before, values = self.cost(points, rows), points[cells]
            points[cells] = values[::-1]
            if self.cost(points, rows) >= before:
                points[cells] = values
        return np.ascontiguousarray(points)


class MaximinHypercubes(OptimisedHypercubes):
    title = "replicated Latin hypercubes, optimised for maximin"

    @staticmethod
    def cost(points: Floats, rows: list[int]) -> float:
        steps = points.T[:, rows, None] - points.T[:, None]
        squares = np.einsum("aij,aij->ij", steps, steps)
        squares[:, rows] = np.inf
        near = squares[squares <= _NEAR * squares.min()]
        return float((np.maximum(near, _LEAST_SQUARE) ** (-_SHARPNESS / 2)).sum())


class DiscrepancyHypercubes(OptimisedHypercubes):
    title = "replicated Latin hypercubes, optimised for L2-star discrepancy"

    @staticmethod
    def cost(points: Floats, rows: list[int]) -> float:
        """From Warnock's formula for the squared L2-star discrepancy, times n^2."""
        size, dimension = points.shape
        own = points[rows]
        beyond = 1 - points.T
        shared = np.minimum(beyond[:, rows, None], beyond[:, None]).prod(axis=0)
        shared[:, rows] *= np.eye(2) / 2
        alone = size * 2.0 ** (1 - dimension) * (1 - own**2).prod(axis=1)
        return float(2 * shared.sum() - alone.sum())
