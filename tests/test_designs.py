"""One contract for every design, after every block; then what sets each method apart."""

from collections import Counter
from itertools import combinations
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of, table, uniform, write_spec
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import qmc

from sobolrep import InputError
from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.designs.galois import GaloisField, prime_power
from sobolrep.designs.method import Exhausted
from sobolrep.designs.sobol import digital_net, generating_matrices
from sobolrep.diagnostics.collisions import count_collisions
from sobolrep.spec.schema import ARRAY_METHODS, Method

MIXED = {
    "inputs": cube(7) | {"n": {"distribution": "integer", "low": 1, "high": 5}},
    "groups": {"g": {"inputs": ["x1", "x7"], "correlation": [[1, 0.3], [0.3, 1]]}},
    "constraints": ["x2 <= x3", "x4 + 2 * x5 <= 1.7"],
}
FIRST_ORDER = [method for method in get_args(Method) if method not in ARRAY_METHODS]
SECOND_ORDER = ["auto", *ARRAY_METHODS]
VARIANTS = [(1, {"method": m}) for m in FIRST_ORDER] + [(2, {"method": m}) for m in SECOND_ORDER]
VARIANTS += [
    (1, {"method": "additive-sobol", "fresh_values": False}),
    (2, {"method": "algebraic-oa", "fresh_values": False}),
]
VARIANTS += [(2, {"scheme": scheme}) for scheme in ("saltelli", "saltelli2", "owen", "sobol")]


def assert_contract(plan, design):
    values, space = rows_of(plan, design), plan.space
    assert space.allows(values).all()
    for block, span in design.spans():
        for subset in combinations(range(design.factors), block.strength) if block.strength else ():
            part = values[span][:, np.isin(space.factor_of_input, subset)]
            assert Counter(map(tuple, part[block.role == Role.A])) == Counter(
                map(tuple, part[block.role == Role.B])
            )
    for size in range(1, plan.order + 1):
        for subset in combinations(range(design.factors), size):
            pairs, frozen = pairing.sharing(design, subset), np.isin(space.factor_of_input, subset)
            assert len(pairs) or (size == 1 and len(pairing.array_rows(design)))
            np.testing.assert_array_equal(
                values[pairs.left][:, frozen], values[pairs.right][:, frozen]
            )
    for factor in plan.totals:
        pairs, others = pairing.differing(design, factor), space.factor_of_input != factor
        assert len(pairs) >= design.base_size
        np.testing.assert_array_equal(values[pairs.left][:, others], values[pairs.right][:, others])


@pytest.mark.parametrize(("order", "options"), VARIANTS, ids=str)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), runs=st.integers(200, 400))
def test_the_contract_holds_after_each_block(order, options, seed, runs):
    plan = plan_of(MIXED | {"order": order}, seed, **options)
    design = plan.start(runs)
    assert runs / 2 < len(design) <= runs
    for _ in range(3):
        assert_contract(plan, design)
        budget = plan.smallest(design) + runs // 2
        grown = plan.grow(design, budget)
        assert len(design) < len(grown) <= budget
        np.testing.assert_array_equal(rows_of(plan, grown)[: len(design)], rows_of(plan, design))
        design = grown
    assert_contract(plan, design)


@pytest.mark.parametrize(("order", "options"), VARIANTS, ids=str)
def test_the_smallest_budget_that_is_named_works(order, options):
    plan = plan_of({"inputs": cube(6), "order": order}, **options)
    with pytest.raises(InputError, match="smallest that works") as caught:
        plan.start(3)
    least = int(str(caught.value).split("works is ")[1].split(".")[0])
    assert len(plan.start(least)) == least
    with pytest.raises(InputError):
        plan.start(least - 1)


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


@pytest.mark.parametrize(
    ("method", "sizes"),
    [("auto", [74]), ("lhs", [74]), ("nested-lhs", [10, 20, 40, 80]), ("sobol", [16, 32, 128])],
)
def test_both_designs_are_latin_hypercubes(method, sizes):
    plan = plan_of({"inputs": cube(4)}, method=method)
    design = plan.start(sizes[0])
    for size in sizes:
        design = plan.grow(design, size) if size > len(design) else design
        for role in (Role.A, Role.B):
            strata = np.floor(rows_of(plan, design)[design.rows(role)] * (size // 2))
            assert (np.sort(strata, axis=0) == np.arange(size // 2)[:, None]).all()


def test_the_net_is_scipys():
    ours = digital_net(generating_matrices(9, 7)) / 2**7
    gray = np.arange(128) ^ np.arange(128) >> 1
    np.testing.assert_array_equal(ours[gray], qmc.Sobol(9, scramble=False).random_base2(7))


def test_scrambling_keeps_the_net_property_as_the_design_grows():
    plan = plan_of({"inputs": cube(3)}, method="sobol")
    design = plan.grow(plan.start(16), 512)
    points = rows_of(plan, design)[design.rows(Role.A), :2]
    for digits in range(9):  # the first two dimensions form a (0, 8, 2)-net
        assert len(np.unique(np.floor(points * [2**digits, 2 ** (8 - digits)]), axis=0)) == 256


def test_collision_free_hypercubes_have_no_collision():
    design = plan_of({"inputs": cube(12)}, method="collision-free-lhs").start(50)
    assert [count_collisions(design, (j,)) for j in range(12)] == [(0, 25)] * 12


@pytest.mark.parametrize("method", ["algebraic-oa", "accept-reject-oa"])
def test_nested_arrays_fill_the_grid_and_then_give_up(method):
    plan = plan_of({"inputs": cube(3), "order": 2}, method=method, levels=3, fresh_values=False)
    design = plan.start(1000)
    assert (
        len(np.unique(rows_of(plan, design)[design.rows(Role.A)], axis=0)) == 27 == design.base_size
    )
    with pytest.raises(Exhausted, match="no block of unused rows is left"):
        plan.grow(design, 1000)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (1, {"method": "additive-sobol", "block_size": 8}),
        (2, {"method": "algebraic-oa", "levels": 8}),
    ],
)
@pytest.mark.parametrize("fresh", [True, False])
def test_blocks_get_fresh_values_unless_the_papers_form_is_asked_for(order, options, fresh):
    plan = plan_of({"inputs": cube(4), "order": order}, fresh_values=fresh, **options)
    design = plan.start(5 * 2 * 8**order)
    assert len(np.unique(rows_of(plan, design)[:, 0])) == (40 if fresh else 8)


def test_the_same_seed_gives_the_same_file_at_full_precision(cli):
    inputs = {"z": uniform(1e-9, 2e-9), "a": uniform()}
    for seed, folder in ((5, "one"), (5, "same"), (6, "other")):
        cli("design", write_spec(inputs=inputs, design={"runs": 21, "seed": seed}), "-o", folder)
    one, same, other = (
        Path(folder, "design.csv").read_bytes() for folder in ("one", "same", "other")
    )
    assert one == same != other
    assert one.startswith(b"run,z,a\n1,")
    plan = plan_of({"inputs": inputs}, 5)
    np.testing.assert_array_equal(table("one/design.csv"), rows_of(plan, plan.start(20)))


@pytest.mark.parametrize("method", ["auto", "lhs"])
def test_no_row_is_repeated_even_with_two_inputs(method):
    for seed in range(20):
        plan = plan_of({"inputs": cube(2)}, seed, method=method)
        assert len(np.unique(rows_of(plan, plan.start(8 + 2 * seed)), axis=0)) == 8 + 2 * seed
