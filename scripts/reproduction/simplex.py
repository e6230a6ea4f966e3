"""Sampling ordered inputs: figure 1 and table 1 of the grouped paper, and thesis 3.2 to 3.4."""

from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd
from analytic.functions import g_function
from benchmarks.models.functions import separable
from benchmarks.repetitions import Repetitions, in_parallel, trial
from matplotlib.figure import Figure
from scipy import stats

from reproduction import drawing
from reproduction.criteria import Designs, measured, overall
from reproduction.items import Effort, Item, Result, claim, lower, mean_of, similar
from sobolrep.estimators.options import Options
from sobolrep.factors.simplex import ordered_points, subdivided_simplex

SAMPLINGS = ("uniform", "sorted-sobol", "subdivision")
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

    values, rows, checks = np.array(in_parallel(once, range(effort.repetitions(40)))), [], []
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


@cache
def _criteria(effort: Effort) -> pd.DataFrame:
    def designs(seed: int) -> Designs:
        rng = np.random.default_rng(seed)
        return [
            (name, n, ordered_points(n, 3, name, rng))
            for name in SAMPLINGS
            for n in (10, 30, 100, 300, 1000)
        ]

    return measured(designs, effort.repetitions(30))


def maximin(effort: Effort) -> Result:
    data, (figure, (axes,)) = _criteria(effort), drawing.panels(1)
    drawing.log_curves(axes, data, "design", "n", "maximin")
    plain, sobol, subdivision = (overall(data, name, "maximin") for name in SAMPLINGS)
    checks = [
        lower("uniform points come closer together than subdivision's", plain, subdivision),
        lower("uniform points come closer together than sorted Sobol' points", plain, sobol),
        similar(
            "subdivision and sorted Sobol' points are alike", subdivision, sobol
        ).known_to_differ(
            "Our subdivision keeps its points about 30% further apart than sorted Sobol' points."
        ),
    ]
    return Result(data, checks, figure)


def spanning_trees(effort: Effort) -> Result:
    data, (figure, panels) = _criteria(effort), drawing.panels(3)
    for axes, n in zip(panels, (10, 100, 1000), strict=True):
        drawing.tree_plane(axes, data[data["n"] == n])
        axes.set_title(f"n = {n}")
        axes.locator_params(nbins=4)
    irregular = data.assign(ratio=data["tree deviation"] / data["tree mean"])
    plain, sobol, subdivision = (overall(irregular, name, "ratio") for name in SAMPLINGS)
    checks = [
        lower("sorted Sobol' points are more regular than uniform ones", sobol, plain),
        lower("subdivision is more regular than uniform points", subdivision, plain),
        lower("subdivision is the most regular", subdivision, sobol),
    ]
    return Result(
        data, checks, figure, "Regularity is taken as the edges' deviation over their mean."
    )


def errors_by_sampling(effort: Effort) -> Result:
    case, rows = separable("g", "", g_function(range(1, 8), [[0, 1], [2, 3], [4, 5, 6]])), []
    options, seeds = Options("pick-freeze", resamples=20), range(effort.repetitions(60, 1000))
    for kind, order, method in (("first", 1, "lhs"), ("closed", 2, "oa")):
        for sampling in SAMPLINGS:
            for runs in (50, 242, 1058, 3698):
                once = partial(
                    trial, case, runs, options=options, order=order, method=method, chains=sampling
                )
                repeated = Repetitions.of(case, in_parallel(once, seeds), kind)
                squares = ((repeated.estimate - repeated.truth) ** 2).mean(axis=1)
                rows += [
                    (kind, sampling, runs, seed, square) for seed, square in enumerate(squares)
                ]
    data = pd.DataFrame(rows, columns=["kind", "design", "n", "seed", "mean square error"])
    (figure, panels), checks = drawing.panels(2), []
    for axes, (kind, part) in zip(panels, data.groupby("kind", sort=False), strict=True):
        drawing.log_curves(axes, part, "design", "n", "mean square error")
        axes.set(title=f"{kind} indices", xlabel="runs")
        plain, sobol, subdivision = (overall(part, name, "mean square error") for name in SAMPLINGS)
        checks += [
            lower(f"{kind}: subdivision beats uniform sampling", subdivision, plain),
            lower(f"{kind}: sorted Sobol' points beat uniform sampling", sobol, plain),
            similar(f"{kind}: subdivision and sorted Sobol' points are alike", subdivision, sobol),
        ]
    return Result(data, checks, figure)


ITEMS = [
    Item("grouped-figure-1", "Subdivision of the ordered simplex", subdivisions),
    Item("grouped-table-1", "Kolmogorov-Smirnov p-values on the ordered 3-simplex", p_values),
    Item("thesis-figure-3.2", "Maximin distance on the ordered 3-simplex", maximin),
    Item("thesis-figure-3.3", "Spanning trees on the ordered 3-simplex", spanning_trees),
    Item("thesis-figure-3.4", "Errors under three samplings of chains", errors_by_sampling),
]
