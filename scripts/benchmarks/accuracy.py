"""Errors of first-order and closed indices beside other tools, at equal numbers of model runs."""

import argparse
import time
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks import peers
from benchmarks.markdown import print_table
from benchmarks.models.case import Case
from benchmarks.models.functions import FUNCTIONS, UNLEARNABLE
from benchmarks.peers import Answer
from benchmarks.repetitions import (
    Repetitions,
    geometric_mean,
    in_parallel,
    plan_for,
    sample_of,
    trial,
)
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options

FLOOR = 1e-5  # errors count as at least this, so that one exact fit cannot carry a mean
Tool = Callable[[Case, int, int], Answer | None]


def ours(estimator: str) -> Tool:
    def answer(case: Case, runs: int, seed: int) -> Answer:
        plan = plan_for(case, seed)
        sample = sample_of(case, plan, plan.start(runs))
        started = time.process_time()
        result = estimate(sample, Options(estimator), seed)
        return Answer(
            result.estimate[: len(case.space.factors), 0], runs, time.process_time() - started
        )

    return answer


TOOLS: dict[str, Tool] = {
    "corrected": ours("corrected"),
    "pick-freeze": ours("pick-freeze"),
    "SALib Saltelli": peers.salib_saltelli,
    "SALib RBD-FAST": peers.salib_rbd_fast,
    "SciPy": peers.scipy_saltelli,
    "OpenTURNS": peers.openturns_chaos,
}


def measure(case: Case, runs: int, repetitions: dict[str, int]) -> dict[str, tuple[float, float]]:
    """Each tool's root mean square error and mean time."""
    jobs = [(name, seed) for name in reversed(TOOLS) for seed in range(repetitions[name])]
    truth = case.exact.first
    answers = in_parallel(lambda job: TOOLS[job[0]](case, runs, 1000 + job[1]), jobs)
    measured = dict.fromkeys(TOOLS, (np.nan, np.nan))
    for name in TOOLS:
        if own := [
            answer
            for (tool, _), answer in zip(jobs, answers, strict=True)
            if tool == name and answer
        ]:
            error = np.sqrt(np.mean([(answer.first - truth) ** 2 for answer in own]))
            measured[name] = (max(float(error), FLOOR), float(np.mean([a.seconds for a in own])))
    return measured


def first_order_rows(
    cases: list[Case], runs: int, repetitions: dict[str, int]
) -> Iterator[list[object]]:
    table = []
    for case in cases:
        measured = measure(case, runs, repetitions)
        (error, seconds), (chaos_error, chaos_seconds) = (
            measured["corrected"],
            measured["OpenTURNS"],
        )
        gains = [
            measured["SALib Saltelli"][0] / error,
            chaos_error / error,
            chaos_seconds / seconds,
        ]
        table.append([*(error for error, _ in measured.values()), *gains])
        yield [f"{case.name} ({case.trait})", *table[-1]]
    yield ["**geometric mean**", *map(geometric_mean, np.array(table).T)]


def closed_rows(cases: list[Case], runs: int, seeds: int) -> Iterator[list[object]]:
    """Pick-freeze gets the design that suits it best: the whole budget in one array."""

    def error(case: Case, estimator: str, method: str) -> float:
        options = Options(estimator, resamples=200)
        results = in_parallel(
            lambda seed: trial(case, runs, 1000 + seed, options, order=2, method=method),
            range(seeds),
        )
        return max(Repetitions.of(case, results, "closed").rmse, FLOOR)

    table = []
    for case in (case for case in cases if len(case.space.factors) <= 10):
        corrected, plain = error(case, "corrected", "auto"), error(case, "pick-freeze", "oa")
        table.append([corrected, plain, plain / corrected])
        yield [case.name, *table[-1]]
    yield ["**geometric mean**", *map(geometric_mean, np.array(table).T)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[1024, 256, 4096])
    parser.add_argument("--repetitions", type=int, default=16, help="of every tool but OpenTURNS")
    parser.add_argument(
        "--chaos-repetitions", type=int, default=2, help="of OpenTURNS, which is slow"
    )
    arguments = parser.parse_args()
    halves = {"Test functions": FUNCTIONS}
    header = ["model", *TOOLS, "gain on Saltelli", "gain on OpenTURNS", "speed over OpenTURNS"]
    for runs in arguments.runs:
        share = min(1, 1024 / runs) ** 0.5  # larger studies are slower, and vary less
        repetitions = dict.fromkeys(TOOLS, round(arguments.repetitions * share))
        repetitions["OpenTURNS"] = round(arguments.chaos_repetitions * share)
        for name, cases in halves.items():
            print_table(
                f"{name}, first order, {runs:,} runs",
                header,
                first_order_rows(cases, runs, repetitions),
            )
        if runs == 1024:
            rows = first_order_rows(UNLEARNABLE, runs, repetitions)
            print_table(f"Models with nothing to learn, {runs:,} runs", header, rows)
            for name, cases in halves.items():
                rows = closed_rows(cases, runs, arguments.repetitions // 2)
                print_table(
                    f"{name}, closed second order, {runs:,} runs",
                    ["model", "corrected", "pick-freeze", "gain"],
                    rows,
                )
