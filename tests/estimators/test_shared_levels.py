"""The error of an array's few levels, which resampling its rows cannot show."""

import numpy as np
import pytest
from helpers import cube, plan_of, sample_of
from surrogate_helpers import use_family

from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options

SEEDS = 40


def rough(x):
    return np.sin(900 * x[:, 0]) + np.sin(1100 * x[:, 1])


@pytest.mark.parametrize("estimator", ["pick-freeze", "corrected"])
def test_intervals_on_arrays_that_reuse_their_levels_allow_for_them(monkeypatch, estimator):
    """With 30 blocks on the same 7 levels, nearly all of the error is the levels'."""
    use_family(monkeypatch, lambda x: 0 * x[:, 0])
    covered = []
    for seed in range(SEEDS):
        plan = plan_of(
            {"inputs": cube(4), "order": 2},
            seed,
            method="algebraic-oa",
            levels=7,
            fresh_values=False,
        )
        found = estimate(
            sample_of(plan, plan.start(30 * 98), rough), Options(estimator, resamples=100), seed
        )
        covered.append(found.low[0, 0] <= 0.5 <= found.high[0, 0])
    # Seven levels give their own variance roughly, so 80% is what can be had; rows alone give 20%.
    assert np.mean(covered) > 0.8 - 3 * np.sqrt(0.8 * 0.2 / SEEDS)
