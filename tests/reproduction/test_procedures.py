"""The papers' procedures that the product does not have."""

from itertools import product

import numpy as np
import pytest
from reproduction import authors_nets
from reproduction.criteria import is_latin
from reproduction.optimised_hypercubes import discrepancy_cost, maximin_cost, optimised_hypercube
from reproduction.sequential_bound import sequential_estimates
from reproduction.simplex_discrepancy import discrepancy_bounds, simplex_share
from scipy import stats
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from sobolrep.designs.sobol import generating_matrices


def test_the_recurrence_gives_scipys_matrix_from_the_reversed_polynomial():
    """SciPy's fourth dimension has x^3 + x + 1, which is 1011, and begins with 1, 3, 1."""
    numbers = authors_nets.direction_numbers(0b1101, (1, 3, 1))[:12]
    assert list(generating_matrices(4, 12)[:, 3] >> np.arange(12)[::-1]) == numbers


@pytest.mark.parametrize("variant", ["A.a", "A.b", "B"])
def test_algorithm_1_meets_its_tolerance_and_counts_its_runs(variant):
    slopes, sizes = np.array([5, 2, 1, 0, 0, 0]), []

    def model(x):
        sizes.append(len(x))
        return (x - 0.5) @ slopes

    runs, estimates = sequential_estimates(model, variant, 0.02, seed=0)
    assert runs == sum(sizes)
    truth = np.tile(slopes**2 / 30, 1 if variant == "B" else 2)
    np.testing.assert_allclose(estimates, truth, atol=0.02)


def test_an_idle_factor_costs_only_the_first_block():
    """Equations 17 and 18: A, B and x1's hybrid grow, and five factors stop at 512 rows."""
    plain, with_third = (
        sequential_estimates(lambda x: x[:, 0], variant, 1e-3, seed=0)[0]
        for variant in ("A.a", "A.b")
    )
    assert (plain - 5 * 512) / 3 in 2 ** np.arange(10, 20)
    assert with_third - plain == 5 * 512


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


CRITERIA = [
    (discrepancy_cost, lambda x: (len(x) * qmc.discrepancy(x, method="L2-star")) ** 2),
    (maximin_cost, lambda x: (pdist(x) ** -50.0).sum()),
]


@pytest.mark.parametrize(("cost", "criterion"), CRITERIA)
def test_a_swap_changes_the_cost_as_it_does_the_criterion(cost, criterion):
    before = np.random.default_rng(0).random((4, 5))
    after = before.copy()
    after[[1, 3], 2] = before[[3, 1], 2]
    change = cost(after, [1, 3]) - cost(before, [1, 3])
    assert change == pytest.approx(criterion(after) - criterion(before))


@pytest.mark.parametrize(("cost", "criterion"), CRITERIA)
def test_optimising_keeps_a_latin_hypercube_and_improves_it(cost, criterion):
    plain, best = (optimised_hypercube(20, 3, cost, n, np.random.default_rng(0)) for n in (0, 200))
    assert is_latin(best) and criterion(best) < criterion(plain)
