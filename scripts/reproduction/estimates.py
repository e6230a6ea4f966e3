"""The product's estimates on one design, without the cost of a full bootstrap."""

import numpy as np
from benchmarks.models.case import Case
from benchmarks.repetitions import sample_of

from sobolrep.arrays import Floats
from sobolrep.designs.plan import Plan
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options


def point_estimates(
    case: Case, plan: Plan, runs: int, kind: str, estimator: str = "pick-freeze"
) -> Floats:
    """Outputs are not centred, as in the papers."""
    options = Options(estimator, resamples=20, centre=False)
    found = estimate(sample_of(case, plan, plan.start(runs)), options, plan.seed)
    return np.asarray(found.estimate[[index.kind == kind for index in found.indices], 0])
