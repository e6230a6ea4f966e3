"""Reference indices by brute force, for models that are not sums of products."""

import json
from collections.abc import Callable, Sequence
from functools import cache, reduce
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from analytic.separable import ExactIndices
from scipy import special
from scipy.stats import qmc

from sobolrep.arrays import Floats
from sobolrep.factors.space import Space

Model = Callable[[Floats], Floats]

STORE = Path(__file__).with_name("references.json")
_SCRAMBLINGS = 8
_MOST_FOR_PAIRS = 10  # factors


class Reference(NamedTuple):
    indices: ExactIndices  # with no closed ones for many factors
    noise: float
    error: float  # the largest standard error of a first-order index


@cache
def stored(name: str) -> Reference:
    """As `scripts/benchmark.py references` wrote it."""
    entry = json.loads(STORE.read_text())[name]
    indices = ExactIndices(*(np.array(entry[kind]) for kind in ("first", "closed", "total")))
    return Reference(indices, entry["noise"], entry["error"])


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


def by_sobol_points(model: Model, space: Space, digits: int) -> dict[str, object]:
    """A reference to store, from 2^digits rows in each of Saltelli's matrices."""
    size = 2**digits // _SCRAMBLINGS
    parts = np.array([_variances(model, space, size, seed) for seed in range(_SCRAMBLINGS)])
    shares, count = parts[:, 1:] / parts[:, :1], len(space.factors)
    values = (parts[:, 1:].sum(axis=0) / parts[:, 0].sum()).round(7).tolist()
    return {
        "rows": 2**digits,
        "error": float(
            f"{shares[:, 1 : 1 + count].std(axis=0, ddof=1).max() / _SCRAMBLINGS**0.5:.2g}"
        ),
        "noise": values[0],
        "first": values[1 : 1 + count],
        "total": values[1 + count : 1 + 2 * count],
        "closed": values[1 + 2 * count :],
    }


def _variances(model: Model, space: Space, size: int, seed: int) -> list[float]:
    """Of the output, of its noise, and behind each first-order, total and closed index."""
    rng, count = np.random.default_rng(seed), len(space.factors)
    unit = qmc.Sobol(2 * space.dimension, rng=rng).random(size)
    a, b = (space.values(half, rng) for half in (unit[:, 0::2], unit[:, 1::2]))
    at_a, at_b = model(a), model(b)
    variance, mean = np.append(at_a, at_b).var(), np.append(at_a, at_b).mean()

    def closed_and_total(subset: Sequence[int]) -> tuple[float, float]:
        mixed = model(np.where(np.isin(space.factor_of_input, subset), a, b))
        total = np.mean((at_b - mixed) ** 2) / 2
        if total < variance / 2:  # Saltelli's product is the sharper for small indices
            return np.mean((at_a - mean) * (mixed - at_b)), total
        return variance - np.mean((at_a - mixed) ** 2) / 2, total

    first, total = zip(*(closed_and_total([factor]) for factor in range(count)), strict=True)
    pairs = combinations(range(count * (count <= _MOST_FOR_PAIRS)), 2)
    noise = np.mean((at_a - model(a)) ** 2) / 2
    return [variance, noise, *first, *total, *(closed_and_total(pair)[0] for pair in pairs)]


def _collect(closed: Callable[[Sequence[int]], float], count: int) -> ExactIndices:
    factors = range(count)
    variance = closed(factors)
    return ExactIndices(
        first=np.array([closed([f]) for f in factors]) / variance,
        closed=np.array([closed(pair) for pair in combinations(factors, 2)]) / variance,
        total=1 - np.array([closed([g for g in factors if g != f]) for f in factors]) / variance,
    )
