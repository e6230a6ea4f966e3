"""Any family that can predict gets the right indices, with no integrals of its own."""

import numpy as np
import pytest
from analytic.functions import bratley, g_function
from helpers import column, cube
from surrogate_helpers import use_family

import sobolrep

MODELS = {
    "smooth": (bratley(4), []),
    "kinked": (g_function([0, 1, 3, 6]), []),
    "constrained": (g_function([0, 1, 3, 6], [[2, 3]]), ["x3 <= x4"]),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_family_that_knows_the_model_gives_its_indices(monkeypatch, name):
    model, constraints = MODELS[name]
    use_family(monkeypatch, model)
    table = sobolrep.analyze(
        {"inputs": cube(4), "constraints": constraints},
        lambda x: model(x.to_numpy()),
        runs=100,
        seed=0,
        kinds=["total", "interaction", "closed"],
    ).indices
    for kind in ("first", "total", "interaction", "closed"):
        # The remainder has a fifth of the variance, which 4,096 random pairs would find to 0.003.
        np.testing.assert_allclose(column(table, kind), getattr(model.exact, kind), atol=0.003)
