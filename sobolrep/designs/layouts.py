"""What another tool's rows turn out to be, and how they become a design of ours."""

from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design, Role


class Layout(NamedTuple):
    title: str
    design: Design
    order: Ints  # for each row of the design, the user's row
    groups: list[list[int]]  # the columns of each factor
    is_grid: bool = False
    needs_fit: bool = False  # the rows are no sample of any laws


def ranks_of(values: Floats) -> Ints:
    """Each value's place among its column's distinct values."""
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T])


def moving_together(ranks: Ints) -> list[list[int]]:
    """Sets of columns whose values always appear in the same combinations: grouped inputs."""
    groups: dict[bytes, list[int]] = {}
    for position, column in enumerate(ranks.T):
        _, first_rows, inverse = np.unique(column, return_index=True, return_inverse=True)
        groups.setdefault(first_rows[inverse].tobytes(), []).append(position)
    return list(groups.values())


def hashed(ranks: Ints) -> Ints:
    """A random code for each cell, the same for equal values. Sums of codes compare sets."""
    shape = (int(ranks.max(initial=0)) + 1, ranks.shape[1])
    codes = np.random.default_rng(0).integers(2**63, size=shape, dtype=np.uint64)
    return np.take_along_axis(codes, ranks, axis=0)


def points_of(rows: Floats, point: Ints, groups: list[list[int]]) -> Floats:
    """The table of values, (points, inputs), from which these rows pick their `point`s."""
    table = np.repeat(rows[:1], point.max() + 1, axis=0)
    for factor, columns in enumerate(groups):
        table[point[:, [factor]], columns] = rows[:, columns]
    return table


def block_of(strength: int, values: Floats, point: Ints, role: Ints, base_row: Ints) -> Block:
    return Block(strength, values, values, point, role, base_row, np.full((len(role), 2), -1))


def unpaired_design(
    values: Floats, factors: int | None = None, base_row: Ints | None = None
) -> Design:
    """Rows with the same `base_row` depend on each other, in a way that gives no pairs."""
    rows, factors = np.arange(len(values)), factors or values.shape[1]
    point, role = np.tile(rows[:, None], factors), np.full(len(rows), Role.A)
    return Design(
        factors, (block_of(0, values, point, role, rows if base_row is None else base_row),)
    )
