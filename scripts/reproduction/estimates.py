"""The product's estimates, without the cost of a full bootstrap or of its tables and warnings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from benchmarks.models.case import Case
from benchmarks.repetitions import sample_of

from reproduction.criteria import cube
from sobolrep.arrays import Floats
from sobolrep.designs.plan import Plan
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample
from sobolrep.estimators.walsh import FIRST_BASE_SIZE
from sobolrep.spec.schema import Spec
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.setup import Setup

_CUBE = cube(6)
_MOST_RUNS = 4_000_000  # far more than the error bounds paper's examples need


def point_estimates(
    case: Case, plan: Plan, runs: int, kind: str, estimator: str = "pick-freeze"
) -> Floats:
    """Outputs are not centred, as in the papers."""
    options = Options(estimator, resamples=20, centre=False)
    found = estimate(sample_of(case, plan, plan.start(runs)), options, plan.seed)
    return np.asarray(found.estimate[[index.kind == kind for index in found.indices], 0])


def published_spec(variant: str, tolerance: float, seed: int) -> dict[str, object]:
    """The error bounds paper's algorithm 1 on its authors' nets, for six uniform inputs."""
    stop = {"rule": "walsh", "variant": variant, "as_published": True, "tolerance": tolerance}
    return _CUBE.spec | {
        "total": variant != "B",
        "design": {"method": "bratley-fox-sobol", "seed": seed},
        "stop": stop | {"max_runs": _MOST_RUNS},
    }


def as_published(
    model: Callable[[Floats], Floats], variant: str, tolerance: float, seed: int
) -> tuple[int, Floats]:
    """The count of runs; and the first-order indices, then under variants A the total ones."""
    spec, space = Spec.model_validate(published_spec(variant, tolerance, seed)), _CUBE.space
    plan = Plan(spec, space)
    setup = Setup(spec, space, plan, plan.start(FIRST_BASE_SIZE * plan.runs_per_base_row()))
    options, outputs = stopping.under_the_rule(setup, Options("walsh")), np.empty(0)
    while True:
        outputs = np.append(outputs, model(setup.values(np.arange(len(outputs), setup.runs) + 1)))
        sample = Sample(space, setup.design, outputs[:, None])
        found = estimate(sample, options, seed)
        verdict = stopping.judge(setup, sample, found, options, error_rate=lambda _: np.nan)
        if not verdict.next_runs:
            return setup.runs, found.estimate[:, 0]
        setup = replace(setup, design=stopping.next_design(setup, verdict))
