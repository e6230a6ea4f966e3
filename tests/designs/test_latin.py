"""Replicated Latin hypercubes."""

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of

from sobolrep.designs.blocks import Role
from sobolrep.diagnostics.collisions import count_collisions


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


def test_collision_free_hypercubes_have_no_collision():
    design = plan_of({"inputs": cube(12)}, method="collision-free-lhs").start(50)
    assert [count_collisions(design, (j,)) for j in range(12)] == [(0, 25)] * 12


@pytest.mark.parametrize("method", ["auto", "lhs"])
def test_no_row_is_repeated_even_with_two_inputs(method):
    for seed in range(20):
        plan = plan_of({"inputs": cube(2)}, seed, method=method)
        assert len(np.unique(rows_of(plan, plan.start(8 + 2 * seed)), axis=0)) == 8 + 2 * seed
