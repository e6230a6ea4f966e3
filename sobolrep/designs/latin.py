"""Replicated Latin hypercubes and their variants."""

import numpy as np

from sobolrep.designs.blocks import Design, Replicates, Role
from sobolrep.designs.method import FEWEST_SLOTS, Method, halve_strata
from sobolrep.factors.pieces import latin_hypercube


class LatinHypercubes(Method):
    """Thesis 2.13. Each further block is a new pair of hypercubes, of any size."""

    title = "replicated Latin hypercubes"

    def smallest(self, design: Design) -> int:
        return FEWEST_SLOTS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, first = self.space.spread(room, rng), self.in_order(room)
        return Replicates(
            1, unit, first, self.without_repeats(first, self.shuffled(room, rng), rng)
        )


class MonteCarlo(LatinHypercubes):
    """Independent rows, replicated by permuting columns (Mara and Rakoto Joseph 2008)."""

    title = "replicated random samples"

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit = rng.random((room, self.space.dimension))
        return Replicates(1, unit, self.in_order(room), self.shuffled(room, rng))


class NestedLatinHypercubes(Method):
    """Qian's nested hypercubes. Each block doubles the design, so no final size is needed."""

    title = "nested Latin hypercubes"
    fixed_blocks = True

    def smallest(self, design: Design) -> int:
        return design.slots or FEWEST_SLOTS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        if design.slots:
            old = design.gather(design.unit, self.space.factor_of_axis, design.rows(Role.A))
            unit = rng.permuted(halve_strata(old, rng), axis=0)
        else:
            unit = latin_hypercube(room, self.space.dimension, rng)
        return Replicates(1, unit, self.in_order(len(unit)), self.shuffled(len(unit), rng))


class CollisionFreeLatinHypercubes(Method):
    """Thesis A.2: columns are powers of one cycle, so paired rows share one factor and no other."""

    title = "collision-free Latin hypercubes"

    def smallest(self, design: Design) -> int:
        return max(2 * self.factors + 1, FEWEST_SLOTS)

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, _ = self.levels(design, room, rng)
        cycle, place = rng.permutation(room), rng.permutation(room)[:, None]
        powers = np.arange(1, self.factors + 1)
        return Replicates(1, unit, cycle[(place - powers) % room], cycle[(place + powers) % room])
