"""Rows that mix A and B, for the schemes of Sobol' and Saltelli (thesis 2.2)."""

from collections.abc import Mapping

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design, Role
from sobolrep.designs.method import Method
from sobolrep.designs.sobol import digital_net, generating_matrices, owen_scrambled
from sobolrep.factors.space import Space
from sobolrep.kinds import Subset

Hybrid = tuple[Role, Subset]


def hybrid_block(
    design: Design, wanted: Mapping[Hybrid, Ints], method: Method, rng: np.random.Generator
) -> Block:
    """One row for each wanted hybrid and each of its base rows, which must have A and B.

    For the factors u, AB is (a_u, b_-u), BA is (b_u, a_-u), and ZA is (z_u, a_-u) with z from a
    third design. Saltelli (2002), Owen (2013); thesis table 2.1.
    """
    space = method.space
    a_rows, b_rows = design.rows(Role.A), design.rows(Role.B)
    unit: Floats = np.empty((0, space.dimension))
    thirds = [base_rows for (role, _), base_rows in wanted.items() if role == Role.ZA]
    first_third = min((int(base_rows[0]) for base_rows in thirds), default=0)
    if thirds:
        whole = method.third_design(design, rng)
        if whole is None:
            whole = _third_design(design, space, rng)
        unit = whole[first_third:]
    points, kinds = [], []
    for (role, subset), base_rows in wanted.items():
        a, b = design.point[a_rows[base_rows]], design.point[b_rows[base_rows]]
        rows, donor = (b, a) if role == Role.AB else (a, b)
        third = design.point_count + base_rows[:, None] - first_third
        rows[:, subset] = third if role == Role.ZA else donor[:, subset]
        points.append(rows)
        kinds.append(
            np.tile(np.array([role, *subset, -1][:3], dtype=np.int16), (len(base_rows), 1))
        )
    base_row = np.concatenate(list(wanted.values())).astype(np.int32)
    order = np.argsort(base_row, kind="stable")
    kind = np.concatenate(kinds)[order]
    return Block(
        strength=0,
        unit=unit,
        values=space.values(unit, rng) if thirds else np.empty((0, len(space.inputs))),
        point=np.concatenate(points)[order],
        role=kind[:, 0].astype(np.int8),
        base_row=base_row[order],
        subset=kind[:, 1:],
    )


def _third_design(design: Design, space: Space, rng: np.random.Generator) -> Floats:
    """A point for each base row, from the Sobol' dimensions that A and B leave unused."""
    skipped = space.dimension + design.factors
    matrices = generating_matrices(skipped + space.dimension, (design.base_size - 1).bit_length())
    start = rng.random((1, space.dimension))
    return owen_scrambled(digital_net(matrices[:, skipped:]), start, rng)[: design.base_size]
