"""Whether the default stop rule keeps its promise: at most 5% of indices beyond the tolerance."""

import argparse
from collections.abc import Iterator

import numpy as np

import sobolrep
from benchmarks.markdown import print_table
from benchmarks.models import CASES
from benchmarks.models.case import Case
from benchmarks.repetitions import in_parallel

MODELS = (
    "g-function",
    "steps",
    "lognormal product",
    "noisy Bratley",
    "Asian option",
    "tilted threshold",
    "chaos",
)


def row(case: Case, estimator: str, tolerance: float, seeds: int) -> list[object]:
    truth = case.exact.first

    def once(seed: int) -> tuple[int, float]:
        rng, spec = (
            np.random.default_rng(seed),
            case.spec | {"stop": {"tolerance": tolerance, "max_runs": 10**6}},
        )
        result = sobolrep.analyze(
            spec, lambda x: case.run(x.to_numpy(), rng), estimator, seed=3000 + seed
        )
        return result.runs, np.mean(np.abs(result.indices["estimate"] - truth) > tolerance)

    runs, beyond = np.transpose(in_parallel(once, range(seeds)))
    return [case.name, estimator, tolerance, np.median(runs), f"{beyond.mean():.1%}"]


def rows(seeds: int) -> Iterator[list[object]]:
    for estimator, tolerance in (("auto", 0.02), ("pick-freeze", 0.02)):
        yield from (row(CASES[name], estimator, tolerance, seeds) for name in MODELS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    header = ["model", "estimator", "tolerance", "median runs", "indices beyond the tolerance"]
    print_table("Studies with only `stop.tolerance` given", header, rows(parser.parse_args().seeds))
