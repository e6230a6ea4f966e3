"""The runs that the default stop rule takes, and its promise: at most 5% of indices beyond."""

import argparse
from unittest import mock

import numpy as np

from benchmarks import baseline
from benchmarks.markdown import print_table
from benchmarks.models import ALL_CASES, GROUPS
from benchmarks.repetitions import in_parallel
from benchmarks.studies import FIRST_SEED, model_of
from sobolrep.arrays import Floats
from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.setup import Setup


def once(name: str, seed: int, arguments: argparse.Namespace) -> tuple[float, float, int, float]:
    """Our runs; the baseline's; how many indices end beyond the tolerance; the first forecast."""
    case, tolerance = ALL_CASES[name], arguments.tolerance
    spec = case.spec | {"design": {"runs": arguments.start, "seed": seed}}
    spec["stop"] = {"tolerance": tolerance, "max_runs": arguments.max_runs}
    with mock.patch.object(stopping, "runs_for", wraps=stopping.runs_for) as runs_for:
        ours = analyze_in_memory(
            Setup.new(load_spec(spec)), model_of(case, seed), Options(), Listener()
        )
    forecast = np.nan
    if runs_for.called and ours.verdict.met:
        forecast = stopping.runs_for(*runs_for.call_args_list[0].args) / ours.setup.runs
    beyond = np.abs(ours.table["estimate"] - case.exact.first) > tolerance
    before = baseline.analyze(spec, model_of(case, seed)).runs if arguments.baseline else np.nan
    return ours.setup.runs, before, beyond.sum(), forecast


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=["mechanistic", "headline"])
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--start", type=int, default=64, help="the runs of the first block")
    parser.add_argument("--tolerance", type=float, default=0.02)
    parser.add_argument("--max-runs", type=int, default=1000)
    parser.add_argument("--baseline", action=argparse.BooleanOptionalAction, default=True)
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    for group in arguments.groups:
        cases = GROUPS[group]
        jobs = [(case.name, seed) for case in cases for seed in seeds]
        found = np.reshape(
            in_parallel(lambda job: once(*job, arguments), jobs), (len(cases), -1, 4)
        )
        indices = np.array([len(case.space.factors) for case in cases]) * len(seeds)
        rows = [summary(case.name, *own) for case, *own in zip(cases, found, indices, strict=True)]
        print_table(
            f"{group}: from {arguments.start} runs to `stop.tolerance: {arguments.tolerance:g}`",
            [
                "model",
                "runs: median",
                "baseline",
                "beyond it",
                "first forecast over runs: quartiles",
            ],
            [*rows, summary("all", found.reshape(-1, 4), indices.sum())],
        )


def summary(name: str, studies: Floats, indices: int) -> list[object]:
    ours, before, beyond, forecast = studies.T
    known = forecast[~np.isnan(forecast)]
    quartiles = np.quantile(known, [0.25, 0.5, 0.75]) if len(known) else []
    return [
        name,
        f"{np.median(ours):,.0f}",
        f"{np.median(before):,.0f}",
        f"{beyond.sum() / indices:.1%}",
        ", ".join(f"{ratio:.2g}" for ratio in quartiles),
    ]
