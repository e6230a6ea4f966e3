"""Joint laws that live on a simplex: ordered chains, and shares of a total."""

from collections.abc import Sequence

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.factors.joint_laws import JointLaw, sobol_points
from sobolrep.factors.marginals import EDGE, Marginal
from sobolrep.spec.schema import ChainSampling


def ordered_from_unit(unit: Floats) -> Floats:
    """A smooth map from the cube onto 0 <= x1 <= ... <= xk <= 1 that keeps uniform points uniform.

    The largest of k uniform values is U^(1/k), and the others are uniform below it.
    """
    ranks = np.arange(unit.shape[1], 0, -1)
    return np.cumprod(unit ** (1 / ranks), axis=1)[:, ::-1]


def unit_from_ordered(ordered: Floats) -> Floats:
    descending = np.maximum(ordered[:, ::-1], EDGE)
    above = np.column_stack([np.ones(len(ordered)), descending[:, :-1]])
    return np.asarray((descending / above) ** np.arange(ordered.shape[1], 0, -1))


def subdivided_simplex(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """One uniform point in each of `size` random cells of the ordered simplex.

    Gilquin, Prieur and Arnaud (2015), algorithm 2, without listing the cells. Of the k! simplices
    in each of the alpha^k sub-cubes, take the one with ascending offsets: sorting the coordinates
    carries these, one to one, onto the alpha^k cells of the ordered simplex.
    """
    alpha = round(size ** (1 / dimension))
    alpha += alpha**dimension < size
    if alpha**dimension < 2**62:
        cells = rng.choice(alpha**dimension, size, replace=False)
        corners = cells[:, None] // alpha ** np.arange(dimension) % alpha
    else:  # so many cells that none is drawn twice
        corners = rng.integers(alpha, size=(size, dimension))
    offsets = np.sort(rng.random((size, dimension)), axis=1)
    return np.sort((corners + offsets) / alpha, axis=1)


def ordered_points(
    size: int, dimension: int, sampling: ChainSampling, rng: np.random.Generator
) -> Floats:
    if sampling == "subdivision":
        return subdivided_simplex(size, dimension, rng)
    if sampling == "sorted-sobol":
        return np.sort(rng.permutation(sobol_points(size, dimension, rng)), axis=1)
    return np.sort(rng.random((size, dimension)), axis=1)


class Chain(JointLaw):
    """x1 <= x2 <= ..., all from one continuous law: its order statistics."""

    def __init__(self, ascending: Sequence[Marginal], sampling: ChainSampling) -> None:
        super().__init__(ascending)
        self.sampling: ChainSampling = sampling
        self.description = f"ordered chain, {sampling} sampling"

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        return self.marginals[0].quantile(ordered_from_unit(unit))

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        """Between two kept values, the others are a sorted sample of the law."""
        marginal = self.marginals[0]
        low = np.maximum.accumulate(np.where(kept, values, marginal.low), axis=1)
        high = np.minimum.accumulate(np.where(kept, values, marginal.high)[:, ::-1], axis=1)[
            :, ::-1
        ]
        return np.sort(np.where(kept, values, marginal.quantile_between(unit, low, high)), axis=1)

    def spread(self, size: int, rng: np.random.Generator) -> Floats:
        return unit_from_ordered(ordered_points(size, self.dimension, self.sampling, rng))


class Shares(JointLaw):
    """Uniform on corner + steps * w, where w >= 0 sums to 1 (`exact`) or to at most 1."""

    description = "uniform on a simplex"

    def __init__(
        self, marginals: Sequence[Marginal], corner: Floats, steps: Floats, *, exact: bool
    ) -> None:
        super().__init__(marginals, len(marginals) - exact)
        self.corner, self.steps = corner, steps

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        gaps = np.diff(ordered_from_unit(unit), axis=1, prepend=0, append=1)
        return self.corner + self.steps * gaps[:, : len(self.marginals)]

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        """Split what the kept shares leave among the others, uniformly at random.

        If the shares may sum to less than the whole, a part stays unclaimed.
        """
        left = 1 - ((values - self.corner) / self.steps * kept).sum(axis=1, keepdims=True)
        claims = -np.log(np.clip(unit, EDGE, 1 - EDGE)) * ~kept
        unclaimed = rng.exponential(size=left.shape)
        if self.dimension < len(self.marginals):  # the sum is fixed
            unclaimed[:] = 0
        whole = claims.sum(axis=1, keepdims=True) + unclaimed + 1e-300
        return np.where(kept, values, self.corner + self.steps * left * claims / whole)
