"""EGO beside random search and differential evolution, and the procedure on the stand-in model."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from analytic import functions
from scipy import optimize

from benchmarks.calibrated import LAND_USE, calibrated, land_use
from benchmarks.markdown import print_table
from benchmarks.models.case import numbered, uniform
from benchmarks.references import Model
from benchmarks.repetitions import in_parallel
from sobolrep.arrays import Floats
from sobolrep.models.land_use import PLANTED


@dataclass(frozen=True)
class Problem:
    name: str
    model: Model
    bounds: list[tuple[float, float]]
    minimum: float
    within: float
    budget: int


PROBLEMS = [
    Problem("Branin", functions.branin, [(-5, 10), (0, 15)], functions.BRANIN_MINIMUM, 0.01, 40),
    Problem("Hartmann-6", functions.hartmann, [(0, 1)] * 6, functions.HARTMANN_MINIMUM, 0.1, 120),
]


def ego(problem: Problem, seed: int) -> Floats:
    spec = numbered(*(uniform(*ends) for ends in problem.bounds))
    spec["calibrate"] = {
        "minimize": "y",
        "select": list(spec["inputs"]),
        "max_runs": problem.budget,
    }
    return np.array(calibrated(spec, lambda x: problem.model(x.to_numpy()), seed).progress)


def random_search(problem: Problem, seed: int) -> Floats:
    low, high = np.transpose(problem.bounds)
    return problem.model(np.random.default_rng(seed).uniform(low, high, (problem.budget, len(low))))


def differential_evolution(problem: Problem, seed: int) -> Floats:
    """With a small population: the default one would use up the budget before it evolved."""
    values: list[float] = []

    def recorded(x: Floats) -> float:
        values.append(problem.model(x[None])[0])
        return values[-1]

    optimize.differential_evolution(
        recorded,
        problem.bounds,
        popsize=3,
        maxiter=problem.budget // 5,
        tol=0,
        polish=False,
        rng=seed,
    )
    return np.array(values[: problem.budget])


def rows(seeds: int) -> Iterator[list[object]]:
    for problem in PROBLEMS:
        for search in (ego, random_search, differential_evolution):
            gaps = [
                values - problem.minimum
                for values in in_parallel(partial(search, problem), range(seeds))
            ]
            needed = np.array(
                [
                    np.argmax(gap <= problem.within) + 1 if gap.min() <= problem.within else np.inf
                    for gap in gaps
                ]
            )
            median = (
                f"{np.median(needed):g}" if np.median(needed) < np.inf else f"over {problem.budget}"
            )
            reached = f"{np.isfinite(needed).sum()} of {seeds}"
            yield [
                f"{problem.name}, within {problem.within}",
                search.__name__.replace("_", " "),
                median,
                reached,
                np.median([gap.min() for gap in gaps]),
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = parser.parse_args().seeds
    print_table(
        "Runs to come near the minimum, the start included",
        ["problem", "search", "median runs", "reached", "median final gap"],
        rows(seeds),
    )
    results = in_parallel(partial(calibrated, LAND_USE, land_use), range(seeds))
    gains = [result.gain for result in results]
    planted = f"{sum(result.selected == PLANTED for result in results)} of {seeds}"
    summary = [
        planted,
        f"{np.median(gains):.1%}",
        f"{min(gains):.1%}",
        f"{np.median([result.runs for result in results]):g}",
    ]
    print_table(
        "The stand-in land-use model",
        ["selects the planted inputs", "median cut in variance", "least cut", "median runs"],
        [summary],
    )
