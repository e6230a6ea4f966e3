"""The designs that are there to repeat the papers."""

from itertools import combinations

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from sobolrep import InputError
from sobolrep.designs import bratley_fox, optimised
from sobolrep.designs.blocks import Role
from sobolrep.designs.plan import METHODS
from sobolrep.designs.sobol import generating_matrices


def is_latin(points):
    strata = np.sort(np.floor(points * len(points)), axis=0)
    return (strata == np.arange(len(points))[:, None]).all()


@pytest.mark.parametrize("role", [Role.A, Role.B])
def test_tangs_hypercubes_fill_every_cell_of_every_pair(role):
    plan = plan_of({"inputs": cube(4)}, method="tang-lhs", levels=5)
    design = plan.start(50)
    points = rows_of(plan, design)[design.rows(role)]
    assert is_latin(points)
    for pair in combinations(range(4), 2):
        assert len(np.unique(np.floor(5 * points[:, pair]), axis=0)) == 25


def test_tangs_levels_do_not_stand_in_for_the_hybrids_of_order_2():
    spec = {"inputs": cube(3), "order": 2, "total": True}
    assert plan_of(spec, method="tang-lhs", levels=3).scheme == "saltelli2"


@pytest.mark.parametrize("relabelling", ["once", "each-block"])
def test_one_relabelling_gives_every_blocks_replicate(relabelling):
    settings = {"method": "algebraic-oa", "levels": 5, "fresh_values": False}
    plan = plan_of({"inputs": cube(4), "order": 2}, relabelling=relabelling, **settings)
    design = plan.start(25 * 50)
    # Algebraic blocks fill the grid, and a relabelling of the full grid is the full grid.
    replicates = design.point[design.rows(Role.B)]
    assert (len(np.unique(replicates, axis=0)) == 5**4) == (relabelling == "once")


CRITERIA = [
    ("discrepancy-lhs", lambda x: (len(x) * qmc.discrepancy(x, method="L2-star")) ** 2),
    ("maximin-lhs", lambda x: (pdist(x) ** -50.0).sum()),
]


@pytest.mark.parametrize(("method", "criterion"), CRITERIA)
def test_a_swap_changes_the_cost_as_it_does_the_criterion(method, criterion):
    before, cost = np.random.default_rng(0).random((4, 5)), METHODS[method].cost
    after = before.copy()
    after[[1, 3], 2] = before[[3, 1], 2]
    change = cost(after, [1, 3]) - cost(before, [1, 3])
    assert change == pytest.approx(criterion(after) - criterion(before))


@pytest.mark.parametrize(("method", "criterion"), CRITERIA)
def test_optimising_keeps_a_latin_hypercube_and_improves_it(monkeypatch, method, criterion):
    monkeypatch.setattr(optimised, "SWAPS", 200)
    plans = [plan_of({"inputs": cube(3)}, method=name) for name in ("lhs", method)]
    plain, best = (rows_of(plan, plan.start(40))[0::2] for plan in plans)
    assert is_latin(best) and criterion(best) < criterion(plain)


def test_the_recurrence_gives_scipys_matrix_from_the_reversed_polynomial():
    """SciPy's fourth dimension has x^3 + x + 1, which is 1011, and begins with 1, 3, 1."""
    numbers = bratley_fox.direction_numbers(0b1101, (1, 3, 1))[:12]
    assert list(generating_matrices(4, 12)[:, 3] >> np.arange(12)[::-1]) == numbers


@pytest.mark.parametrize(("total", "most"), [(False, 9), (True, 6)])
def test_bratley_and_foxs_nets_serve_a_few_inputs(total, most):
    plan = plan_of({"inputs": cube(most), "total": total}, method="bratley-fox-sobol")
    design = plan.grow(plan.start(128), 512)
    assert all(is_latin(rows_of(plan, design)[design.rows(role)]) for role in (Role.A, Role.B))
    with pytest.raises(InputError, match="Use `method: sobol`"):
        plan_of({"inputs": cube(most + 1), "total": total}, method="bratley-fox-sobol")
