"""What the product's own Walsh rule does on the error bounds paper's two test functions."""

import numpy as np
import pandas as pd
from benchmarks.models.case import Case

import sobolrep
from reproduction.bounds import CASES, TOLERANCE, runs_check, true_indices
from reproduction.bounds_tables import ERRORS
from reproduction.checks import claim, lower, similar
from reproduction.items import Effort, Item, Result
from sobolrep.arrays import Floats


def _analyzed(case: Case, variant: str, seed: int) -> tuple[int, Floats]:
    """The count of runs, and the error of each index."""
    stop = {"tolerance": TOLERANCE, "rule": "walsh", "variant": variant, "max_runs": 10**6}
    spec = case.spec | {"total": variant != "B", "stop": stop}
    result = sobolrep.analyze(spec, lambda x: case.model(x.to_numpy()), seed=seed)
    estimates = result.indices["estimate"].to_numpy()
    return result.runs, np.abs(estimates - true_indices(case, variant))


def defaults(effort: Effort) -> Result:
    rows, checks, runs = [], [], {}
    for published in ERRORS.values():
        model, variant = published.model, published.variant
        found = [
            _analyzed(CASES[model], variant, seed) for seed in range(effort.repetitions(5, 50))
        ]
        runs[model, variant], errors = map(np.array, zip(*found, strict=True))
        failed = (errors > TOLERANCE).mean()
        rows.append((model, variant, runs[model, variant].mean(), errors.mean(), failed))
        checks += [
            runs_check(published.runs, runs[model, variant], f"{model}, {variant}: mean runs"),
            claim(
                f"{model}, {variant}: each index's mean error is within the tolerance",
                errors.mean(axis=0).max() < TOLERANCE,
                f"{errors.mean(axis=0).max():.4f} at most",
            ),
        ]
    with_correlation2, without = runs["Bratley", "A.b"], runs["Bratley", "A.a"]
    checks += [
        lower("Bratley: A.b takes fewer runs than A.a", with_correlation2, without),
        similar(
            "g-function: A.b takes about as many runs as A.a",
            runs["g-function", "A.b"],
            runs["g-function", "A.a"],
        ),
    ]
    columns = ["model", "variant", "runs", "mean error", "failure rate"]
    remark = "Not the paper's procedure, but what `stop.rule: walsh` does by default."
    return Result(pd.DataFrame(rows, columns=columns), checks, remark=remark)


ITEMS = [Item("bounds-defaults", "The product's Walsh rule on the same functions", defaults)]
