"""Time and memory of designs and estimates. Each job has a fresh process, for its own peak."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.markdown import print_table
from benchmarks.models import CASES
from benchmarks.models.functions import G_6
from benchmarks.repetitions import plan_for, sample_of
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.fitting import Target
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample

WIDE = CASES["g-function, 50 inputs"]
Measure = tuple[float, float]  # seconds, megabytes


def timed(work: Callable[[], object], who: int = resource.RUSAGE_SELF) -> Measure:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started, resource.getrusage(who).ru_maxrss / 1024


def our_estimate(estimator: str, runs: int) -> Measure:
    plan = plan_for(WIDE, 0)
    sample = sample_of(WIDE, plan, plan.start(runs))
    return timed(lambda: estimate(sample, Options(estimator), 0))


def salib_estimate(runs: int) -> Measure:
    from SALib.analyze import sobol as analyze
    from SALib.sample import sobol as sample

    problem = {"num_vars": 50, "names": list(WIDE.spec["inputs"]), "bounds": [[0, 1]] * 50}
    with warnings.catch_warnings(action="ignore"):
        y = WIDE.model(sample.sample(problem, runs // 52, calc_second_order=False, seed=1))
    return timed(
        lambda: analyze.analyze(problem, y, calc_second_order=False, num_resamples=1000, seed=1)
    )


def our_command(runs: int) -> Measure:
    """`sobolrep estimate` whole: imports, reading the study and an outputs file, and writing."""
    with tempfile.TemporaryDirectory() as name:
        folder, program = Path(name), [sys.executable, "-m", "sobolrep"]
        (folder / "spec.yaml").write_text(
            yaml.safe_dump(WIDE.spec | {"design": {"runs": runs, "seed": 0}}, sort_keys=False)
        )
        subprocess.run(
            [*program, "design", "spec.yaml", "-o", "study"],
            cwd=folder,
            capture_output=True,
            check=True,
        )
        rows = pd.read_csv(folder / "study" / "design.csv", index_col="run")
        pd.Series(WIDE.model(rows.to_numpy()), rows.index, name="y").to_csv(folder / "y.csv")
        command = [
            *program,
            "estimate",
            "study",
            "--outputs",
            "y.csv",
            "--estimator",
            "pick-freeze",
        ]
        return timed(
            lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True),
            resource.RUSAGE_CHILDREN,
        )


def time_series(steps: int) -> Measure:
    plan = plan_for(G_6, 0)
    design = plan.start(2000)
    x, t = (
        design.gather(design.values, plan.space.factor_of_input).T[:, :, None],
        np.linspace(0, 1, steps + 1)[1:],
    )
    y = (1 + x[0]) * np.exp(-3 * x[1] * t) * np.cos((6 + 4 * x[2]) * t + x[3]) + x[4] * t
    return timed(
        lambda: estimate(
            Sample(plan.space, design, y), Options(), 0, targets=[Target(y, list(range(steps)))]
        )
    )


def simulator(runs: int) -> Measure:
    case = CASES["transit share"]
    plan = plan_for(case, 0)
    sample = sample_of(case, plan, plan.start(runs))
    return timed(lambda: estimate(sample, Options(), 0))


def all_pairs(estimator: str) -> Measure:
    case = CASES["curves, 100 inputs"]
    plan = plan_for(case, 0, order=2)
    sample = sample_of(case, plan, plan.start(30_000))
    return timed(lambda: estimate(sample, Options(estimator), 0))


def our_design(method: str, runs: int) -> Measure:
    order = 1 + (method == "oa")
    return timed(lambda: plan_for(WIDE, 0, order, method=method).start(runs))


def alone(job: Callable[..., Measure], *arguments: object) -> Measure:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def main() -> None:
    salib = alone(salib_estimate, 100_000)
    jobs = {
        "pick-freeze, 10,000 runs": (our_estimate, "pick-freeze", 10_000),
        "pick-freeze, 100,000 runs": (our_estimate, "pick-freeze", 100_000),
        "pick-freeze, 1,000,000 runs": (our_estimate, "pick-freeze", 1_000_000),
        "the whole `estimate` command, pick-freeze, 100,000 runs": (our_command, 100_000),
        "corrected, 10,000 runs": (our_estimate, "corrected", 10_000),
        "corrected, 100,000 runs": (our_estimate, "corrected", 100_000),
    }
    rows = [["SALib `sobol.analyze`, 100,000 runs", *salib, 1.0]]
    rows += [
        [name, *(own := alone(*job)), salib[0] / own[0] if " 100,000" in name else np.nan]
        for name, job in jobs.items()
    ]
    print_table(
        "Estimates for 50 inputs, with 1,000 resamples",
        ["job", "seconds", "peak MB", "speed over SALib"],
        rows,
    )
    print_table(
        "Corrected estimates of a time series, 2,000 runs",
        ["steps", "seconds", "peak MB"],
        ([n, *alone(time_series, n)] for n in (1, 1000)),
    )
    jobs = {f"10 inputs of a simulator, {n:,} runs": (simulator, n) for n in (1000, 4000, 16_000)}
    for name in ("pick-freeze", "corrected"):
        jobs[f"{name}, 100 factors at order 2, 30,000 runs"] = (all_pairs, name)
    print_table(
        "Other estimates",
        ["job", "seconds", "peak MB"],
        ([name, *alone(*job)] for name, job in jobs.items()),
    )
    sizes = (2**17, 2**20)
    print_table(
        "Designs of 50 inputs",
        [
            "method",
            *(f"{unit}, {runs:,} rows" for runs in sizes for unit in ("seconds", "peak MB")),
        ],
        (
            [method, *(x for runs in sizes for x in alone(our_design, method, runs))]
            for method in ("auto", "nested-lhs", "sobol", "additive-sobol", "oa")
        ),
    )
