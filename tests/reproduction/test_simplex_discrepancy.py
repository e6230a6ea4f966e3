"""The star discrepancy on the simplex, which the thesis' table 3.1 needs."""

from itertools import product

import numpy as np
import pytest
from reproduction.simplex_discrepancy import discrepancy_bounds, simplex_share
from scipy import stats


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_the_simplex_has_the_margins_of_order_statistics(rank):
    x = np.linspace(0, 1, 11)
    corner = [x if k == rank else np.ones(11) for k in (1, 2, 3)]
    np.testing.assert_allclose(simplex_share(*corner), stats.beta.cdf(x, rank, 4 - rank))


def test_the_discrepancy_is_that_of_the_worst_box():
    points = np.sort(np.random.default_rng(0).random((12, 3)), axis=1)
    corners = np.array(list(product(*np.vstack([points, np.ones(3)]).T)))
    volume = simplex_share(*corners.T)
    worst = max(
        np.abs(inside(points, corners[:, None]).all(axis=2).mean(axis=1) - volume).max()
        for inside in (np.less, np.less_equal)
    )
    assert discrepancy_bounds(points, 12) == pytest.approx((worst, worst))
    for lines in (2, 3, 5):
        low, high = discrepancy_bounds(points, lines)
        assert low <= worst <= high and low < high
