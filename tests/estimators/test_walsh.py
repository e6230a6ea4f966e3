"""Error bounds from Walsh coefficients."""

from itertools import product

import numpy as np
import pytest
from analytic.functions import g_function
from helpers import cube, plan_of, sample_of
from scipy import linalg

from sobolrep.designs.blocks import Role
from sobolrep.estimators import walsh
from sobolrep.kinds import Index, Kind


def test_the_walsh_transform_is_hadamards():
    values = np.random.default_rng(0).random((64, 2))
    np.testing.assert_allclose(
        walsh.walsh_coefficients(values), linalg.hadamard(64) @ values / 64, atol=1e-15
    )


def test_the_walsh_bound_sums_the_ranks_of_equation_14():
    """With sizes that fall by rank, nothing is reordered, and at m = 9 ranks 16 to 31 count."""
    sizes = 1 / np.arange(1.0, 513) ** 2
    mean, bound = walsh.integral_and_bound(linalg.hadamard(512) @ sizes[:, None])
    assert (mean[0], bound[0]) == pytest.approx((1, 10 * sizes[16:32].sum() / 512))


def test_the_walsh_bound_moves_a_large_aliased_coefficient_forward():
    sizes = 1 / np.arange(1.0, 513) ** 2
    swapped = sizes.copy()
    swapped[[20, 276]] = sizes[[276, 20]]
    assert walsh.integral_and_bound(linalg.hadamard(512) @ swapped[:, None])[1][0] == pytest.approx(
        10 * sizes[16:32].sum() / 512
    )


def range_of(numerator, square, mean):
    """Each argument is an integral and the bound on its error."""
    low, high = walsh.index_range(*np.array([numerator, square, mean])[..., None], np.eye(1))
    return low[0], high[0]


@pytest.mark.parametrize("mean", [0.5, -0.5, 0.05])
def test_the_range_is_that_of_all_values_within_the_bounds(mean):
    integrals = [(0.6, 0.05), (2, 0.3), (mean, 0.1)]
    # The ratio is extreme at a corner of the box, or where the mean is 0. The grid has both.
    grid = product(*(value + error * np.linspace(-1, 1, 5) for value, error in integrals))
    ratios = [top / (second - first**2) for top, second, first in grid]
    assert range_of(*integrals) == pytest.approx((min(ratios), max(ratios)))


@pytest.mark.parametrize(
    ("numerator", "square", "expected"),
    [
        ((0.1, 0.2), (1, 0), (0, 0.3)),
        ((0.9, 0.2), (1, 0), (0.7, 1)),
        ((-0.3, 0.2), (1, 0), (0, 0)),
        ((-0.3, 0.2), (1, 2), (0, 1)),  # a variance that may be 0 allows anything
        ((0.3, 0), (1, 2), (0.1, 1)),
    ],
)
def test_the_range_stays_between_0_and_1(numerator, square, expected):
    assert range_of(numerator, square, (0, 0)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("scheme", "kind"), [("saltelli", Kind.FIRST), ("owen", Kind.FIRST), ("owen", Kind.TOTAL)]
)
def test_the_integrand_is_correlation_2_where_there_is_a_third_design(scheme, kind):
    plan = plan_of({"inputs": cube(3)}, method="sobol", scheme=scheme)
    sample = sample_of(plan, plan.start(512 * plan.runs_per_base_row()), g_function([0, 1, 3]))
    y, rows = sample.outputs, sample.design.rows
    a, b, mixed = y[rows(Role.A)], y[rows(Role.B)], y[rows(Role.AB, (1,))]
    third = y[rows(Role.ZA, (1,))] if scheme == "owen" else 0
    integrand = (b - mixed) ** 2 / 2 if kind == Kind.TOTAL else (a - third) * (mixed - b)
    expected = range_of(*(np.ravel(walsh.integral_and_bound(f)) for f in (integrand, a**2, a)))
    assert 0 < expected[0] < expected[1] < 1
    assert np.ravel(walsh.bounds(sample, Index(kind, (1,)), np.eye(1))) == pytest.approx(expected)
