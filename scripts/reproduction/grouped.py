"""Replication against Saltelli and Sobol': table 2 and figures 2 to 7 of the grouped paper."""

from functools import cache, partial
from itertools import combinations
from math import comb

import numpy as np
import pandas as pd
from analytic import functions
from benchmarks.models.case import Case
from benchmarks.models.functions import GAUSSIAN, GROUPED_G, separable
from benchmarks.repetitions import Repetitions, in_parallel, plan_for, sample_of

from reproduction import drawing
from reproduction.criteria import overall
from reproduction.items import PAPER_REPETITIONS, Check, Effort, Item, Result, lower, mean_of
from sobolrep.estimators.estimate import Estimates, estimate
from sobolrep.estimators.options import Options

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
CASES = {
    "g": GROUPED_G,
    "Bratley": separable("Bratley", "", functions.bratley(4, [[2, 3]])),
    "Gaussian": GAUSSIAN,
    "g50": separable("g50", "", functions.g_function_of_50()),
}


def _once(case: Case, kind: str, method: str, runs: int, seed: int) -> Estimates:
    """With as many rows as section 6 of the paper gives each method for `runs` runs."""
    order, factors = 1 + (kind == "closed"), len(case.space.factors)
    options = Options("pick-freeze", resamples=20)
    if method == "replication":
        plan = plan_for(case, seed, order, method=("lhs", "oa")[order - 1])
    else:
        scheme = "sobol" if method == "standard" else ("saltelli", "saltelli2")[order - 1]
        plan = plan_for(case, seed, order, method="monte-carlo", scheme=scheme)
        if method == "standard":
            runs = runs // (comb(factors, order) + 1) * plan.runs_per_base_row()
        else:
            options = Options("correlation1", resamples=20, centre=False)
    return estimate(sample_of(case, plan, plan.start(runs)), options, seed)


@cache
def _errors(name: str, kind: str, repetitions: int) -> pd.DataFrame:
    case, rows = CASES[name], []
    labels = [":".join(names) for names in combinations(case.space.factors, 1 + (kind == "closed"))]
    sizes = [n for n in TABLE_2 if n >= 1000 or (name, kind) != ("g50", "closed")]
    for method in METHODS:
        for runs in sizes:
            repeated = Repetitions.of(
                case,
                in_parallel(partial(_once, case, kind, method, runs), range(repetitions)),
                kind,
            )
            for seed, estimates in enumerate(repeated.estimate):
                rows += [
                    (method, runs, seed, *index)
                    for index in zip(labels, repeated.truth, estimates, strict=True)
                ]
    data = pd.DataFrame(rows, columns=["method", "runs", "seed", "index", "truth", "estimate"])
    return data.assign(SAE=PAPER_REPETITIONS * (data["estimate"] - data["truth"]).abs())


def _replication_wins(data: pd.DataFrame, label: str) -> list[Check]:
    ours, *others = (overall(data, method, "SAE", "method", "runs") for method in METHODS)
    return [
        lower(f"{label}: replication beats {method}", ours, other)
        for method, other in zip(METHODS[1:], others, strict=True)
    ]


def comparison(name: str, kind: str, effort: Effort) -> Result:
    data, (figure, panels) = _errors(name, kind, effort.repetitions(30)), drawing.panels(3, 2)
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
    if kind == "first" and name != "Gaussian":
        smallest = data[data["truth"] == data["truth"].min()]
        saltelli, standard = (
            overall(smallest, method, "SAE", "method", "runs") for method in METHODS[1:]
        )
        checks.append(
            lower("on the smallest index, Saltelli beats the standard method", saltelli, standard)
        )
    return Result(data, checks, figure)


def fifty_inputs(effort: Effort) -> Result:
    parts = {
        kind: _errors("g50", kind, effort.repetitions(quick))
        for kind, quick in (("first", 20), ("closed", 4))
    }
    (figure, panels), checks = drawing.panels(2), []
    for axes, (kind, data) in zip(panels, parts.items(), strict=True):
        drawing.log_curves(axes, data, "method", "runs", "SAE")
        axes.set(title=f"{kind} indices", ylabel="ASAE")
        checks += _replication_wins(data, kind)
    means = pd.concat(parts, names=["kind"]).groupby(["kind", "method", "runs"])["SAE"].mean()
    return Result(means.reset_index(), checks, figure)


def table_2(effort: Effort) -> Result:
    by_seed = (
        _errors("g50", "first", effort.repetitions(20))
        .groupby(["method", "runs", "seed"])["SAE"]
        .mean()
    )
    rows, checks = [], []
    for runs, published in TABLE_2.items():
        for method, value in zip(METHODS, published, strict=True):
            ours = by_seed[method, runs].to_numpy()
            rows.append((runs, method, value, np.mean(ours)))
            check = mean_of(f"N = {runs}, {method}", value, ours, 0.005)
            reason = (
                "The paper does not state this estimator, "
                "and the thesis' table 3.2 gives other numbers for it."
            )
            checks.append(check.known_to_differ(reason, when=method == "Saltelli" and runs <= 1000))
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
    Item("grouped-table-2", "Average absolute errors with 50 inputs", table_2),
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
