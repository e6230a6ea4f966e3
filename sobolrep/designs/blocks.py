"""What a design is made of.

Each factor has a list of points, and a row picks one point for each factor. Rows are paired by
the points they share, so the pairing is stored and never has to be drawn again.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.kinds import Subset


class Role(IntEnum):
    """Where a row takes its points from. u is the row's subset of factors."""

    A = 0  # the first design
    B = 1  # its replicate
    AB = 2  # u from A, the others from B
    BA = 3  # u from B, the others from A
    ZA = 4  # u from a third design, the others from A


@dataclass(frozen=True)
class Block:
    """Rows that are added together, and the points that they are the first to use."""

    strength: int  # A and B hold the same points for any 1 or any 2 factors; else 0
    unit: Floats  # (new points, axes)
    values: Floats  # (new points, inputs)
    point: Ints  # (rows, factors), counted over the whole design
    role: Ints  # (rows,)
    base_row: Ints  # (rows,): the row of A that a row goes with, counted over the whole design
    subset: Ints  # (rows, 2), padded with -1

    def __len__(self) -> int:
        return len(self.role)

    def only(self, rows: Mask) -> "Block":
        return replace(
            self,
            point=self.point[rows],
            role=self.role[rows],
            base_row=self.base_row[rows],
            subset=self.subset[rows],
        )


@dataclass(frozen=True)
class Design:
    """A sequence of blocks. Row i is run i + 1."""

    factors: int
    blocks: tuple[Block, ...] = ()

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    def with_block(self, block: Block) -> "Design":
        return Design(self.factors, (*self.blocks, block))

    def spans(self) -> list[tuple[Block, slice]]:
        """Each block with its rows."""
        ends = np.cumsum([len(block) for block in self.blocks]).tolist()
        return [(b, slice(end - len(b), end)) for b, end in zip(self.blocks, ends, strict=True)]

    @property
    def point_count(self) -> int:
        return sum(len(block.unit) for block in self.blocks)

    @cached_property
    def base_size(self) -> int:
        newest_first = (block for block in reversed(self.blocks) if block.role[0] == Role.A)
        return next((int(block.base_row.max()) + 1 for block in newest_first), 0)

    @cached_property
    def unit(self) -> Floats:
        return np.concatenate([block.unit for block in self.blocks])

    @cached_property
    def values(self) -> Floats:
        return np.concatenate([block.values for block in self.blocks])

    @cached_property
    def point(self) -> Ints:
        return np.concatenate([block.point for block in self.blocks])

    @cached_property
    def role(self) -> Ints:
        return np.concatenate([block.role for block in self.blocks])

    @cached_property
    def base_row(self) -> Ints:
        return np.concatenate([block.base_row for block in self.blocks])

    @property
    def has_pairs(self) -> bool:
        return bool((self.role != Role.A).any())

    def gather(
        self, table: Floats, factor_of_column: Ints, rows: slice | Ints = slice(None)
    ) -> Floats:
        """Rows of the design, from `self.unit` or `self.values`."""
        return np.take_along_axis(table, self.point[rows][:, factor_of_column], axis=0)

    def rows(self, role: Role, subset: Subset = ()) -> Ints:
        """For each base row, the row with this role and subset, or -1."""
        kind = (role, *subset, -1, -1)[:3]
        if kind not in self._rows_by_base_row:
            rows = np.full(self.base_size, -1)
            found = self._rows_by_kind.get(kind, rows[:0])
            rows[self.base_row[found]] = found
            if len(found) == 0:  # there are too many absent kinds to keep them all
                return rows
            self._rows_by_base_row[kind] = rows
        return self._rows_by_base_row[kind].copy()

    @cached_property
    def _rows_by_base_row(self) -> dict[tuple[int, ...], Ints]:
        """Those that `rows` has worked out so far."""
        return {}

    def subsets(self, role: Role) -> list[Subset]:
        """The subsets for which there are rows with this role."""
        return [
            tuple(f for f in kind[1:] if f >= 0) for kind in self._rows_by_kind if kind[0] == role
        ]

    @cached_property
    def _rows_by_kind(self) -> dict[tuple[int, ...], Ints]:
        subset = np.concatenate([block.subset for block in self.blocks])
        keys = self.role.astype(np.int64)
        for column in subset.T:
            keys = keys * (self.factors + 1) + column + 1
        # NumPy sorts small integers in linear time.
        order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
        return {(int(self.role[rows[0]]), *subset[rows[0]].tolist()): rows for rows in groups}


@dataclass(frozen=True)
class Replicates:
    """Two arrays of points that are column-wise rearrangements of each other."""

    strength: int
    unit: Floats  # (new points, axes)
    first: Ints  # (base rows, factors), counted from the first new point; negative for older ones
    second: Ints

    def as_block(self, design: Design, values: Floats) -> Block:
        """A and B take turns, so that the runs of an unfinished block already form pairs."""
        size = len(self.first)
        point = np.empty((2 * size, design.factors), dtype=np.int32)
        point[0::2], point[1::2] = self.first, self.second
        return Block(
            strength=self.strength,
            unit=self.unit,
            values=values,
            point=point + np.int32(design.point_count),
            role=np.tile(np.array([Role.A, Role.B], dtype=np.int8), size),
            base_row=np.repeat(
                np.arange(design.base_size, design.base_size + size, dtype=np.int32), 2
            ),
            subset=np.full((2 * size, 2), -1, dtype=np.int16),
        )
