"""Error bounds from Walsh coefficients."""

import numpy as np
import pytest
from scipy import linalg

from sobolrep.estimators import walsh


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
