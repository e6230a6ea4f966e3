"""Three samplings of ordered inputs: thesis figures 3.2 to 3.4 and table 3.1."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from analytic.functions import g_function
from benchmarks.models.case import Case
from benchmarks.models.functions import separable
from benchmarks.repetitions import plan_for
from scipy.stats import qmc

from reproduction import drawing
from reproduction.checks import Measured, between, lower, similar
from reproduction.criteria import Designs, measured, overall
from reproduction.estimates import point_estimates
from reproduction.items import Effort, Item, Result
from reproduction.simplex_discrepancy import discrepancy_bounds
from sobolrep.arrays import Floats
from sobolrep.factors.simplex import Chain, ordered_points, unit_from_ordered

SAMPLINGS = ("uniform", "sorted-sobol", "subdivision")
# For each sampling: the lower bounds at each size, then the upper ones.
SIZES_3_1 = (10, 100, 1000, 5000, 10_000)
TABLE_3_1 = {
    "uniform": ((0.3863, 0.1318, 0.0421, 0.0191, 0.0129), (0.4099, 0.1568, 0.0706, 0.0534, 0.0506)),
    "sorted-sobol": (
        (0.3172, 0.079, 0.014, 0.0045, 0.0025),
        (0.3403, 0.1063, 0.0526, 0.049, 0.0485),
    ),
    "subdivision": (
        (0.3429, 0.0973, 0.0214, 0.0102, 0.0059),
        (0.3659, 0.1224, 0.0555, 0.0497, 0.0489),
    ),
}
GRID_LINES = 100  # which leave our bounds at most about 0.03 apart


def _points(size: int, dimension: int, sampling: str, rng: np.random.Generator) -> Floats:
    """The thesis rotates Sobol' points modulo 1, where the product scrambles them."""
    if sampling != "sorted-sobol":
        return ordered_points(size, dimension, sampling, rng)
    plain = qmc.Sobol(dimension, scramble=False).random_base2((size - 1).bit_length())[:size]
    return np.sort((rng.permutation(plain) + rng.random(dimension)) % 1, axis=1)


class _ThesisChain(Chain):
    def spread(self, size: int, rng: np.random.Generator) -> Floats:
        return unit_from_ordered(_points(size, self.dimension, self.sampling, rng))


@cache
def _criteria(effort: Effort) -> pd.DataFrame:
    def designs(seed: int) -> Designs:
        rng = np.random.default_rng(seed)
        return [
            (name, n, _points(n, 3, name, rng))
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
        similar("subdivision and sorted Sobol' points are alike", subdivision, sobol),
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


def star_discrepancy(effort: Effort) -> Result:
    rows, checks, seeds = [], [], range(effort.repetitions(8))
    for k, (sampling, published) in enumerate(TABLE_3_1.items()):
        for n, least, most in zip(SIZES_3_1, *published, strict=True):
            samples = (_points(n, 3, sampling, np.random.default_rng([s, k, n])) for s in seeds)
            found = np.array([discrepancy_bounds(points, GRID_LINES) for points in samples])
            rows += [(sampling, n, seed, *bounds) for seed, bounds in enumerate(found)]
            for name, ours in zip(("lower", "upper"), map(Measured.mean, found.T), strict=True):
                margin, what = ours.margin_with_the_papers, f"{sampling}, N = {n}: our {name} bound"
                bracket = f"{least} to {most}"
                checks.append(
                    between(what, bracket, ours.value, least - margin, most + margin, ours)
                )
    data = pd.DataFrame(rows, columns=["design", "n", "seed", "lower", "upper"])
    plain, sobol, subdivision = (overall(data, name, "lower") for name in SAMPLINGS)
    checks += [
        lower("sorted Sobol' points have the lowest discrepancy", sobol, subdivision),
        lower("subdivision beats uniform points", subdivision, plain),
        lower(
            "subdivision is nearer to Sobol' than to uniform points",
            subdivision,
            (sobol + plain) / 2,
        ),
    ]
    remark = (
        "Our bounds come from a finer grid than the thesis', and are exact up to N = 100. "
        "Both must lie between the published ones."
    )
    return Result(data, checks, remark=remark)


def _chains(sampling: str) -> Case:
    case = separable("g", "", g_function(range(1, 8), [[0, 1], [2, 3], [4, 5, 6]]))
    case.space.joints = [
        replace(placed, joint=_ThesisChain(placed.joint.marginals, sampling))
        for placed in case.space.joints
    ]
    return case


def errors_by_sampling(effort: Effort) -> Result:
    rows, cases = [], {sampling: _chains(sampling) for sampling in SAMPLINGS}
    for kind, order, method in (("first", 1, "lhs"), ("closed", 2, "oa")):
        for (sampling, case), runs in product(cases.items(), (50, 242, 1058, 3698)):
            for seed in range(effort.repetitions(50, 1000)):
                plan = plan_for(case, seed, order, method=method)
                errors = point_estimates(case, plan, runs, kind) - getattr(case.exact, kind)
                rows.append((kind, sampling, runs, seed, np.mean(errors**2)))
    data = pd.DataFrame(rows, columns=["kind", "design", "n", "seed", "mean square error"])
    (figure, panels), checks = drawing.panels(2), []
    for axes, (kind, part) in zip(panels, data.groupby("kind", sort=False), strict=True):
        drawing.log_curves(axes, part, "design", "n", "mean square error")
        axes.set(title=f"{kind} indices", xlabel="runs")
        plain, sobol, subdivision = (overall(part, name, "mean square error") for name in SAMPLINGS)
        few = effort.quick
        checks += [
            lower(f"{kind}: subdivision beats uniform sampling", subdivision, plain),
            lower(f"{kind}: sorted Sobol' points beat uniform sampling", sobol, plain, too_few=few),
        ]
        if kind == "first":
            alike = "first: subdivision and sorted Sobol' points are alike"
            checks.append(similar(alike, subdivision, sobol))
        else:
            small = part[part["n"] < 1000]
            _, sobol, subdivision = (overall(small, s, "mean square error") for s in SAMPLINGS)
            ahead = "closed: at small sizes, subdivision beats sorted Sobol' points"
            checks.append(lower(ahead, subdivision, sobol, too_few=few))
    return Result(data, checks, figure)


ITEMS = [
    Item("thesis-figure-3.2", "Maximin distance on the ordered 3-simplex", maximin),
    Item("thesis-figure-3.3", "Spanning trees on the ordered 3-simplex", spanning_trees),
    Item("thesis-table-3.1", "Star discrepancy on the ordered 3-simplex", star_discrepancy),
    Item("thesis-figure-3.4", "Errors under three samplings of chains", errors_by_sampling),
]
