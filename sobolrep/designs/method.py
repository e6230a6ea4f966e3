"""What every way of building replicated designs has in common."""

from abc import ABC, abstractmethod

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design, Replicates, Role
from sobolrep.errors import SobolrepError
from sobolrep.factors.space import Space
from sobolrep.spec.schema import DesignOptions

FEWEST_BASE_ROWS = 4


class Exhausted(SobolrepError):
    """The method has no further block."""


class Method(ABC):
    """Sizes are in base rows: rows of the first design."""

    title: str
    fixed_blocks = False  # whether the method, and not the budget, sets the size of later blocks

    def __init__(self, space: Space, options: DesignOptions) -> None:
        self.space, self.options = space, options
        self.factors = len(space.factors)
        self.used = {role: UsedRows(role) for role in (Role.A, Role.B)}

    @abstractmethod
    def smallest(self, design: Design) -> int:
        """The size of the smallest next block."""

    @abstractmethod
    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        """The largest next block within `room`, which is at least `smallest`."""

    def first_block(self, design: Design) -> int:
        """Its size, or 0 in an empty design."""
        return int((design.blocks[0].role == Role.A).sum()) if design.blocks else 0

    def continues(self) -> bool:
        """Whether to add further blocks while the budget has room for them."""
        return True

    def caveat(self, design: Design) -> str:
        """A warning, if the design has an error that intervals do not show."""
        return ""

    def third_design(self, design: Design, rng: np.random.Generator) -> Floats | None:
        """A point for each base row, if the method has its own for Correlation 2."""
        return None

    def shuffled(self, size: int, rng: np.random.Generator) -> Ints:
        """An independent permutation for each factor, (size, factors)."""
        return np.column_stack(
            [rng.permutation(size).astype(np.int32) for _ in range(self.factors)]
        )

    def without_repeats(self, first: Ints, second: Ints, rng: np.random.Generator) -> Ints:
        """`second`, rearranged until no row is in `first`. With two factors, one usually is."""
        row_in_first = np.argsort(first[:, 0])
        while self.factors > 1 and len(
            repeats := np.flatnonzero((first[row_in_first[second[:, 0]]] == second).all(axis=1))
        ):
            rows = [repeats[0], rng.integers(len(second))]
            second[rows, -1] = second[rows[::-1], -1]
        return second

    def in_order(self, size: int) -> Ints:
        return np.broadcast_to(np.arange(size, dtype=np.int32)[:, None], (size, self.factors))

    def levels(self, design: Design, count: int, rng: np.random.Generator) -> tuple[Floats, int]:
        """New points, ascending, or none if the first block's are kept; and their offset."""
        if design.blocks and not self.options.fresh_values:
            return np.empty((0, self.space.dimension)), -design.point_count
        unit = self.space.spread(count, rng)
        order = np.argsort(unit[:, self.space.lead_axes], axis=0)
        return np.take_along_axis(unit, order[:, self.space.factor_of_axis], axis=0), 0


class UsedRows:
    """The rows of levels in one design's blocks so far. Each block is looked at only once."""

    def __init__(self, role: Role) -> None:
        self.role = role
        self._reset()

    def _reset(self) -> None:
        self.blocks: list[Ints] = []
        self._rows: set[bytes] = set()
        self._seen: tuple[Block, ...] = ()

    def of(self, design: Design) -> "UsedRows":
        seen = len(self._seen)
        if seen and not (seen <= len(design.blocks) and design.blocks[seen - 1] is self._seen[-1]):
            self._reset()
        for block in design.blocks[len(self._seen) :]:
            if len(points := block.point[block.role == self.role]):
                self.blocks.append(points - points.min())
                self._rows.update(row.tobytes() for row in self.blocks[-1].astype(np.int32))
        self._seen = design.blocks
        return self

    def __contains__(self, row: Ints) -> bool:
        return row.astype(np.int32).tobytes() in self._rows


def halve_strata(old: Floats, rng: np.random.Generator) -> Floats:
    """For each of n stratified values, a new one in the empty half of its stratum."""
    halves = 2 * len(old)
    taken = np.minimum((old * halves).astype(np.int64), halves - 1)
    return np.asarray(((taken ^ 1) + rng.random(old.shape)) / halves)
