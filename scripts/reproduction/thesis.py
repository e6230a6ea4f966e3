"""Collisions (tables A.1 and A.2), and chapter 6's figures on the stand-in land-use model."""

from functools import partial

import numpy as np
import pandas as pd
from benchmarks.calibrated import LAND_USE, calibrated, land_use

import sobolrep
from reproduction import drawing
from reproduction.checks import Measured, claim, number, stand_in_claim
from reproduction.criteria import cube, grown
from reproduction.items import Effort, Item, Result
from sobolrep.diagnostics.collisions import count_collisions
from sobolrep.models.land_use import PLANTED

# The chance of a collision, by the number of inputs and then by n or by q.
SIZES = {1: (50, 100, 250, 500, 750, 1000), 2: (7, 11, 16, 23, 29, 32)}
COLLISIONS = {
    1: {
        5: (0.077, 0.039, 0.016, 0.008, 0.005, 0.004),
        10: (0.166, 0.086, 0.035, 0.018, 0.012, 0.009),
        15: (0.246, 0.131, 0.055, 0.028, 0.019, 0.014),
        20: (0.319, 0.174, 0.073, 0.037, 0.025, 0.019),
        25: (0.384, 0.214, 0.092, 0.047, 0.032, 0.024),
        30: (0.443, 0.253, 0.110, 0.056, 0.037, 0.028),
    },
    2: {
        5: (0.370, 0.249, 0.176, 0.125, 0.100, 0.091),
        10: (0.709, 0.533, 0.403, 0.299, 0.245, 0.224),
        15: (0.865, 0.710, 0.568, 0.439, 0.366, 0.338),
        20: (0.938, 0.820, 0.687, 0.551, 0.468, 0.435),
        25: (0.971, 0.888, 0.773, 0.640, 0.554, 0.518),
        30: (0.987, 0.931, 0.836, 0.712, 0.626, 0.589),
    },
}
STAND_IN = "On our stand-in land-use model, not on Tranus or the Mississippi data."
THRESHOLD = 0.1


def collisions(order: int, effort: Effort) -> Result:
    rows, checks, seeds = [], [], range(effort.repetitions(40, 400))
    for inputs, published in COLLISIONS[order].items():
        case = cube(inputs)
        for size, value in zip(SIZES[order], published, strict=True):
            if order == 2 and size < inputs - 1:
                continue
            settings = {"order": order, "method": ("lhs", "oa")[order - 1]}
            designs = (grown(case, seed, [size**order], **settings) for seed in seeds)
            counts = np.array([count_collisions(d, tuple(range(order))) for d in designs])
            ours = Measured.mean(np.divide(*counts.T))
            rows.append((inputs, size, value, ours.value))
            # The table is computed, not sampled, and some cells are cut off, not rounded.
            what = f"d = {inputs}, {'nq'[order - 1]} = {size}"
            checks.append(number(what, value, ours, ours.margin + 0.001))
    if order == 1:
        design = grown(cube(30), 0, [61], method="collision-free-lhs")
        found = sum(count_collisions(design, (factor,))[0] for factor in range(30))
        checks.append(claim("mapping A.2 leaves no collision at n = 2d + 1", found == 0))
    remark = ""
    if order == 2:
        remark = "The table also lists cells with q under d - 1, for which no array exists."
    return Result(
        pd.DataFrame(rows, columns=["inputs", "size", "published", "counted"]),
        checks,
        remark=remark,
    )


def land_use_indices(effort: Effort) -> Result:
    """In full, with the thesis' designs: hypercubes of 5,000 rows, and arrays of 67 levels."""
    spec = {key: LAND_USE[key] for key in ("inputs", "constants")}
    size, levels = (2500, 47) if effort.quick else (5000, 67)
    jobs = {"first": (1, "lhs", 2 * size), "interaction": (2, "oa", 2 * levels**2)}

    def indices(kind: str) -> pd.DataFrame:
        order, method, runs = jobs[kind]
        study = spec | {"order": order, "design": {"method": method, "runs": runs, "seed": 0}}
        table = sobolrep.analyze(
            study, lambda x: land_use(x)[["variance", "maximum"]], "pick-freeze"
        ).indices
        return table[(table["output"] == "(all)") & (table["kind"] == kind)]

    parts, (figure, panels) = list(map(indices, jobs)), drawing.panels(2)
    for axes, kind, rows in zip(panels, jobs, parts, strict=True):
        shown = rows.nlargest(12, "estimate")
        axes.errorbar(
            shown["factor"],
            shown["estimate"],
            [shown["estimate"] - shown["low"], shown["high"] - shown["estimate"]],
            fmt="o",
            ms=4,
        )
        axes.axhline(THRESHOLD, color="black", ls="dashed", lw=0.8)
        axes.set(ylabel=f"generalised {kind} index")
        axes.tick_params(axis="x", rotation=90)
    data = pd.concat(parts)[["kind", "factor", "estimate", "low", "high"]]
    selected = sorted(
        {
            name
            for label in data[data["estimate"] > THRESHOLD]["factor"]
            for name in label.split(":")
        }
    )
    return Result(
        data,
        [
            stand_in_claim(
                "beta, b10 and b11 pass the threshold, and no others",
                selected == sorted(PLANTED),
                ", ".join(selected),
            )
        ],
        figure,
        STAND_IN,
    )


def land_use_calibration(_: Effort) -> Result:
    result, (figure, panels) = calibrated(LAND_USE, land_use, seed=0), drawing.panels(2)
    data = pd.DataFrame({"ad hoc": result.before.outputs, "iterative": result.after.outputs}).loc[
        ["variance", "maximum"]
    ]
    for axes, (name, values) in zip(panels, data.iterrows(), strict=True):
        axes.margins(y=0.1)
        axes.bar_label(axes.bar(values.index, values, color=["black", "0.6"]), fmt="%.3g")
        axes.set(ylabel=f"{name} of normalised shadow prices")
    checks = [
        stand_in_claim(f"the {name} falls", after < before, f"{before:.3g} to {after:.3g}")
        for name, (before, after) in data.iterrows()
    ]
    return Result(data.reset_index(names="output"), checks, figure, STAND_IN)


ITEMS = [
    Item("thesis-table-A.1", "Collisions in replicated Latin hypercubes", partial(collisions, 1)),
    Item("thesis-table-A.2", "Collisions in replicated orthogonal arrays", partial(collisions, 2)),
    Item(
        "thesis-figure-6.4",
        "Generalised indices of the stand-in land-use model",
        land_use_indices,
    ),
    Item(
        "thesis-figure-6.5",
        "Shadow prices of the stand-in land-use model, before and after",
        land_use_calibration,
    ),
]
