"""Figure 1 of the paper on replicated Sobol' designs."""

import numpy as np
from scipy.stats import qmc

from reproduction import drawing
from reproduction.criteria import Designs, cube, grown, measured, overall, points_of
from reproduction.items import Effort, Item, Result, lower, mean_of

SIZES = [2**m for m in range(8, 13)]
DISCREPANCY = "L2-star discrepancy"
OPTIMISED = "optimised Latin hypercube"


def criteria(effort: Effort) -> Result:
    case = cube(6)

    def designs(seed: int) -> Designs:
        doubling = points_of(grown(case, seed, SIZES, method="sobol"))
        adding = points_of(
            grown(
                case, seed, SIZES[-1:], method="additive-sobol", block_size=256, fresh_values=False
            )
        )
        yield from (("multiplicative", n, doubling[:n]) for n in SIZES)
        yield from (("additive", n, adding[:n]) for n in sorted([*SIZES, 768, 1536, 3072]))
        if seed < effort.repetitions(2, 4):  # these take long, and vary little
            yield from (
                (OPTIMISED, n, qmc.LatinHypercube(6, optimization="random-cd", rng=seed).random(n))
                for n in SIZES
            )

    data, (figure, panels) = measured(designs, effort.repetitions(6)), drawing.panels(2)
    for axes, criterion in zip(panels, (DISCREPANCY, "maximin"), strict=True):
        drawing.log_curves(axes, data, "design", "n", criterion)
    doubling = data[data["design"] == "multiplicative"].pivot_table(DISCREPANCY, "n", "seed")
    slopes = np.polyfit(np.log(SIZES), np.log(doubling.to_numpy()), 1)[0]
    shared = data[data["n"].isin(SIZES)]
    multiplicative, additive, optimised = (
        overall(shared, name, DISCREPANCY) for name in data["design"].unique()
    )
    checks = [
        mean_of(
            "slope of the multiplicative design's discrepancy", -0.72, slopes, 0.005
        ).known_to_differ(
            "The slope depends on the generating matrices, which may differ.",
            when=abs(slopes.mean() + 0.72) < 0.03,
        ),
        lower("discrepancy: multiplicative beats additive", multiplicative, additive),
        lower(
            "discrepancy: multiplicative beats the optimised hypercube", multiplicative, optimised
        ),
        lower(
            "discrepancy: additive beats the optimised hypercube", additive, optimised
        ).known_to_differ("Our hypercube is optimised for a discrepancy, so it is a harder rival."),
        lower(
            "maximin: multiplicative beats additive",
            *(overall(shared, name, "maximin") for name in ("additive", "multiplicative")),
        ),
    ]
    remark = (
        "The paper does not name its optimiser. Ours is SciPy's, for the centred discrepancy; "
        "SciPy has none for maximin."
    )
    return Result(data, checks, figure, remark)


ITEMS = [
    Item("sequences-figure-1", "Multiplicative and additive replicated Sobol' designs", criteria)
]
