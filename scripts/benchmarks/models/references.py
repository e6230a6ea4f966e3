"""Reference indices for models that we have only as functions to call."""

import json
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from analytic.separable import ExactIndices, Separable
from scipy import linalg, special
from scipy.stats import qmc

from sobolrep.arrays import Floats
from sobolrep.factors.space import Space

Model = Callable[[Floats], Floats]

STORE = Path(__file__).with_name("references.json")
_SCRAMBLINGS = 8
_DECIMALS = 7
_MOST_FOR_PAIRS = 10  # factors


class Reference(NamedTuple):
    indices: ExactIndices  # with no closed ones for many factors
    noise: float
    error: float  # the largest of a first-order index: a standard error, or a gap between grids


@cache
def stored(name: str) -> Reference:
    """As `scripts/benchmark.py references` wrote it."""
    entry = json.loads(STORE.read_text())[name]
    indices = ExactIndices(*(np.array(entry[kind]) for kind in ("first", "closed", "total")))
    return Reference(indices, entry["noise"], entry["error"])


def by_tensor_quadrature(model: Model, space: Space, nodes: Sequence[int]) -> ExactIndices:
    """For smooth models of a few independent inputs; `nodes` is a count for each."""
    rules = (_gauss_rule(m, count) for m, count in zip(space.marginals, nodes, strict=True))
    axes, weights = zip(*rules, strict=True)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    mass = reduce(np.multiply.outer, weights)
    y = model(grid).reshape(mass.shape)
    y = y - (y * mass).sum()

    def closed(subset: Sequence[int]) -> float:
        others = tuple(i for i in range(len(axes)) if i not in subset)
        return float(((y * mass).sum(axis=others) ** 2 / mass.sum(axis=others)).sum())

    return _collect(closed, len(axes))


def _gauss_rule(marginal: Any, count: int) -> tuple[Floats, Floats]:
    """Values and their masses."""
    if not marginal.bounded:
        scores, masses = np.polynomial.hermite_e.hermegauss(count)
        return marginal.quantile(special.ndtr(scores)), masses / masses.sum()
    smooth_quantile = marginal.law.distribution in ("uniform", "loguniform")
    points, masses = special.roots_legendre(count if smooth_quantile else 1000)
    values, masses = marginal.quantile((points + 1) / 2), masses / masses.sum()
    if smooth_quantile:
        return values, masses
    # Other laws need a rule of their own, which Lanczos' recurrence condenses from a fine one.
    diagonal, beside, previous, vector = [], [0.0], 0 * masses, np.sqrt(masses)
    for _ in range(count):
        diagonal.append(values @ vector**2)
        following = (values - diagonal[-1]) * vector - beside[-1] * previous
        beside.append(np.linalg.norm(following))
        previous, vector = vector, following / beside[-1]
    nodes, vectors = linalg.eigh_tridiagonal(diagonal, beside[1:-1])
    return nodes, vectors[0] ** 2


def _slice(model: Model, space: Space, moved: dict[int, Floats | float]) -> Floats:
    """The model with the `moved` inputs at these quantiles, and the others at one fixed point."""
    units = np.broadcast_arrays(*(moved.get(i, [0.2]) for i in range(len(space.marginals))))
    columns = [m.quantile(unit) for m, unit in zip(space.marginals, units, strict=True)]
    return model(np.column_stack(columns))


def of_a_product(model: Model, space: Space) -> ExactIndices:
    """For a product of one-input functions, which its slices through one point reveal."""
    at, count = partial(_slice, model, space), len(space.marginals)
    return Separable(count, [{i: lambda u, i=i: at({i: u}) / at({}) for i in range(count)}]).exact


def of_a_sum(model: Model, space: Space, pairs: Sequence[tuple[int, int]]) -> ExactIndices:
    """Likewise for a sum of one-input functions, and of one product for each of `pairs`."""
    at, count = partial(_slice, model, space), len(space.marginals)

    def joint(i: int, k: int, u: Floats | float = 0.9, v: Floats | float = 0.9) -> Floats:
        return at({i: u, k: v}) - at({i: u}) - at({k: v}) + at({})

    alone = [{i: lambda u, i=i: at({i: u}) - at({})} for i in range(count)]
    together = [
        {i: partial(joint, i, k), k: lambda v, i=i, k=k: joint(k, i, v) / joint(i, k)}
        for i, k in pairs
    ]
    return Separable(count, [*alone, *together]).exact


def by_two_grids(model: Model, space: Space, nodes: Sequence[int]) -> dict[str, object]:
    """A reference to store, whose error is its distance from that of a coarser grid.

    One node is for an inert input and two for a linear one, so those counts stay as they are.
    """
    fewer = [count - max(1, count // 5) if count > 2 else count for count in nodes]
    fine, coarse = (by_tensor_quadrature(model, space, counts) for counts in (nodes, fewer))
    error = max(np.abs(fine.first - coarse.first).max(), 10.0**-_DECIMALS)
    return {"nodes": list(nodes), "error": float(f"{error:.2g}"), "noise": 0.0} | {
        kind: getattr(fine, kind).clip(0).round(_DECIMALS).tolist()
        for kind in ("first", "total", "closed")
    }


def by_sobol_points(model: Model, space: Space, digits: int) -> dict[str, object]:
    """A reference to store, from 2^digits rows in each of Saltelli's matrices."""
    size = 2**digits // _SCRAMBLINGS
    parts = np.array([_variances(model, space, size, seed) for seed in range(_SCRAMBLINGS)])
    shares, count = parts[:, 1:] / parts[:, :1], len(space.factors)
    values = (parts[:, 1:].sum(axis=0) / parts[:, 0].sum()).round(_DECIMALS).tolist()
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

    def with_one(factor: int, donor: Floats, base: Floats) -> Floats:
        return model(np.where(space.factor_of_input == factor, donor, base))

    changes = np.array([with_one(factor, a, b) - at_b for factor in range(count)])
    total = np.mean(changes**2, axis=1) / 2
    # Saltelli's product is the sharper for small indices, and Jansen's square for large ones.
    jansen = variance - np.mean((at_a - at_b - changes) ** 2, axis=1) / 2
    first = np.where(total < variance / 2, changes @ (at_a - mean) / size, jansen)
    few, paired = slice(size // 4), range(count if count <= _MOST_FOR_PAIRS else 0)
    others = [with_one(factor, b[few], a[few]) - at_a[few] for factor in paired]
    closed = [
        first[i] + first[j] + np.mean(changes[i, few] * others[j])
        for i, j in combinations(paired, 2)
    ]
    return [variance, np.mean((at_a - model(a)) ** 2) / 2, *first, *total, *closed]


def _collect(closed: Callable[[Sequence[int]], float], count: int) -> ExactIndices:
    factors = range(count)
    variance = closed(factors)
    return ExactIndices(
        first=np.array([closed([f]) for f in factors]) / variance,
        closed=np.array([closed(pair) for pair in combinations(factors, 2)]) / variance,
        total=1 - np.array([closed([g for g in factors if g != f]) for f in factors]) / variance,
    )
