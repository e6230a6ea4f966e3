"""The nested designs themselves: figures 1 to 6 of the recursive paper."""

from math import isqrt

import numpy as np
import pandas as pd

from reproduction import drawing
from reproduction.checks import claim, lower, similar
from reproduction.criteria import Designs, cube, grown, is_latin, measured, overall, points_of
from reproduction.items import Effort, Item, Result
from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Role
from sobolrep.designs.galois import prime_power_from, prime_power_up_to
from sobolrep.designs.sobol import digital_net, generating_matrices

CRITERIA = ("maximin", "tree mean", "L2-star discrepancy")


def _fills_quadrants(points: Floats) -> bool:
    return bool(
        (
            np.bincount(np.floor(2 * points).astype(int) @ [1, 2], minlength=4) == len(points) // 4
        ).all()
    )


def nested_hypercube(_: Effort) -> Result:
    points = points_of(grown(cube(2), 0, (4, 8, 16), method="nested-lhs"))
    blocks, (figure, panels) = np.split(points, [4, 8]), drawing.panels(4)
    drawing.unit_square(panels[0], 16, "all blocks")
    for k, block in enumerate(blocks):
        drawing.unit_square(panels[k + 1], len(block), f"block {k + 1}")
        for axes in (panels[0], panels[k + 1]):
            axes.plot(*block.T, "o", color=f"C{k}")
    checks = [
        claim("each block is a Latin hypercube on its own grid", all(map(is_latin, blocks))),
        claim("so is each union of the first blocks", is_latin(points[:8]) and is_latin(points)),
    ]
    return Result(pd.DataFrame(points, columns=["x1", "x2"]), checks, figure)


def _are_shifts(q: int) -> bool:
    """Then rows that share their first two levels differ by one permutation of each other's."""
    points = points_of(grown(cube(4), 0, [4 * q * q], order=2, method="algebraic-oa", levels=q))
    first, *others = (np.unique(block, axis=0) for block in np.split(np.floor(q * points), 4))
    return all(
        len(set(zip(first[:, axis], block[:, axis], strict=True))) == q
        for block in others
        for axis in (2, 3)
    )


def nested_arrays(_: Effort) -> Result:
    design = grown(cube(3), 0, [27], order=2, method="algebraic-oa", levels=3)
    cells, (figure, panels) = (
        np.floor(3 * points_of(design)).astype(int),
        drawing.panels(3, projection="3d"),
    )
    for k, (axes, block) in enumerate(zip(panels, np.split(cells, 3), strict=True)):
        filled = np.zeros((3, 3, 3), dtype=bool)
        filled[tuple(block.T)] = True
        axes.voxels(filled, facecolors=f"C{k}", edgecolors="k", alpha=0.7)
        axes.set(title=f"block {k + 1}", xticks=range(4), yticks=range(4), zticks=range(4))
    faces = [
        len(np.unique(np.delete(block, axis, 1), axis=0))
        for block in np.split(cells, 3)
        for axis in range(3)
    ]
    drawn = points_of(grown(cube(4), 0, [16 * 6], order=2, method="accept-reject-oa", levels=4))
    checks = [
        claim(
            "accept-reject repeats no cell either",
            len(np.unique(np.floor(4 * drawn), axis=0)) == 16 * 6,
        ),
        claim("each algebraic block is the first with its levels shifted", _are_shifts(5)),
        claim("each block has strength 2", set(faces) == {9}),
        claim("the three blocks fill the 27 cells", len(np.unique(cells, axis=0)) == 27),
    ]
    return Result(pd.DataFrame(cells, columns=["x1", "x2", "x3"]), checks, figure)


def sobol_subset(_: Effort) -> Result:
    points, (figure, (axes,)) = digital_net(generating_matrices(2, 4))[8:] / 16, drawing.panels(1)
    drawing.unit_square(axes, 2, "")
    axes.plot(*points.T, "o")
    return Result(
        pd.DataFrame(points, columns=["x1", "x2"]),
        [claim("each quarter holds two points", _fills_quadrants(points))],
        figure,
    )


def replicated_sobol(_: Effort) -> Result:
    design = grown(cube(2), 0, [16], method="sobol")
    first, second, (figure, panels) = (
        points_of(design),
        points_of(design, Role.B),
        drawing.panels(3),
    )
    for axes, title in zip(panels, ("quarters", "values of x1", "values of x2"), strict=True):
        drawing.unit_square(axes, 2 if title == "quarters" else 1, title)
        axes.plot(*first.T, "o", *second.T, "^")
    panels[1].vlines(first[:, 0], 0, 1, "0.6", "dotted")
    panels[2].hlines(first[:, 1], 0, 1, "0.6", "dotted")
    checks = [
        claim(
            "both designs have as many points in each quarter",
            _fills_quadrants(first) and _fills_quadrants(second),
        ),
        claim(
            "both have the same values on each axis",
            np.array_equal(np.sort(first, axis=0), np.sort(second, axis=0)),
        ),
    ]
    return Result(
        pd.DataFrame(
            np.hstack([first, second]), columns=["x1", "x2", "x1 replicated", "x2 replicated"]
        ),
        checks,
        figure,
        "16 points. With 8, our replicated design leaves two quarters empty.",
    )


def _drawn(data: pd.DataFrame) -> drawing.Figure:
    figure, (closest, discrepancy, tree) = drawing.panels(3)
    drawing.log_curves(closest, data, "design", "n", "maximin")
    drawing.log_curves(discrepancy, data, "design", "n", "L2-star discrepancy")
    drawing.tree_plane(tree, data)
    return figure


def first_order_criteria(effort: Effort) -> Result:
    case, sizes = cube(5), [2**m for m in range(3, 11)]

    def designs(seed: int) -> Designs:
        rng, nested = (
            np.random.default_rng(seed),
            points_of(grown(case, seed, sizes, method="nested-lhs")),
        )
        for n in sizes:
            yield "uniform", n, rng.random((n, 5))
            yield "Latin hypercube", n, points_of(grown(case, 1000 * n + seed, [n], method="lhs"))
            yield "nested Latin hypercube", n, nested[:n]
            yield (
                "Sobol', columns permuted",
                n,
                rng.permuted(points_of(grown(case, seed, [n], method="sobol")), axis=0),
            )

    data, checks = measured(designs, effort.repetitions(20)), []
    for criterion in CRITERIA:
        plain, nested, sobol = (
            overall(data, name, criterion) for name in data["design"].unique()[1:]
        )
        checks.append(
            similar(f"{criterion}: nesting costs a Latin hypercube nothing", nested, plain)
        )
        checks.append(similar(f"{criterion}: permuted Sobol' points are no better", sobol, nested))
    nested, uniform = (
        overall(data, name, "L2-star discrepancy") for name in ("nested Latin hypercube", "uniform")
    )
    checks.append(lower("discrepancy: a nested hypercube beats uniform points", nested, uniform))
    return Result(data, checks, _drawn(data))


def second_order_criteria(effort: Effort) -> Result:
    case, sizes = cube(5), [blocks * 64 for blocks in (3, 5, 8, 11, 15, 18)]

    def designs(seed: int) -> Designs:
        rng = np.random.default_rng(seed)
        nested = {
            name: points_of(grown(case, seed, sizes[-1:], order=2, method=f"{name}-oa", levels=8))
            for name in ("accept-reject", "algebraic")
        }
        for n in sizes:
            q = min(
                prime_power_up_to(isqrt(n)),
                prime_power_from(isqrt(n) + 1),
                key=lambda q, n=n: abs(q * q - n),
            )
            yield "uniform", n, rng.random((n, 5))
            yield "one array", n, points_of(grown(case, seed, [q * q], order=2, method="oa"))
            yield from ((name, n, points[:n]) for name, points in nested.items())

    data = measured(designs, effort.repetitions(20))
    closest, tree, discrepancy = (
        {name: overall(data, name, c) for name in data["design"].unique()} for c in CRITERIA
    )
    checks = [
        lower(
            "maximin: accept-reject is worse than algebraic",
            closest["accept-reject"],
            closest["algebraic"],
            too_few=effort.quick,
        ),
        lower(
            "discrepancy: algebraic is better than accept-reject",
            discrepancy["algebraic"],
            discrepancy["accept-reject"],
            too_few=effort.quick,
        ),
        lower("maximin: one array is best", closest["algebraic"], closest["one array"]),
        lower("discrepancy: one array is best", discrepancy["one array"], discrepancy["algebraic"]),
        similar(
            "spanning tree: both nested arrays are alike", tree["algebraic"], tree["accept-reject"]
        ),
    ]
    return Result(
        data,
        checks,
        _drawn(data),
        "The single array has the prime power of levels whose square is nearest to n.",
    )


ITEMS = [
    Item("recursive-figure-1", "A nested Latin hypercube with three blocks", nested_hypercube),
    Item("recursive-figure-2", "Three nested orthogonal arrays", nested_arrays),
    Item("recursive-figure-3", "Points 8 to 15 of the Sobol' sequence", sobol_subset),
    Item(
        "recursive-figure-4",
        "Criteria of the designs for first-order indices",
        first_order_criteria,
    ),
    Item("recursive-figure-5", "A Sobol' design and its replicate", replicated_sobol),
    Item(
        "recursive-figure-6",
        "Criteria of the designs for second-order indices",
        second_order_criteria,
    ),
]
