"""Published indices, met by the test functions and through the command line."""

from itertools import combinations

import numpy as np
import pytest
from analytic import functions
from analytic.functions import bratley, g_function
from helpers import (
    CONFIGS,
    assert_exact,
    assert_within,
    column,
    mostly_slow,
    printed,
    standard_errors,
    table,
)
from scipy.special import ndtri

# First-order and closed second-order indices, to four places, from the papers and the thesis.
REFERENCES = {
    "ishigami": ([0.3139, 0.4424, 0], [0.7563, 0.5576, 0.4424]),
    "grouped-g": ([0.6879, 0.1720, 0.0573], [0.9172, 0.7643, 0.2341]),
    "grouped-bratley": ([0.5067, 0.3628, 0.0054], [0.9904, 0.5139, 0.3700]),
    "grouped-gaussian": ([0.2514, 0.3775, 0.3711], None),
    "bratley": ([0.6529, 0.1791, 0.0370, 0.0133, 0.0015, 0.0015], None),
    "g-function": ([0.5868, 0.2608, 0.0367, 0.0059, 0.0001, 0.0001], None),
}
EXACT = {
    "ishigami": functions.ishigami_indices,
    "grouped-g": lambda: g_function([0, 1, 3, 6], [[2, 3]]).exact,
    "grouped-bratley": lambda: bratley(4, [[2, 3]]).exact,
    "grouped-gaussian": functions.gaussian_indices,
    "bratley": lambda: bratley(6).exact,
    "g-function": lambda: g_function([0, 0.5, 3, 9, 99, 99]).exact,
}


def last_two_ordered(model):
    return lambda u: model(np.hstack([u[:, :2], np.sort(u[:, 2:])]))


def correlated_gaussian(u):
    z = ndtri(u)
    z[:, 1] = 0.2 * z[:, 0] + np.sqrt(1 - 0.2**2) * z[:, 1]
    return functions.gaussian(z * [0.3, 0.3, 0.5, 0.6])


# Each model on the unit cube, and the columns of each factor.
ON_THE_CUBE = {
    "ishigami": (lambda u: functions.ishigami(np.pi * (2 * u - 1)), [[0], [1], [2]]),
    "grouped-g": (last_two_ordered(g_function([0, 1, 3, 6])), [[0], [1], [2, 3]]),
    "grouped-bratley": (last_two_ordered(bratley(4)), [[0], [1], [2, 3]]),
    "grouped-gaussian": (correlated_gaussian, [[0, 1], [2], [3]]),
    "bratley": (bratley(6), [[i] for i in range(6)]),
    "g-function": (g_function([0, 0.5, 3, 9, 99, 99]), [[i] for i in range(6)]),
}
LOW_POLYNOMIALS = ("grouped-bratley", "grouped-gaussian")


@pytest.mark.parametrize("name", REFERENCES)
def test_the_test_functions_know_their_first_order_indices(name):
    np.testing.assert_allclose(EXACT[name]().first, REFERENCES[name][0], atol=5e-5)


@pytest.mark.parametrize("name", [name for name, (_, closed) in REFERENCES.items() if closed])
def test_the_test_functions_know_their_closed_indices(name):
    np.testing.assert_allclose(EXACT[name]().closed, REFERENCES[name][1], atol=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", mostly_slow(*REFERENCES))
def test_analyze_meets_them(cli, name):
    (first, closed), (model, factors) = REFERENCES[name], ON_THE_CUBE[name]
    default = printed(
        cli("analyze", CONFIGS / name / "spec.yaml", "-o", "study", "--format", "csv")
    )
    plain = printed(cli("estimate", "study", "--estimator", "pick-freeze", "--format", "csv"))
    assert list(default.columns[:6]) == ["output", "kind", "factor", "estimate", "low", "high"]
    # 2,000 runs are 1,000 pairs. At order 2, an array of 27 levels takes 729 of them.
    width, twos = factors[-1][-1] + 1, [one + other for one, other in combinations(factors, 2)]
    for indices in (default, plain):
        assert_within(column(indices), first, standard_errors(model, width, factors, 1000))
        if closed:
            errors = np.hypot(standard_errors(model, width, twos, 729), 27**-1.5)  # the levels'
            assert_within(column(indices, "closed"), closed, errors)
    if name in LOW_POLYNOMIALS:
        assert_exact(default, EXACT[name]().first)
        assert_exact(default, EXACT[name]().closed if closed else [], "closed")


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCES)
def test_exact_meets_them(cli, name):
    indices, exact = (
        printed(cli("exact", CONFIGS / name / "spec.yaml", "--format", "csv", "--timeout", 120)),
        EXACT[name](),
    )
    for kind in ("first", "closed", "interaction", "total"):
        np.testing.assert_allclose(column(indices, kind), getattr(exact, kind), atol=1e-9)


@pytest.mark.slow
def test_the_fifty_input_case(cli):
    cli("design", CONFIGS / "grouped-g-50" / "spec.yaml", "-o", "study")
    cli("run", "study")
    model = functions.g_function_of_50()
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"], model(table("study/design.csv").to_numpy())
    )
    assert len(model.factors) == 16
    assert (
        "A single run accounts for over"
        in cli("estimate", "study", "--estimator", "pick-freeze").stderr
    )
