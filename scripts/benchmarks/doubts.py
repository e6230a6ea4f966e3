"""How often a doubt is raised about a sound study: the benchmark's models, with nothing wrong."""

import argparse
from collections.abc import Iterator

from benchmarks.markdown import print_table
from benchmarks.models import CASES
from benchmarks.models.case import Case
from benchmarks.models.functions import UNLEARNABLE
from benchmarks.repetitions import in_parallel, plan_for, sample_of
from sobolrep.diagnostics.doubts import doubts_about
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options

SETTINGS = {
    "default": (Options(), {}),
    "pick-freeze": (Options("pick-freeze"), {}),
    "totals": (Options(), {"total": True}),
}


def doubted(case: Case, runs: int, seed: int, setting: str) -> bool:
    options, design = SETTINGS[setting]
    plan = plan_for(case, seed, **design)
    sample = sample_of(case, plan, plan.start(max(runs, 4 * plan.runs_per_base_row())))
    estimates = estimate(sample, options, seed)
    return bool(doubts_about(sample, estimates, ["y"], 0.95, deterministic=not case.noise))


def rows(sizes: list[int], seeds: int) -> Iterator[list[object]]:
    cases = [case for case in CASES.values() if case not in UNLEARNABLE]
    jobs = [(k, 4000 + seed) for k in range(len(cases)) for seed in range(seeds)]
    for setting in SETTINGS:
        for runs in sizes:
            raised = in_parallel(
                lambda j, r=runs, s=setting: doubted(cases[j[0]], r, j[1], s), jobs
            )
            names = [cases[k].name for (k, _), alarm in zip(jobs, raised, strict=True) if alarm]
            which = "; ".join(f"{name} {names.count(name)}" for name in dict.fromkeys(names))
            yield [setting, f"{runs:,}", f"{len(names)} of {len(jobs)}", which]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[128, 256, 1024])
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    header = ["setting", "runs", "studies doubted", "which"]
    print_table("False alarms", header, rows(arguments.runs, arguments.seeds))
