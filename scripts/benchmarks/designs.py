"""Compare the candidates for `method: auto`, on the tuning models at 1,024 runs.

The defaults were chosen with the sparse sum as the only family of fits. At order 1, Latin
hypercubes in Sobol' order then had a third less error than plain ones. At order 2, a single array
was best for pick-freeze, but gave the corrected estimator over three times the error. All splits
between hypercubes and an array were about equally good for the corrected estimator. Of those, three
quarters in the array was best for pick-freeze.
"""

import argparse

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.models.case import Case
from benchmarks.models.functions import FUNCTIONS
from benchmarks.repetitions import Repetitions, geometric_mean, in_parallel, plan_for, sample_of
from sobolrep.designs.orthogonal import HypercubesAndArrays
from sobolrep.estimators.estimate import Estimates, estimate
from sobolrep.estimators.options import Options

RUNS = 1024
FLOOR = 1e-5  # smaller errors are of no use to anyone, and would rule a geometric mean
ESTIMATORS = ("corrected", "pick-freeze")


def errors(case: Case, order: int, method: str, share: float | None, seeds: int) -> list[float]:
    """For each estimator and each kind of index."""

    def once(seed: int) -> list[Estimates]:
        plan = plan_for(case, seed, order, method=method)
        if share and isinstance(plan.method, HypercubesAndArrays):
            plan.method.share = share
        sample = sample_of(case, plan, plan.start(RUNS))
        return [estimate(sample, Options(name, resamples=200), seed) for name in ESTIMATORS]

    by_estimator = list(zip(*in_parallel(once, range(seeds)), strict=True))
    kinds = ("first", "closed")[:order]
    return [
        max(Repetitions.of(case, list(results), kind).rmse, FLOOR)
        for results in by_estimator
        for kind in kinds
    ]


def row(label: str, order: int, method: str, share: float | None, seeds: int) -> list[object]:
    cases = [case for case in FUNCTIONS if order == 1 or len(case.space.factors) <= 10]
    table = np.array([errors(case, order, method, share, seeds) for case in cases])
    return [label, *map(geometric_mean, table.T), *table.max(axis=0).tolist()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=6)
    seeds = parser.parse_args().repetitions
    print_table(
        "Order 1: root mean square error, geometric mean and worst over models",
        ["design", *ESTIMATORS, *(f"worst, {name}" for name in ESTIMATORS)],
        (
            row(method, 1, method, None, seeds)
            for method in ("lhs", "sobol-lhs", "sobol", "additive-sobol")
        ),
    )
    columns = [f"{name} {kind}" for name in ESTIMATORS for kind in ("first", "closed")]
    candidates = [(f"{share:.0%} in an array", "auto", share) for share in (0.25, 0.5, 0.75)]
    candidates += [("one array", "oa", None), ("nested arrays", "algebraic-oa", None)]
    print_table(
        "Order 2",
        ["design", *columns, *(f"worst, {name}" for name in columns)],
        (row(label, 2, method, share, seeds) for label, method, share in candidates),
    )
