"""Space-filling criteria of many designs, as one table."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from benchmarks.models.case import Case, numbered, uniform
from benchmarks.repetitions import plan_for

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Design, Role
from sobolrep.designs.plan import Plan
from sobolrep.diagnostics import space_filling

Designs = Iterable[tuple[str, int, Floats]]  # name, nominal size, points


def cube(dimension: int) -> Case:
    """Uniform inputs with no model."""
    return Case("cube", "", numbered(*[uniform()] * dimension), np.ravel, NotImplemented)


def grown(case: Case, seed: int, sizes: Iterable[int], **settings: object) -> Design:
    return grown_by(plan_for(case, seed, **settings), sizes)


def grown_by(plan: Plan, sizes: Iterable[int]) -> Design:
    """A design that is extended to each of `sizes` rows in turn."""
    design = Design(len(plan.space.factors))
    for size in sizes:
        design = plan.grow(design, 2 * size)
    return design


def points_of(design: Design, role: Role = Role.A) -> Floats:
    return design.gather(design.unit, np.arange(design.factors), design.rows(role))


def is_latin(points: Floats) -> bool:
    strata = np.sort(np.floor(points * len(points)), axis=0)
    return bool((strata == np.arange(len(points))[:, None]).all())


def measured(designs: Callable[[int], Designs], repetitions: int) -> pd.DataFrame:
    def once(seed: int) -> list[tuple[object, ...]]:
        rows = []
        for name, size, points in designs(seed):
            edges = space_filling.spanning_tree_edges(points)
            rows.append(
                (
                    name,
                    size,
                    seed,
                    edges.min(),
                    edges.mean(),
                    edges.std(),
                    space_filling.l2_star_discrepancy(points),
                )
            )
        return rows

    columns = [
        "design",
        "n",
        "seed",
        "maximin",
        "tree mean",
        "tree deviation",
        "L2-star discrepancy",
    ]
    return pd.DataFrame([row for seed in range(repetitions) for row in once(seed)], columns=columns)


def overall(data: pd.DataFrame, design: str, criterion: str) -> Floats:
    """For each repetition, the criterion's mean over sizes, each size given the same weight."""
    scaled = data[criterion] / data.groupby("n")[criterion].transform("mean")
    return scaled[data["design"] == design].groupby(data["seed"]).mean().to_numpy()
