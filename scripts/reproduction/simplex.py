"""Subdividing the ordered simplex: figure 1 and table 1 of the grouped paper."""

from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from reproduction.checks import claim, mean_of
from reproduction.items import Effort, Item, Result
from sobolrep.factors.simplex import ordered_points, subdivided_simplex

# For each n: the three order statistics under standard sampling, then under subdivision.
TABLE_1 = {
    100: (0.53, 0.56, 0.50, 0.80, 0.82, 0.76),
    250: (0.54, 0.53, 0.47, 0.82, 0.82, 0.75),
    500: (0.51, 0.48, 0.53, 0.93, 0.98, 0.93),
    1250: (0.49, 0.51, 0.52, 0.93, 0.96, 0.93),
    2500: (0.46, 0.47, 0.46, 0.93, 0.97, 0.95),
    3750: (0.46, 0.52, 0.50, 0.96, 0.98, 0.96),
    5000: (0.46, 0.49, 0.49, 0.92, 0.94, 0.93),
}


def subdivisions(_: Effort) -> Result:
    figure, alpha, rows, checks = Figure(figsize=(8, 4.2), layout="constrained"), 3, [], []
    for k in (2, 3):
        axes = figure.add_subplot(
            1, 2, k - 1, projection="3d" if k == 3 else None, title=f"k = {k}"
        )
        points = subdivided_simplex(alpha**k, k, np.random.default_rng(0))
        corners, fractions = np.divmod(alpha * points, 1)
        cells = set()
        for corner, fraction in zip(corners, fractions, strict=True):
            vertices = np.cumsum([corner, *np.eye(k)[np.argsort(-fraction)]], axis=0) / alpha
            cells.add(vertices.tobytes())
            for edge in combinations(vertices, 2):
                axes.plot(*np.transpose(edge), color="0.6", lw=0.5)
        axes.plot(*points.T, "o", ms=4)
        rows += [(k, *point) for point in points]
        checks.append(
            claim(f"k = {k}: each of the {alpha**k} cells holds one point", len(cells) == alpha**k)
        )
    return Result(pd.DataFrame(rows, columns=["k", "x1", "x2", "x3"]), checks, figure)


def p_values(effort: Effort) -> Result:
    def once(seed: int) -> list[list[float]]:
        rng = np.random.default_rng(seed)
        samples = [
            [ordered_points(n, 3, sampling, rng) for sampling in ("uniform", "subdivision")]
            for n in TABLE_1
        ]
        return [
            [
                stats.kstest(x[:, rank - 1], "beta", (rank, 4 - rank), method="asymp").pvalue
                for x in both
                for rank in (1, 2, 3)
            ]
            for both in samples
        ]

    values, rows, checks = np.array([once(seed) for seed in range(effort.repetitions(40))]), [], []
    for i, (n, published) in enumerate(TABLE_1.items()):
        for k, value in enumerate(published):
            sampling, rank = ("standard", "subdivision")[k // 3], k % 3 + 1
            rows.append((n, sampling, rank, value, values[:, i, k].mean()))
            checks.append(
                mean_of(f"n = {n}, {sampling}, statistic {rank}", value, values[:, i, k], 0.005)
            )
    return Result(
        pd.DataFrame(rows, columns=["n", "sampling", "statistic", "published", "ours"]), checks
    )


ITEMS = [
    Item("grouped-figure-1", "Subdivision of the ordered simplex", subdivisions),
    Item("grouped-table-1", "Kolmogorov-Smirnov p-values on the ordered 3-simplex", p_values),
]
