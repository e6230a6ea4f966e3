"""Studies of the benchmark's models, each estimated by us, by pick-freeze and by the baseline."""

import argparse
import pickle
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import baseline
from benchmarks.models import ALL_CASES, GROUPS
from benchmarks.models.case import Case
from benchmarks.repetitions import Repetitions, in_parallel
from sobolrep.arrays import Floats
from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import analyze_results
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.setup import Setup

FIRST_SEED = 1000  # the estimator was tuned on seeds from 0
MOST_FOR_PAIRS = 10  # factors
DESIGNS: dict[str, dict[str, Any]] = {
    "order-1": {},
    "order-2": {"order": 2},
    "totals": {"total": True},
    **{
        method: {"order": 1 + method.endswith("oa"), "design": {"method": method}}
        for method in (
            "oa",
            "algebraic-oa",
            "accept-reject-oa",
            "lhs",
            "nested-lhs",
            "collision-free-lhs",
            "monte-carlo",
            "sobol",
            "additive-sobol",
        )
    },
}


@dataclass(frozen=True)
class Study:
    tables: dict[str, pd.DataFrame]  # by "ours", "pick-freeze" and "baseline"
    doubts: list[str]
    explained: float
    seconds: float


def model_of(case: Case, seed: int) -> Callable[[pd.DataFrame], Floats]:
    rng = np.random.default_rng([seed, 99])

    def model(frame: pd.DataFrame) -> Floats:
        marginals = case.space.marginals
        columns = [m.parse(list(map(str, frame[m.name].tolist()))) for m in marginals]
        return case.run(np.column_stack(columns), rng)

    return model


def _study(case: Case, design: str, runs: int, seed: int, *, with_baseline: bool) -> Study:
    spec = case.spec | DESIGNS[design] | ({"model": {"stochastic": True}} if case.noise else {})
    setup = Setup.new(load_spec(spec, design={"runs": runs, "seed": seed}))
    kinds = ("total", "interaction")[: 1 + (len(case.space.factors) <= MOST_FOR_PAIRS)]
    started = time.process_time()
    ours = analyze_in_memory(setup, model_of(case, seed), Options(kinds=kinds), Listener())
    seconds = time.process_time() - started
    plain = analyze_results(setup, ours.results, Options("pick-freeze"), Listener())
    tables = {"ours": ours.table, "pick-freeze": plain.table}
    if with_baseline:
        tables["baseline"] = baseline.analyze(
            spec, lambda _: ours.results.values, runs=runs, seed=seed, kinds=kinds
        ).table
    return Study(tables, ours.doubts, ours.explained["y"], seconds)


def studies(
    cases: Iterable[Case], design: str, runs: int, arguments: argparse.Namespace
) -> dict[str, list[Study]]:
    """By model."""

    def once(job: tuple[str, int]) -> Study:
        name, seed = job
        kept = arguments.cache and arguments.cache / f"{name}-{design}-{runs}-{seed}.pickle"
        if kept and kept.exists():
            return pickle.loads(kept.read_bytes())
        study = _study(ALL_CASES[name], design, runs, seed, with_baseline=arguments.baseline)
        if kept:
            kept.parent.mkdir(exist_ok=True)
            kept.write_bytes(pickle.dumps(study))
        return study

    names, seeds = [case.name for case in cases], range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    done = iter(in_parallel(once, [(name, seed) for name in names for seed in seeds]))
    return {name: [next(done) for _ in seeds] for name in names}


def repetitions(case: Case, done: list[Study], tool: str, kind: str) -> Repetitions | None:
    """None if the tool gives no indices of this kind."""
    rows = [table[table["kind"] == kind] for table in (study.tables[tool] for study in done)]
    if rows[0].empty:
        return None
    truth = getattr(case.exact, kind)
    if kind == "total" and rows[0]["note"].str.startswith("from the fit").all():
        truth = truth - case.noise  # pairs count the noise in every total, and a fit in none
    return Repetitions(
        truth, *np.array([r[["estimate", "low", "high"]] for r in rows]).transpose(2, 0, 1)
    )


def parser_with_studies(description: str | None, groups: list[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=groups, help="of models")
    parser.add_argument("--runs", type=int, nargs="+", default=[256, 1024])
    parser.add_argument("--seeds", type=int, default=4)
    parser.set_defaults(baseline=True)
    parser.add_argument(
        "--cache", type=Path, help="a folder for studies; empty it when code changes"
    )
    return parser
