"""Figure 1 of the paper on replicated Sobol' designs, and its version in the thesis, figure 5.1."""

import numpy as np
import pandas as pd

from reproduction import drawing
from reproduction.checks import Check, lower, mean_of
from reproduction.criteria import cube, grown, overall, points_of
from reproduction.items import Effort, Item, Result
from sobolrep.designs.optimised import SWAPS
from sobolrep.diagnostics import space_filling

SIZES = [2**m for m in range(8, 13)]
DISCREPANCY, MAXIMIN = "L2-star discrepancy", "maximin"
PLAIN, OPTIMISED = "Latin hypercube", "optimised hypercube"
CRITERIA = {
    DISCREPANCY: (space_filling.l2_star_discrepancy, "discrepancy-lhs"),
    MAXIMIN: (space_filling.maximin, "maximin-lhs"),
}
_CUBE = cube(6)


def _measured(seed: int, *, optimise: bool) -> list[tuple[object, ...]]:
    block = SIZES[0]
    doubling = points_of(grown(_CUBE, seed, SIZES, method="sobol"))
    settings = {"method": "additive-sobol", "block_size": block, "fresh_values": False}
    # The paper leaves these points on their grid.
    adding = np.floor(block * points_of(grown(_CUBE, seed, SIZES[-1:], **settings))) / block
    rows = []
    for n in SIZES:
        plain = points_of(grown(_CUBE, seed, [n], method="lhs"))
        for name, points in {"multiplicative": doubling, "additive": adding, PLAIN: plain}.items():
            rows.append((name, n, seed, *(of(points[:n]) for of, _ in CRITERIA.values())))
        if optimise:
            best = (
                of(points_of(grown(_CUBE, seed, [n], method=method)))
                for of, method in CRITERIA.values()
            )
            rows.append((OPTIMISED, n, seed, *best))
    return rows


def criteria(effort: Effort) -> Result:
    optimised = effort.repetitions(3, 30)  # these take long
    rows = [
        row
        for seed in range(effort.repetitions(10))
        for row in _measured(seed, optimise=seed < optimised)
    ]
    data = pd.DataFrame(rows, columns=["design", "n", "seed", *CRITERIA])
    figure, panels = drawing.panels(2)
    for axes, criterion in zip(panels, CRITERIA, strict=True):
        drawing.log_curves(axes, data, "design", "n", criterion)
    doubling = data[data["design"] == "multiplicative"].pivot_table(DISCREPANCY, "n", "seed")
    slopes = np.polyfit(np.log(SIZES), np.log(doubling.to_numpy()), 1)[0]

    def ranked(criterion: str, better: str, worse: str) -> Check:
        part = data[data["seed"] < optimised] if OPTIMISED in (better, worse) else data
        order = (better, worse) if criterion == DISCREPANCY else (worse, better)
        values = (overall(part, name, criterion) for name in order)
        too_few = effort.quick and (criterion, worse) == (MAXIMIN, "additive")
        return lower(f"{criterion}: {better} beats {worse}", *values, too_few=too_few)

    checks = [mean_of("slope of the multiplicative design's discrepancy", -0.72, slopes, 0.005)]
    for criterion in CRITERIA:
        checks += [
            ranked(criterion, "multiplicative", "additive"),
            ranked(criterion, "multiplicative", OPTIMISED),
            ranked(criterion, "additive", PLAIN),
        ]
    checks += [ranked(DISCREPANCY, "additive", OPTIMISED), ranked(MAXIMIN, OPTIMISED, "additive")]
    remark = (
        "One hypercube is optimised for each criterion. The paper does not name its optimiser; "
        f"ours tries {SWAPS:,} swaps. The thesis compares with the plain hypercube."
    )
    return Result(data, checks, figure, remark)


ITEMS = [
    Item("sequences-figure-1", "Multiplicative and additive replicated Sobol' designs", criteria)
]
