"""Replicated Sobol' nets."""

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of
from scipy.stats import qmc

from sobolrep.designs.blocks import Role
from sobolrep.designs.method import Exhausted
from sobolrep.designs.sobol import digital_net, generating_matrices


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


def test_additive_blocks_fill_the_grid_and_then_give_up():
    plan = plan_of({"inputs": cube(3)}, method="additive-sobol", block_size=4, fresh_values=False)
    design = plan.start(1000)
    for role in (Role.A, Role.B):
        rows = rows_of(plan, design)[design.rows(role)]
        assert len(np.unique(rows, axis=0)) == len(rows) == 4**3
    with pytest.raises(Exhausted, match="16 blocks"):
        plan.grow(design, 1000)
