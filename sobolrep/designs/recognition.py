"""Find the pairing in rows that another tool made."""

from itertools import combinations

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design, Role


def ranks_of(values: Floats) -> Ints:
    """Each value's place among its column's distinct values."""
    return np.column_stack([np.unique(column, return_inverse=True)[1] for column in values.T])


def replicated_order(ranks: Ints) -> Ints | None:
    """The rows with A and B in turn, if they are stacked or interleaved replicates."""
    count = len(ranks)
    if count % 2:
        return None
    for order in (np.arange(count).reshape(2, -1).T.ravel(), np.arange(count)):
        first, second = ranks[order[0::2]], ranks[order[1::2]]
        same_values = np.array_equal(np.sort(first, axis=0), np.sort(second, axis=0))
        if same_values and not np.array_equal(first, second):
            return order
    return None


def moving_together(ranks: Ints) -> list[list[int]]:
    """Sets of columns whose values always appear in the same combinations: grouped inputs."""
    groups: dict[bytes, list[int]] = {}
    for position, column in enumerate(ranks.T):
        _, first_rows, inverse = np.unique(column, return_index=True, return_inverse=True)
        groups.setdefault(first_rows[inverse].tobytes(), []).append(position)
    return list(groups.values())


def are_arrays(ranks: Ints) -> bool:
    """Whether A and B, in turn, are each one orthogonal array of strength 2."""
    size, factors = len(ranks) // 2, ranks.shape[1]
    levels = int(ranks.max()) + 1
    return (
        factors > 1
        and levels**2 == size
        and all(
            len(np.unique(half[:, j] * levels + half[:, k])) == size
            for half in (ranks[0::2], ranks[1::2])
            for j, k in combinations(range(factors), 2)
        )
    )


def paired_design(ranks: Ints, rng: np.random.Generator) -> Design:
    """From one column of ranks for each factor, with A and B in turn."""
    size, factors = len(ranks) // 2, ranks.shape[1]
    levels, is_array = int(ranks.max()) + 1, are_arrays(ranks)
    point = ranks
    if not is_array:  # equal values of a discrete input are paired at random
        point, levels = np.empty_like(ranks), size
        for start in (0, 1):
            tie_broken = ranks[start::2] + rng.random((size, factors))
            point[start::2] = tie_broken.argsort(axis=0).argsort(axis=0)
    role = np.tile([Role.A, Role.B], size)
    return _one_block(1 + is_array, np.zeros((levels, 0)), point, role, np.arange(2 * size) // 2)


def unpaired_design(values: Floats) -> Design:
    rows = np.arange(len(values))
    return _one_block(
        0, values, np.tile(rows[:, None], values.shape[1]), np.full(len(rows), Role.A), rows
    )


def _one_block(strength: int, values: Floats, point: Ints, role: Ints, base_row: Ints) -> Design:
    block = Block(strength, values, values, point, role, base_row, np.full((len(role), 2), -1))
    return Design(point.shape[1], (block,))
