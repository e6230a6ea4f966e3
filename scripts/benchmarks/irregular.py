"""Intervals from rows that are no random sample: grids, Morris, FAST, chains and optimisers."""

import argparse
import warnings
from collections.abc import Callable
from itertools import product

import numpy as np
from SALib.sample import fast_sampler, morris
from scipy import optimize, signal, special

import sobolrep
from benchmarks.drawn.models import Model, draw_model
from benchmarks.markdown import print_table
from sobolrep.arrays import Floats

_INPUTS = 4
_PROBLEM = {"num_vars": _INPUTS, "names": list("abcd"), "bounds": [[0, 1]] * _INPUTS}
_UNSEEN = {"rough", "heavy tail"}  # shapes that no rows without pairs show well
_MEMORY = 0.6  # the correlation of a chain's neighbouring rows


def grid(levels: Floats) -> Floats:
    return np.array(list(product(levels, repeat=_INPUTS)))


def chain(rng: np.random.Generator) -> Floats:
    steps = rng.normal(0, np.sqrt(1 - _MEMORY**2), (1100, _INPUTS))
    return special.ndtr(signal.lfilter([1], [1, -_MEMORY], steps, axis=0)[100:])


def optimisers_log(model: Model, rng: np.random.Generator) -> Floats:
    tried = []

    def objective(ranks: Floats) -> float:
        tried.append(ranks.copy())
        return float(model.without_noise(ranks[None])[0])

    bounds = [(0, 1)] * _INPUTS
    optimize.differential_evolution(objective, bounds, maxiter=7, polish=False, tol=0, rng=rng)
    return np.array(tried)


# Each gives the ranks of its rows.
DESIGNS: dict[str, Callable[[Model, np.random.Generator], Floats]] = {
    "500 independent rows": lambda _, rng: rng.random((500, _INPUTS)),
    "grid of 3 levels": lambda *_: grid(np.linspace(0, 1, 3)),
    "grid of 5 levels": lambda *_: grid(np.linspace(0, 1, 5)),
    "5 Gauss nodes": lambda *_: grid((special.roots_legendre(5)[0] + 1) / 2),
    "Morris, 40 paths": lambda _, rng: morris.sample(_PROBLEM, 40, seed=int(rng.integers(1e9))),
    "FAST": lambda _, rng: fast_sampler.sample(_PROBLEM, 129, seed=int(rng.integers(1e9))),
    "optimiser's log": optimisers_log,
    "Markov chain": lambda _, rng: chain(rng),
    "Markov chain, no spec": lambda _, rng: chain(rng),
}


def uniform_model(rng: np.random.Generator) -> Model:
    while True:
        model = draw_model(rng, _INPUTS)
        if not model.groups and all(law["distribution"] == "uniform" for law in model.laws):
            return model


def trial(design: str, seed: int) -> Floats | None:
    """For each first-order index: is it covered, how wide is it, and is its model plain?"""
    rng = np.random.default_rng(seed)
    model = uniform_model(rng)
    ranks = DESIGNS[design](model, rng)
    inside = np.clip(ranks, 0.001, 0.999)  # a drawn curve may be infinite at an end
    y = model.without_noise(inside) + rng.normal(0, model.noise_sd, len(ranks))
    spec = None if design.endswith("no spec") else model.spec
    try:
        with warnings.catch_warnings(action="ignore"):
            table = sobolrep.estimate(model.rows_at(ranks), y, spec, jobs=1).indices
    except sobolrep.InputError:
        return None
    first = table[table["kind"] == "first"]
    truth = np.array([model.index("first", {name}) for name in first["factor"]])
    covered = (first["low"] - 1e-6 <= truth) & (truth <= first["high"] + 1e-6)
    is_plain = not model.shapes(set(model.names)) & _UNSEEN
    return np.column_stack([covered, first["high"] - first["low"], [is_plain] * len(truth)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--rows", nargs="+", choices=DESIGNS, default=DESIGNS)
    arguments = parser.parse_args()
    seeds, rows = range(arguments.first_seed, arguments.first_seed + arguments.models), []
    for design in arguments.rows:
        found = [answer for seed in seeds if (answer := trial(design, seed)) is not None]
        covered, width, is_plain = np.vstack(found or [[np.nan] * 3]).astype(float).T
        shares = [covered.mean(), covered[is_plain == 1].mean()]
        rows.append([design, len(seeds) - len(found), *shares, np.median(width)])
    header = ["rows", "refused", "covered", "without ripples or heavy tails", "median width"]
    print_table(f"{len(seeds)} drawn models", header, rows)
