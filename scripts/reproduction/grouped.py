"""Replication against Saltelli and Sobol': table 2 and figures 2 to 7 of the grouped paper."""

from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from analytic import functions
from benchmarks.models.case import Case
from benchmarks.models.functions import GAUSSIAN, GROUPED_G, separable
from benchmarks.repetitions import plan_for

from reproduction import drawing
from reproduction.checks import PAPER_REPETITIONS, Check, Measured, claim, lower, shown, size_of
from reproduction.estimates import point_estimates
from reproduction.items import Effort, Item, Result
from sobolrep.arrays import Floats

METHODS = ("replication", "Saltelli", "standard")
TABLE_2 = {
    200: (4.80, 54.39, 16.62),
    500: (3.40, 39.27, 7.40),
    1000: (2.35, 16.59, 5.80),
    2500: (1.61, 4.18, 3.35),
    5000: (1.18, 3.41, 2.97),
    7500: (1.01, 2.12, 2.54),
    10_000: (0.93, 2.02, 1.78),
}
# The same experiment, run again for the thesis.
TABLE_3_2 = {
    200: (4.82, 48.74, 17.12),
    500: (3.19, 19.78, 9.94),
    1000: (2.17, 12.79, 6.78),
    2500: (1.62, 4.38, 3.68),
    5000: (1.17, 3.62, 3.18),
    7500: (0.92, 1.86, 2.12),
    10_000: (0.91, 1.81, 2.59),
}
CASES = {
    "g": GROUPED_G,
    "Bratley": separable("Bratley", "", functions.bratley(4, [[2, 3]])),
    "Gaussian": GAUSSIAN,
    "g50": separable("g50", "", functions.g_function_of_50()),
}


def _once(case: Case, kind: str, method: str, runs: int, seed: int) -> Floats:
    """With as many rows as section 6 of the paper gives each method for `runs` runs."""
    order, factors = 1 + (kind == "closed"), len(case.space.factors)
    estimator = "pick-freeze"
    if method == "replication":
        plan = plan_for(case, seed, order, method=("lhs", "oa")[order - 1])
    else:
        scheme = "sobol" if method == "standard" else ("saltelli", "saltelli2")[order - 1]
        plan = plan_for(case, seed, order, method="monte-carlo", scheme=scheme)
        if method == "standard":
            runs = runs // (comb(factors, order) + 1) * plan.runs_per_base_row()
        else:
            estimator = "correlation1"
    return point_estimates(case, plan, runs, kind, estimator)


@cache
def _errors(name: str, kind: str, repetitions: int, most_runs: int = 10_000) -> pd.DataFrame:
    case, rows = CASES[name], []
    labels = [":".join(names) for names in combinations(case.space.factors, 1 + (kind == "closed"))]
    least_runs = 1000 if (name, kind) == ("g50", "closed") else 0
    sizes = [n for n in TABLE_2 if least_runs <= n <= most_runs]
    for method in METHODS:
        for runs in sizes:
            for seed in range(repetitions):
                estimates = _once(case, kind, method, runs, seed)
                rows += [
                    (method, runs, seed, *index)
                    for index in zip(labels, getattr(case.exact, kind), estimates, strict=True)
                ]
    data = pd.DataFrame(rows, columns=["method", "runs", "seed", "index", "truth", "estimate"])
    return data.assign(SAE=PAPER_REPETITIONS * (data["estimate"] - data["truth"]).abs())


def _typical(data: pd.DataFrame, method: str) -> Floats:
    """For each repetition, the geometric mean over sizes, which one wild error cannot swamp."""
    errors = data[data["method"] == method].groupby(["seed", "runs"])["SAE"].mean()
    return np.exp(np.log(errors).groupby("seed").mean().to_numpy())


def _replication_wins(data: pd.DataFrame, label: str, *, too_few: bool = False) -> list[Check]:
    ours, *others = (_typical(data, method) for method in METHODS)
    return [
        lower(f"{label}: replication beats {method}", ours, other, too_few=too_few)
        for method, other in zip(METHODS[1:], others, strict=True)
    ]


def _centred_on_the_truth(data: pd.DataFrame, method: str) -> Check:
    largest = data[(data["method"] == method) & (data["runs"] == data["runs"].max())]
    errors = (largest["estimate"] - largest["truth"]).groupby(largest["index"])
    biases = [Measured.mean(values.to_numpy()) for _, values in errors]
    return claim(
        f"{method}: at the largest size, the estimates centre on the true indices",
        all(abs(bias.value) <= bias.margin for bias in biases),
        f"off by {max(abs(bias.value) for bias in biases):.4f} at most",
    )


def comparison(name: str, kind: str, effort: Effort) -> Result:
    data, (figure, panels) = _errors(name, kind, effort.repetitions(20)), drawing.panels(3, 2)
    for top, bottom, (label, rows) in zip(
        panels[:3], panels[3:], data.groupby("index", sort=False), strict=True
    ):
        samples = {
            method: [part["estimate"] for _, part in rows[rows["method"] == method].groupby("runs")]
            for method in METHODS
        }
        drawing.boxes(top, samples, list(TABLE_2), rows["truth"].iloc[0])
        top.set(title=label, xlabel="runs")
        drawing.log_curves(bottom, rows, "method", "runs", "SAE")
    checks = _replication_wins(data, "over all indices")
    checks += [_centred_on_the_truth(data, method) for method in METHODS]
    if kind == "first" and name != "Gaussian":
        smallest = data[data["truth"] == data["truth"].min()]
        saltelli, standard = (_typical(smallest, method) for method in METHODS[1:])
        checks.append(
            lower("on the smallest index, Saltelli beats the standard method", saltelli, standard)
        )
    return Result(data, checks, figure)


def _first_order_errors_of_50(effort: Effort) -> pd.DataFrame:
    """Rare large errors rule these means, so a quick run drops sizes and keeps the repetitions."""
    return _errors("g50", "first", PAPER_REPETITIONS, 1000 if effort.quick else 10_000)


def fifty_inputs(effort: Effort) -> Result:
    closed = _errors("g50", "closed", effort.repetitions(4))
    parts = {"first": _first_order_errors_of_50(effort), "closed": closed}
    (figure, panels), checks = drawing.panels(2), []
    for axes, (kind, data) in zip(panels, parts.items(), strict=True):
        drawing.log_curves(axes, data, "method", "runs", "SAE")
        axes.set(title=f"{kind} indices", ylabel="ASAE")
        checks += _replication_wins(data, kind, too_few=effort.quick and kind == "closed")
    means = pd.concat(parts, names=["kind"]).groupby(["kind", "method", "runs"])["SAE"].mean()
    return Result(means.reset_index(), checks, figure)


def error_table(table: dict[int, tuple[float, ...]], effort: Effort) -> Result:
    data = _first_order_errors_of_50(effort)
    by_seed, rows, checks = data.groupby(["method", "runs", "seed"])["SAE"].mean(), [], []
    for runs in data["runs"].unique():
        for method, value in zip(METHODS, table[runs], strict=True):
            ours = by_seed[method, runs].to_numpy()
            rows.append((runs, method, value, np.mean(ours)))
            check = size_of(f"N = {runs}, {method}", value, ours, 0.005)
            if method == "Saltelli" and runs == 500:
                # A known difference needs a steadier measure than this mean.
                logarithm = Measured.mean(np.log10(ours))
                both = f"{check.ours}; mean log10 {shown(logarithm.value)}"
                check = replace(check, ours=both, measured=logarithm)
            checks.append(check)
    remark = (
        "The replication and standard methods use thesis 2.12; "
        "the paper's equation 4 is misprinted."
    )
    return Result(
        pd.DataFrame(rows, columns=["runs", "method", "published", "ours"]), checks, remark=remark
    )


ITEMS = [
    Item("grouped-figure-2", "g-function, first-order indices", partial(comparison, "g", "first")),
    Item(
        "grouped-figure-3",
        "g-function, closed second-order indices",
        partial(comparison, "g", "closed"),
    ),
    Item(
        "grouped-table-2", "Average absolute errors with 50 inputs", partial(error_table, TABLE_2)
    ),
    Item(
        "thesis-table-3.2",
        "The same errors, as the thesis found them",
        partial(error_table, TABLE_3_2),
    ),
    Item("grouped-figure-4", "g-function with 50 inputs", fifty_inputs),
    Item(
        "grouped-figure-5",
        "Bratley's function, first-order indices",
        partial(comparison, "Bratley", "first"),
    ),
    Item(
        "grouped-figure-6",
        "Bratley's function, closed second-order indices",
        partial(comparison, "Bratley", "closed"),
    ),
    Item(
        "grouped-figure-7",
        "Correlated normal inputs, first-order indices",
        partial(comparison, "Gaussian", "first"),
    ),
]
