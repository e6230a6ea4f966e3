"""Find replicated designs in another tool's rows: one pair, or blocks of pairs."""

from collections.abc import Iterator
from itertools import combinations
from math import isqrt

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import structure
from sobolrep.designs.blocks import Design, Role
from sobolrep.designs.layouts import Layout, block_of, hashed, moving_together, points_of, ranks_of
from sobolrep.errors import counted


def replicated_layout(values: Floats, ranks: Ints) -> Layout | None:
    if len(ranks) % 2:
        return None
    codes = hashed(ranks).sum(axis=1)
    groups = moving_together(ranks)
    for a, b in _halves(codes):
        if codes[a].sum() != codes[b].sum() or np.array_equal(codes[a], codes[b]):
            continue
        order = np.column_stack([a, b]).ravel()
        if design := replicated_design(values[order], groups):
            blocks, strength = design.blocks, max(block.strength for block in design.blocks)
            parts = f" in {counted(len(blocks), 'block')}" if len(blocks) > 1 else ""
            title = f"two designs of {len(a):,} rows{parts}, replicated at order {strength}"
            return Layout(title, design, order, groups)
    return None


def _halves(codes: Ints) -> Iterator[tuple[Ints, Ints]]:
    """A, then B; A and B in turn; or the first for each block, as R's `ask` gives them."""
    rows, sums = np.arange(len(codes)), np.append(codes[:1] * 0, np.cumsum(codes))
    yield rows[: len(rows) // 2], rows[len(rows) // 2 :]
    yield rows[0::2], rows[1::2]
    in_b, start = np.zeros(len(rows), dtype=bool), 0
    while start < len(rows):
        middle = np.arange(start + 1, (start + len(rows)) // 2 + 1)
        fits = middle[sums[middle] - sums[start] == sums[2 * middle - start] - sums[middle]]
        if not len(fits):
            return
        in_b[fits[0] : (start := 2 * fits[0] - start)] = True
    yield rows[~in_b], rows[in_b]


def replicated_design(rows: Floats, groups: list[list[int]]) -> Design | None:
    """From rows of A and B in turn. None if they have any structure beyond their replication."""
    ranks, design = ranks_of(rows[:, [group[0] for group in groups]]), Design(len(groups))
    first_point: dict[bytes, int] = {}  # arrays may share their levels
    for span, is_array in _blocks(ranks):
        point = ranks_of(ranks[span] * 1.0)
        if not is_array:
            halves = (rows[span][start::2] for start in (0, 1))
            if structure.shared_rows(ranks_of(rows[span])) or any(
                map(structure.structure_of, halves)
            ):
                return None
            noise = np.random.default_rng(0).random(point.shape)  # pairs equal values at random
            for start in (0, 1):
                point[start::2] = (point + noise)[start::2].argsort(axis=0).argsort(axis=0)
        values = points_of(rows[span], point, groups)
        first = first_point.setdefault(values.tobytes(), design.point_count)
        role = np.tile([Role.A, Role.B], len(point) // 2)
        new = values if first == design.point_count else values[:0]
        base_row = np.arange(span.start, span.stop) // 2
        design = design.with_block(block_of(1 + is_array, new, point + first, role, base_row))
    is_grid = design.blocks[0].strength == 1 and structure.grid_cells(ranks_of(rows)) is not None
    return None if is_grid else design


def _blocks(ranks: Ints) -> Iterator[tuple[slice, bool]]:
    """Each pair of orthogonal arrays, and each stretch between them."""
    codes = hashed(ranks).sum(axis=1)
    ends = (2 * np.flatnonzero(np.cumsum(codes[0::2]) == np.cumsum(codes[1::2])) + 2).tolist()
    is_end, done = set(ends), 0
    for start in [0, *ends]:
        sizes = (2 * levels**2 for levels in range(2, isqrt((len(ranks) - start) // 2) + 1))
        stops = (start + size for size in sizes if start >= done and start + size in is_end)
        if stop := next((stop for stop in stops if are_arrays(ranks[start:stop])), None):
            if start > done:
                yield slice(done, start), False
            yield slice(start, stop), True
            done = stop
    if done < len(ranks):
        yield slice(done, len(ranks)), False


def are_arrays(ranks: Ints) -> bool:
    """Whether A and B, in turn, are each one orthogonal array of strength 2 on the same levels."""
    size, factors, own = len(ranks) // 2, ranks.shape[1], ranks_of(ranks * 1.0)
    levels = int(own.max()) + 1
    return (
        factors > 1
        and levels**2 == size
        and all(
            len(np.unique(half[:, j] * levels + half[:, k])) == size
            for half in (own[0::2], own[1::2])
            for j, k in combinations(range(factors), 2)
        )
    )
