"""Each name runs its own estimator, and no other name runs any."""

from itertools import combinations

import numpy as np
import pytest
from helpers import column, cube, write_spec

import sobolrep
from sobolrep.estimators.registry import ESTIMATORS


@pytest.mark.slow
def test_every_estimator_gives_a_result_of_its_own():
    spec = {"inputs": cube(2), "design": {"method": "sobol", "scheme": "owen"}}

    def model(x):  # without noise, the means of A and B are too close to tell formulas apart
        return x.x1 + 2 * x.x2 + 0.5 * np.random.default_rng(0).random(len(x))

    results = {}
    for name in ESTIMATORS:
        indices = sobolrep.analyze(spec, model, name, runs=512 * 6, seed=0, resamples=50).indices
        results[name] = np.array([column(indices, name=end) for end in ("estimate", "low", "high")])
        assert np.isfinite(results[name]).all(), name
    for one, other in combinations(results, 2):
        apart = np.abs(results[one] - results[other]).max(axis=1) > 1e-10  # far above rounding
        # With m = E[a], Oracle 2's E[(a - m)(b - m)] is Janon's E[ab] - E[a] E[b].
        assert apart.any() if {one, other} == {"janon", "oracle2"} else apart.all(), (one, other)


def test_an_unknown_name_is_refused_before_any_run(cli):
    with pytest.raises(sobolrep.InputError, match="estimator 'jannon'; did you mean 'janon'"):
        sobolrep.analyze({"inputs": cube(2)}, lambda x: pytest.fail("it ran"), "jannon", runs=20)
    spec = write_spec(model={"formula": "a + b"})
    assert "jannon" in cli("analyze", spec, "-o", "study", "--estimator", "jannon", code=2).stderr
