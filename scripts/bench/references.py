"""Reference indices by brute force, for models that are not sums of products."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations

import numpy as np
from scipy import special
from scipy.stats import qmc

from sobolrep.arrays import Floats
from sobolrep.factors.space import Space
from sobolrep.models.separable import ExactIndices

Model = Callable[[Floats], Floats]


def by_tensor_quadrature(model: Model, space: Space, nodes: Sequence[int]) -> ExactIndices:
    """For smooth models of a few independent inputs; `nodes` is a count for each."""
    axes, weights = [], []
    for marginal, count in zip(space.marginals, nodes, strict=True):
        if marginal.bounded:
            points, masses = np.polynomial.legendre.leggauss(count)
            unit = (points + 1) / 2
        else:
            points, masses = np.polynomial.hermite_e.hermegauss(count)
            unit = special.ndtr(points)
        axes.append(marginal.quantile(unit))
        weights.append(masses / masses.sum())
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    mass = reduce(np.multiply.outer, weights)
    y = model(grid).reshape(mass.shape)
    y = y - (y * mass).sum()

    def closed(subset: Sequence[int]) -> float:
        others = tuple(i for i in range(len(axes)) if i not in subset)
        return float(((y * mass).sum(axis=others) ** 2 / mass.sum(axis=others)).sum())

    return _collect(closed, len(axes))


def by_sobol_points(model: Model, space: Space, digits: int = 20) -> ExactIndices:
    """Jansen's estimator on 2^digits scrambled Sobol' points: good to about 1e-4."""
    rng = np.random.default_rng(0)
    unit = qmc.Sobol(2 * space.dimension, rng=rng).random_base2(digits)
    a, b = (space.values(half, rng) for half in np.hsplit(unit, 2))
    y = model(a)

    def closed(subset: Sequence[int]) -> float:
        mixed = model(np.where(np.isin(space.factor_of_input, subset), a, b))
        return float(y.var() - np.mean((y - mixed) ** 2) / 2)

    return _collect(closed, len(space.factors))


def _collect(closed: Callable[[Sequence[int]], float], count: int) -> ExactIndices:
    factors = range(count)
    variance = closed(factors)
    return ExactIndices(
        first=np.array([closed([f]) for f in factors]) / variance,
        closed=np.array([closed(pair) for pair in combinations(factors, 2)]) / variance,
        total=1 - np.array([closed([g for g in factors if g != f]) for f in factors]) / variance,
    )
