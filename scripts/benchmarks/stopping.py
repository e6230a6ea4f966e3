"""The runs that the default stop rule takes, and its promise: at most 5% of indices beyond."""

import argparse
import warnings

import numpy as np

import sobolrep
from benchmarks import baseline
from benchmarks.markdown import print_table
from benchmarks.models import ALL_CASES, GROUPS
from benchmarks.repetitions import geometric_mean, in_parallel
from benchmarks.studies import FIRST_SEED, model_of


def once(name: str, seed: int, stop: dict[str, float]) -> tuple[int, int, float]:
    """Our runs, the baseline's, and the share of our indices that end beyond the tolerance."""
    case = ALL_CASES[name]
    spec = case.spec | {"stop": stop}
    with warnings.catch_warnings(action="ignore"):
        ours = sobolrep.analyze(spec, model_of(case, seed), seed=seed)
    beyond = np.abs(ours.indices["estimate"] - case.exact.first) > stop["tolerance"]
    return ours.runs, baseline.analyze(spec, model_of(case, seed), seed=seed)[1], beyond.mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: the mechanistic and held-out ones")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--tolerance", type=float, default=0.01)
    parser.add_argument("--max-runs", type=int, default=100_000)
    arguments = parser.parse_args()
    names = arguments.models or [
        case.name for case in (*GROUPS["mechanistic"], *GROUPS["held-out"])
    ]
    stop = {"tolerance": arguments.tolerance, "max_runs": arguments.max_runs}
    jobs = [(name, FIRST_SEED + seed, stop) for name in names for seed in range(arguments.seeds)]
    found = np.reshape(in_parallel(lambda job: once(*job), jobs), (len(names), -1, 3)).mean(axis=1)
    rows = [
        [name, ours, before, ours / before, f"{beyond:.1%}"]
        for name, (ours, before, beyond) in zip(names, found.tolist(), strict=True)
    ]
    rows.append(
        [
            "geometric mean",
            "",
            "",
            geometric_mean(found[:, 0] / found[:, 1]),
            f"{found[:, 2].mean():.1%}",
        ]
    )
    header = ["model", "mean runs", "baseline", "ratio", "indices beyond the tolerance"]
    print_table(f"Studies with `stop.tolerance: {arguments.tolerance:g}`", header, rows)
