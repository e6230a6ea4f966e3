"""What is said of a calibration's best point."""

import numpy as np
import pytest

from sobolrep.factors.space import Space
from sobolrep.spec.load import load_spec
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.prospects import against_correlations


@pytest.mark.parametrize(
    ("best", "is_told"), [((3, 3), False), ((1, -1), False), ((2, -2), True), ((-3, 3), True)]
)
def test_a_best_point_against_a_correlation(best, is_told):
    """At (z, -z), a correlation of 0.6 adds 2 z^2 (1 / 0.4 - 1) = 3 z^2 to the squared distance."""
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    group = {"inputs": ["a", "b"], "correlation": [[1, 0.6], [0.6, 1]]}
    spec = load_spec({"inputs": {"a": normal, "b": normal}, "groups": {"g": group}}).spec
    domain = Domain(Space(spec), ["a"], np.random.default_rng(0))
    assert bool(list(against_correlations(domain, np.array(best, dtype=float)))) == is_told
