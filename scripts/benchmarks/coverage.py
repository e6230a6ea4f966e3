"""How often 95% intervals hold the true index, and how wide they are, at 1,024 runs."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.models import CASES
from benchmarks.models.case import Case
from benchmarks.models.functions import UNLEARNABLE
from benchmarks.repetitions import Repetitions, geometric_mean, in_parallel, trial
from sobolrep.estimators.options import ESTIMATOR_NAMES, Options

RUNS = 1024
SECOND_ORDER = ("first", "closed", "interaction")
DESIGNS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "order-1": ({}, ("first", "bounds")),
    "order-2": ({"order": 2}, SECOND_ORDER),
    "totals": ({"total": True}, ("first", "total")),
    "lhs": ({"method": "lhs"}, ("first",)),
    "sobol": ({"method": "sobol"}, ("first",)),
    "additive-sobol": ({"method": "additive-sobol"}, ("first",)),
    "collision-free-lhs": ({"method": "collision-free-lhs"}, ("first",)),
    "oa": ({"order": 2, "method": "oa"}, SECOND_ORDER),
    "algebraic-oa": ({"order": 2, "method": "algebraic-oa"}, SECOND_ORDER),
}


def repeated_studies(
    case: Case, design: str, options: Options, seeds: int
) -> dict[str, Repetitions]:
    settings, kinds = DESIGNS[design]
    case.exact  # noqa: B018 - computed once, before the workers fork
    results = in_parallel(
        lambda seed: trial(case, RUNS, 2000 + seed, options, **settings), range(seeds)
    )
    present = {index.kind for index in results[0].indices}
    return {kind: Repetitions.of(case, results, kind) for kind in kinds if kind in present}


def rows(design: str, options: Options, seeds: int) -> Iterator[list[object]]:
    second_order = "closed" in DESIGNS[design][1]
    cases = [case for case in CASES.values() if not second_order or len(case.space.factors) <= 10]
    measured = [repeated_studies(case, design, options, seeds) for case in cases]
    for kind in measured[0]:
        cells = {
            f"{case.name}, {'large' if large else 'small'}": of_case[kind].coverage(
                large=large, slack=case.reference_error
            )
            for case, of_case in zip(cases, measured, strict=True)
            for large in (True, False)
        }
        misses = [f"{name} {value:.0%}" for name, value in cells.items() if value < 0.9]
        values = np.array(list(cells.values()))
        # On pure noise the estimates are exactly right, so no width would be warranted.
        width = (
            np.nan
            if kind == "bounds"
            else geometric_mean(
                of_case[kind].width_ratio for of_case in measured[: -len(UNLEARNABLE)]
            )
        )
        shares = [f"{np.nanmean(part):.1%}" for part in (values[0::2], values[1::2])]
        yield [
            design,
            kind,
            *shares,
            width,
            f"{len(misses)} of {np.isfinite(values).sum()}",
            "; ".join(misses),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS), help=", ".join(DESIGNS))
    parser.add_argument("--repetitions", type=int, default=20)
    parser.add_argument("--estimator", choices=ESTIMATOR_NAMES, default="corrected")
    arguments = parser.parse_args()
    options = Options(arguments.estimator)
    print_table(
        f"Coverage of 95% intervals by {arguments.estimator}, {arguments.repetitions} repetitions",
        [
            "design",
            "kind",
            "indices above 0.01",
            "the rest",
            "width over warranted",
            "cells under 90%",
            "which",
        ],
        (
            row
            for design in arguments.designs
            for row in rows(design, options, arguments.repetitions)
        ),
    )
