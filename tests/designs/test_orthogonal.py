"""Orthogonal arrays and their Galois fields."""

from itertools import combinations

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of

from sobolrep.designs.blocks import Role
from sobolrep.designs.galois import GaloisField, prime_power
from sobolrep.designs.method import Exhausted


@pytest.mark.parametrize(("runs", "q"), [(128, 8), (161, 8), (162, 9), (1457, 25), (2000, 31)])
def test_the_largest_array_within_the_budget_is_chosen(runs, q):
    assert len(plan_of({"inputs": cube(5), "order": 2}, method="oa").start(runs)) == 2 * q * q


@pytest.mark.parametrize("q", [q for q in range(2, 33) if prime_power(q)] + [49, 64, 81, 125])
def test_arrays_have_strength_two_for_every_prime_power(q):
    array = GaloisField(q).orthogonal_array(q + 1)
    assert array.shape == (q * q, q + 1)
    assert all(
        np.bincount(array[:, j] * q + array[:, k]).max() == 1
        for j, k in combinations(range(q + 1), 2)
    )


@pytest.mark.slow
@pytest.mark.parametrize("q", [4, 8, 9, 27])
def test_fields_agree_with_the_galois_package(q):
    import galois

    ours, (a, b) = GaloisField(q), np.divmod(np.arange(q * q), q)
    # Fields of one size are the same once they share a polynomial: x^degree minus our remainder.
    base = galois.GF(ours.prime)
    polynomial = galois.Poly.Degrees([ours.degree], field=base) - galois.Poly.Int(
        int(ours.powers[ours.degree]), base
    )
    theirs = galois.GF(q, irreducible_poly=polynomial, compile="python-calculate")
    np.testing.assert_array_equal(ours.multiply(a, b), theirs(a) * theirs(b))
    np.testing.assert_array_equal(ours.add(a, b), theirs(a) + theirs(b))


@pytest.mark.parametrize("method", ["algebraic-oa", "accept-reject-oa"])
def test_nested_arrays_fill_the_grid_and_then_give_up(method):
    plan = plan_of({"inputs": cube(3), "order": 2}, method=method, levels=3, fresh_values=False)
    design = plan.start(1000)
    assert (
        len(np.unique(rows_of(plan, design)[design.rows(Role.A)], axis=0)) == 27 == design.base_size
    )
    with pytest.raises(Exhausted, match="no block of unused rows is left"):
        plan.grow(design, 1000)


def test_three_factors_fit_in_the_array_of_two_levels():
    assert len(plan_of({"inputs": cube(3), "order": 2}, method="oa").start(17)) == 2 * 2**2
