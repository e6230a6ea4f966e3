"""Repeat a study in memory, through the product's own designs and estimators."""

import multiprocessing
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.models.case import Case
from sobolrep.arrays import Floats, Mask
from sobolrep.designs.blocks import Design
from sobolrep.designs.plan import Plan
from sobolrep.estimators.estimate import Estimates, estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample
from sobolrep.spec.schema import Spec

T = TypeVar("T")
_task: Callable[[Any], Any]


def _call(item: Any) -> Any:
    with threadpool_limits(1):
        return _task(item)


def in_parallel(task: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """Forked workers inherit `task`, so it may be a closure."""
    global _task
    _task = task
    if "fork" not in multiprocessing.get_all_start_methods():
        return list(map(task, items))
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("fork")) as pool:
        return list(pool.map(_call, items))


def plan_for(case: Case, seed: int, order: int = 1, total: bool = False, **design: Any) -> Plan:
    extra = {"order": order, "total": total, "design": {"seed": seed, **design}}
    spec = Spec.model_validate(case.spec | extra)
    return Plan(spec, case.space)


def sample_of(case: Case, plan: Plan, design: Design) -> Sample:
    values = design.gather(design.values, plan.space.factor_of_input)
    y = case.run(values, np.random.default_rng([plan.seed, 99]))
    return Sample(plan.space, design, y[:, None], plan.order)


def trial(case: Case, runs: int, seed: int, options: Options, **settings: Any) -> Estimates:
    plan = plan_for(case, seed, **settings)
    return estimate(sample_of(case, plan, plan.start(runs)), options, seed)


@dataclass(frozen=True)
class Repetitions:
    """One kind of index over repetitions: arrays are (repetitions, indices)."""

    truth: Floats
    estimate: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, case: Case, results: list[Estimates], kind: str) -> "Repetitions":
        rows = [k for k, index in enumerate(results[0].indices) if index.kind == kind]
        fields = np.array([[r.estimate, r.low, r.high] for r in results])[:, :, rows, 0]
        return cls(getattr(case.exact, kind), *fields.transpose(1, 0, 2))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.estimate - self.truth) ** 2)))

    def covered(self, reference_error: float) -> Mask:
        """The interval is widened by the reference's own standard error."""
        return (self.low - reference_error <= self.truth) & (
            self.truth <= self.high + reference_error
        )

    @property
    def width(self) -> float:
        return float(np.sqrt(np.mean((self.high - self.low) ** 2)))


def geometric_mean(values: Iterable[float]) -> float:
    known = [value for value in values if not np.isnan(value)]
    return float(np.exp(np.mean(np.log(known)))) if known else np.nan
