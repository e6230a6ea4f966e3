"""What every way of building replicated designs has in common."""

from abc import ABC, abstractmethod

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Design, Replicates, Role
from sobolrep.errors import SobolrepError
from sobolrep.factors.space import Space
from sobolrep.spec.schema import DesignOptions

FEWEST_SLOTS = 4


class Exhausted(SobolrepError):
    """The method has no further block."""


class Method(ABC):
    """Sizes are in slots: rows of the first design."""

    title: str
    fixed_blocks = False  # whether the method, and not the budget, sets the size of later blocks

    def __init__(self, space: Space, options: DesignOptions) -> None:
        self.space, self.options = space, options
        self.factors = len(space.factors)

    @abstractmethod
    def smallest(self, design: Design) -> int:
        """The size of the smallest next block."""

    @abstractmethod
    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        """The largest next block within `room`, which is at least `smallest`."""

    def continues(self) -> bool:
        """Whether to add further blocks while the budget has room for them."""
        return True

    def shuffled(self, size: int, rng: np.random.Generator) -> Ints:
        """An independent permutation for each factor, (size, factors)."""
        return np.column_stack(
            [rng.permutation(size).astype(np.int32) for _ in range(self.factors)]
        )

    def without_repeats(self, first: Ints, second: Ints, rng: np.random.Generator) -> Ints:
        """`second`, rearranged until no row of it is in `first`. With two factors, one usually is."""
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
        """New points in ascending order, or none if the first block's are kept; and their offset."""
        if design.blocks and not self.options.fresh_values:
            return np.empty((0, self.space.dimension)), -design.point_count
        unit = self.space.spread(count, rng)
        order = np.argsort(unit[:, self.space.lead_axes], axis=0)
        return np.take_along_axis(unit, order[:, self.space.factor_of_axis], axis=0), 0


def used_levels(design: Design, role: Role) -> list[Ints]:
    """For each block that `Method.levels` filled, the levels of its rows in one design."""
    chosen = [block.point[block.role == role] for block in design.blocks]
    return [points - points.min() for points in chosen if len(points)]


def halve_strata(old: Floats, rng: np.random.Generator) -> Floats:
    """For each of n stratified values, a new one in the empty half of its stratum."""
    halves = 2 * len(old)
    taken = np.minimum((old * halves).astype(np.int64), halves - 1)
    return np.asarray(((taken ^ 1) + rng.random(old.shape)) / halves)
