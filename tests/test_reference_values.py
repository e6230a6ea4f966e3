"""Published indices, met by the test functions and through the command line."""

import numpy as np
import pytest
from analytic import functions
from helpers import CONFIGS, assert_near, column, printed, table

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
    "grouped-g": lambda: functions.g_function([0, 1, 3, 6], [[2, 3]]).exact,
    "grouped-bratley": lambda: functions.bratley(4, [[2, 3]]).exact,
    "grouped-gaussian": functions.gaussian_indices,
    "bratley": lambda: functions.bratley(6).exact,
    "g-function": lambda: functions.g_function([0, 0.5, 3, 9, 99, 99]).exact,
}


@pytest.mark.parametrize("name", REFERENCES)
def test_the_test_functions_know_their_indices(name):
    (first, closed), exact = REFERENCES[name], EXACT[name]()
    np.testing.assert_allclose(exact.first, first, atol=5e-5)
    np.testing.assert_allclose(exact.closed, closed or exact.closed, atol=5e-5)


@pytest.mark.parametrize("name", REFERENCES)
def test_analyze_meets_them(cli, name):
    indices, (first, closed) = (
        printed(cli("analyze", CONFIGS / name / "spec.yaml", "-o", "study", "--format", "csv")),
        REFERENCES[name],
    )
    assert list(indices.columns[:6]) == ["output", "kind", "factor", "estimate", "low", "high"]
    np.testing.assert_allclose(column(indices), first, atol=5e-4)
    np.testing.assert_allclose(column(indices, "closed"), closed or [], atol=5e-4)
    assert_near(
        printed(cli("estimate", "study", "--estimator", "pick-freeze", "--format", "csv")), first
    )


@pytest.mark.parametrize("name", REFERENCES)
def test_exact_meets_them(cli, name):
    indices, exact = (
        printed(cli("exact", CONFIGS / name / "spec.yaml", "--format", "csv", "--timeout", 120)),
        EXACT[name](),
    )
    for kind in ("first", "closed", "interaction", "total"):
        np.testing.assert_allclose(column(indices, kind), getattr(exact, kind), atol=1e-9)


def test_the_fifty_input_case(cli):
    cli("design", CONFIGS / "grouped-g-50" / "spec.yaml", "-o", "study")
    cli("run", "study")
    model = functions.g_function_of_50()
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"], model(table("study/design.csv").to_numpy())
    )
    assert len(model.factors) == 16
    assert (
        "A single run holds over" in cli("estimate", "study", "--estimator", "pick-freeze").stderr
    )
