"""Rows that mix A and B, for the schemes of Sobol' and Saltelli (thesis 2.2)."""

from collections.abc import Mapping

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design, Role, Subset
from sobolrep.designs.sobol import digital_net, generating_matrices, owen_scrambled
from sobolrep.factors.space import Space

Kind = tuple[Role, Subset]


def hybrid_block(
    design: Design, wanted: Mapping[Kind, Ints], space: Space, rng: np.random.Generator
) -> Block:
    """One row for each kind and each of its slots, slot by slot. Those slots must have A and B."""
    a_rows, b_rows = design.rows(Role.A), design.rows(Role.B)
    unit: Floats = np.empty((0, space.dimension))
    thirds = [slots for (role, _), slots in wanted.items() if role == Role.ZA]
    first_third = min((int(slots[0]) for slots in thirds), default=0)
    if thirds:
        unit = _third_design(design, space, rng)[first_third:]
    points, kinds = [], []
    for (role, subset), slots in wanted.items():
        a, b = design.point[a_rows[slots]], design.point[b_rows[slots]]
        rows, donor = (b, a) if role == Role.AB else (a, b)
        third = design.point_count + slots[:, None] - first_third
        rows[:, subset] = third if role == Role.ZA else donor[:, subset]
        points.append(rows)
        kinds.append(np.tile(np.array([role, *subset, -1][:3], dtype=np.int16), (len(slots), 1)))
    slot = np.concatenate(list(wanted.values())).astype(np.int32)
    order = np.argsort(slot, kind="stable")
    kind = np.concatenate(kinds)[order]
    return Block(
        strength=0,
        unit=unit,
        values=space.values(unit, rng) if thirds else np.empty((0, len(space.inputs))),
        point=np.concatenate(points)[order],
        role=kind[:, 0].astype(np.int8),
        slot=slot[order],
        subset=kind[:, 1:],
    )


def _third_design(design: Design, space: Space, rng: np.random.Generator) -> Floats:
    """A point for each slot, from the Sobol' dimensions that A and B leave unused."""
    skipped = space.dimension + design.factors
    matrices = generating_matrices(skipped + space.dimension, (design.slots - 1).bit_length())
    start = rng.random((1, space.dimension))
    return owen_scrambled(digital_net(matrices[:, skipped:]), start, rng)[: design.slots]
