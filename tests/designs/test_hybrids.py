"""Rows that mix the designs are those of thesis table 2.1."""

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of

from sobolrep import InputError
from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.designs.plan import Plan
from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_spec

SINGLES = [(0,), (1,), (2,)]


def grown(scheme):
    plan = plan_of({"inputs": cube(3)}, scheme=scheme)
    design = plan.grow(plan.start(8 * 8), 16 * 8)
    return design, rows_of(plan, design)


def test_both_directions_swap_one_factor_and_are_each_others_opposites():
    design, x = grown("saltelli2")
    assert [design.subsets(role) for role in (Role.AB, Role.BA, Role.ZA)] == [SINGLES, SINGLES, []]
    a, b, opposite = design.rows(Role.A), design.rows(Role.B), pairing.opposites(design)
    np.testing.assert_array_equal(opposite[[a, b]], [b, a])
    for single in SINGLES:
        ab, ba = design.rows(Role.AB, single), design.rows(Role.BA, single)
        own = np.isin(range(3), single)
        np.testing.assert_array_equal(x[ab], np.where(own, x[a], x[b]))
        np.testing.assert_array_equal(x[ba], np.where(own, x[b], x[a]))
        np.testing.assert_array_equal(opposite[[ab, ba]], [ba, ab])


def test_the_third_design_has_stratified_values_of_its_own():
    design, x = grown("owen")
    a = x[design.rows(Role.A)]
    for j in range(3):
        rows = x[design.rows(Role.ZA, (j,))]
        np.testing.assert_array_equal(np.delete(rows, j, axis=1), np.delete(a, j, axis=1))
        assert not np.isin(rows[:, j], a[:, j]).any()
        for block in np.split(rows[:, j], 2):  # 8 aligned Sobol' points fill the eighths
            assert sorted(np.floor(8 * block)) == list(range(8))


def test_totals_are_added_as_far_as_the_budget_allows():
    experiment = load_spec({"inputs": cube(3), "design": {"seed": 0}})
    design = Plan(experiment.spec, space_of(experiment)).start(20)
    plan = Plan(experiment.spec, space_of(experiment), added_totals=["x1", "x3"])
    for runs, expected in ((22, 22), (29, 28), (99, 40), (None, 40)):
        assert len(plan.add_totals(design, runs)) == expected
    for runs in (10, 21):
        with pytest.raises(InputError, match="at least 22 runs"):
            plan.add_totals(design, runs)
    one = Plan(experiment.spec, space_of(experiment), added_totals=["x1"])
    with pytest.raises(InputError, match="at least 21 runs"):
        one.add_totals(design, 20)
