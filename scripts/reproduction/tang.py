"""Tang's (1993) Latin hypercubes on orthogonal arrays: thesis section 1.2.4."""

import numpy as np
import pandas as pd
from benchmarks.models.case import Case
from benchmarks.models.functions import BRATLEY_6, G_6
from benchmarks.repetitions import plan_for

from reproduction import drawing
from reproduction.checks import claim, lower, similar
from reproduction.criteria import cube, is_latin, overall, points_of
from reproduction.estimates import point_estimates
from reproduction.items import Effort, Item, Result
from sobolrep.designs.blocks import Role
from sobolrep.designs.plan import Plan
from sobolrep.kinds import Kind

LEVELS = (7, 16, 31)
METHODS = {"Tang": "tang-lhs", "Latin hypercube": "lhs"}


def _plan(case: Case, name: str, seed: int) -> Plan:
    return plan_for(case, seed, method=METHODS[name])


def _errors(case: Case, name: str, q: int, seed: int) -> float:
    found = point_estimates(case, _plan(case, name, seed), 2 * q * q, Kind.FIRST)
    return float(np.abs(found - case.exact.first).mean())


def hypercubes_on_arrays(effort: Effort) -> Result:
    q, seeds, names = LEVELS[0], range(effort.repetitions(40)), list(METHODS)
    designs = {n: [_plan(cube(3), n, seed).start(2 * q * q) for seed in seeds] for n in names}
    both = [points_of(designs["Tang"][0], role) for role in (Role.A, Role.B)]
    faces = [np.delete(np.floor(q * x), axis, 1) for x in both for axis in range(3)]
    # The integral of a pure interaction is 0, and a plain hypercube does nothing for it.
    misses = [
        np.array([(points_of(d)[:, :2] - 0.5).prod(axis=1).mean() ** 2 for d in designs[name]])
        for name in names
    ]
    checks = [
        claim("both designs are Latin hypercubes", all(map(is_latin, both))),
        claim(
            "each pair of inputs has a point in every cell of the array",
            all(len(np.unique(face, axis=0)) == q * q for face in faces),
        ),
        lower("it integrates an interaction better than a Latin hypercube", *misses),
    ]
    rows = [
        (case.name, name, 2 * q * q, seed, _errors(case, name, q, seed))
        for case in (G_6, BRATLEY_6)
        for name in names
        for q in LEVELS
        for seed in seeds
    ]
    data = pd.DataFrame(rows, columns=["model", "design", "n", "seed", "mean error"])
    figure, (square, *panels) = drawing.panels(3)
    drawing.unit_square(square, q, f"{q * q} points")
    square.plot(*both[0][:, :2].T, "o", ms=3)
    for axes, (model, part) in zip(panels, data.groupby("model", sort=False), strict=True):
        drawing.log_curves(axes, part, "design", "n", "mean error")
        axes.set(title=model, xlabel="runs")
        errors = (overall(part, name, "mean error") for name in names)
        checks.append(similar(f"{model}: first-order indices gain nothing of note", *errors))
    return Result(data, checks, figure, "The thesis names no model for its claim; we chose two.")


ITEMS = [Item("thesis-section-1.2.4", "Tang's hypercubes on arrays", hypercubes_on_arrays)]
