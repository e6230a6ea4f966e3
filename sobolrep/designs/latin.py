"""Replicated Latin hypercubes and their variants."""

import numpy as np

from sobolrep.designs.blocks import Design, Replicates, Role
from sobolrep.designs.method import FEWEST_BASE_ROWS, Method, halve_strata
from sobolrep.factors.joint_laws import latin_hypercube


class LatinHypercubes(Method):
    """A[k, j] = x[k, j] and B[k, j] = x[p_j(k), j], for a Latin hypercube x of N rows.

    Each factor j has its own random permutation p_j. Thesis 2.13, after McKay (1995). Each further
    block is a new pair of hypercubes, of any size.
    """

    title = "replicated Latin hypercubes"

    def smallest(self, design: Design) -> int:
        return FEWEST_BASE_ROWS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, first = self.space.spread(room, rng), self.in_order(room)
        return Replicates(
            1, unit, first, self.without_repeats(first, self.shuffled(room, rng), rng)
        )


class MonteCarlo(LatinHypercubes):
    """As above, with x drawn independently (Mara and Rakoto Joseph 2008)."""

    title = "replicated random samples"

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit = rng.random((room, self.space.dimension))
        return Replicates(1, unit, self.in_order(room), self.shuffled(room, rng))


class NestedLatinHypercubes(Method):
    """After N rows, N more take the empty half of each stratum [k, k + 1] / N of each axis.

    All 2N are then one Latin hypercube, so no final size is needed. Qian (2009); thesis chapter 4.
    """

    title = "nested Latin hypercubes"
    fixed_blocks = True

    def smallest(self, design: Design) -> int:
        return design.base_size or FEWEST_BASE_ROWS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        if design.base_size:
            old = design.gather(design.unit, self.space.factor_of_axis, design.rows(Role.A))
            unit = rng.permuted(halve_strata(old, rng), axis=0)
        else:
            unit = latin_hypercube(room, self.space.dimension, rng)
        return Replicates(1, unit, self.in_order(len(unit)), self.shuffled(len(unit), rng))


class CollisionFreeLatinHypercubes(Method):
    """A[k, j] = c(k - j) and B[k, j] = c(k + j), modulo N, for one random cycle c of the points.

    Rows that share factor j lie 2j apart, so for N > 2d they share no other. Thesis A.2.
    """

    title = "collision-free Latin hypercubes"

    def smallest(self, design: Design) -> int:
        return max(2 * self.factors + 1, FEWEST_BASE_ROWS)

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, _ = self.levels(design, room, rng)
        cycle, place = rng.permutation(room), rng.permutation(room)[:, None]
        powers = np.arange(1, self.factors + 1)
        return Replicates(1, unit, cycle[(place - powers) % room], cycle[(place + powers) % room])
