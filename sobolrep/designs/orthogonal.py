"""Replicated orthogonal arrays of strength 2, single or nested."""

from abc import abstractmethod
from math import isqrt

import numpy as np

from sobolrep.arrays import Ints
from sobolrep.designs.blocks import Design, Replicates, Role
from sobolrep.designs.galois import GaloisField, prime_power, prime_power_from, prime_power_up_to
from sobolrep.designs.method import FEWEST_BASE_ROWS, Exhausted, Method
from sobolrep.designs.sobol import SobolLatinHypercubes
from sobolrep.errors import InputError, Message
from sobolrep.factors.space import Space
from sobolrep.spec.schema import DesignOptions

# Of an order-2 budget; `scripts/benchmark.py designs` compares the choices.
ARRAY_SHARE = 0.75
_NESTED_LEVELS = 8


class OrthogonalArrays(Method):
    """A[k, j] = x[p_j(O[k, j]), j], and B likewise with other permutations p_j of the q levels.

    O is a (q^2, factors) array in which any two columns hold each pair of levels once, and x holds
    q stratified values of each factor. Tissot and Prieur (2015); thesis 2.14. Each further block
    is a new pair of arrays with new values.
    """

    title = "replicated orthogonal arrays"

    def __init__(self, space: Space, options: DesignOptions) -> None:
        super().__init__(space, options)
        self.fewest_levels = prime_power_from(max(self.factors - 1, 2))
        q = options.levels
        if q and (q < self.fewest_levels or not prime_power(q)):
            below = [prime_power_up_to(q)] if q > self.fewest_levels else []
            nearest = " or ".join(map(str, [*below, prime_power_from(max(q, self.fewest_levels))]))
            raise InputError(
                f"design.levels must be a prime power of at least {self.fewest_levels} "
                f"for {self.factors} factors; use {nearest}."
            )

    def smallest(self, design: Design) -> int:
        return (self.options.levels or self.fewest_levels) ** 2

    def continues(self) -> bool:
        return self.options.levels is not None

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        q = self.options.levels or prime_power_up_to(isqrt(room))
        array = GaloisField(q).orthogonal_array(self.factors)
        return self.replicate(design, self.relabelled(array, rng), rng)

    def relabelled(self, array: Ints, rng: np.random.Generator) -> Ints:
        """The same array with each column's levels permuted."""
        return np.take_along_axis(self.shuffled(isqrt(len(array)), rng), array, axis=0)

    def replicate(self, design: Design, array: Ints, rng: np.random.Generator) -> Replicates:
        unit, offset = self.levels(design, isqrt(len(array)), rng)
        labels = rng
        if self.options.relabelling == "once":
            assert self.options.seed is not None
            labels = np.random.default_rng([self.options.seed, 0, 1])
        first, second = rng.permutation(array), rng.permutation(self.relabelled(array, labels))
        return Replicates(2, unit, first + offset, second + offset)


class TangHypercubes(OrthogonalArrays):
    """Latin hypercubes on arrays: the q entries of level k take strata kq to kq + q - 1 at random.

    Tang (1993); thesis definition 1.6. A and B are both such hypercubes, on the same q^2 values.
    They pair single factors only.
    """

    title = "replicated Latin hypercubes on orthogonal arrays"

    def replicate(self, design: Design, array: Ints, rng: np.random.Generator) -> Replicates:
        unit, _ = self.levels(design, len(array), rng)
        first, second = (
            np.argsort(np.argsort(levels + rng.random(levels.shape), axis=0), axis=0)
            for levels in (array, rng.permutation(self.relabelled(array, rng)))
        )
        # In the array's own order, the first rows of an unfinished block would share a level.
        return Replicates(1, unit, rng.permutation(first), second)


class HypercubesAndArrays(OrthogonalArrays):
    """Arrays pair every two factors but use few values of each; hypercubes fill the gaps.

    Of N base rows, the largest q^2 <= `share` N go to an array, and the rest to hypercubes.
    """

    title = "replicated Latin hypercubes and orthogonal arrays"

    def __init__(self, space: Space, options: DesignOptions, share: float = ARRAY_SHARE) -> None:
        super().__init__(space, options)
        self.share = share

    def smallest(self, design: Design) -> int:
        return FEWEST_BASE_ROWS if _base_rows_in_arrays(design) else super().smallest(design)

    def continues(self) -> bool:
        return True

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        least, held = super().smallest(design), _base_rows_in_arrays(design)
        wanted = min(room, int(self.share * (design.base_size + room)) - held)
        if not held or wanted >= max(least, room * self.share / 2):
            q = self.options.levels or prime_power_up_to(isqrt(max(wanted, least)))
            # Hypercubes go first: an unfinished array says little.
            if room - q**2 < FEWEST_BASE_ROWS:
                return super().draw(design, room, rng)
            room -= q**2
        return SobolLatinHypercubes(self.space, self.options).draw(design, room, rng)


def _base_rows_in_arrays(design: Design) -> int:
    return sum(len(block) // 2 for block in design.blocks if block.strength == 2)


class NestedArrays(OrthogonalArrays):
    """Arrays that share no row, so that together they fill the grid (Gilquin et al. 2016)."""

    fixed_blocks = True

    def smallest(self, design: Design) -> int:
        return self.first_block(design) or super().smallest(design)

    def continues(self) -> bool:
        return True

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        used = self.used[Role.A].of(design)
        default = prime_power_up_to(min(max(self.fewest_levels, _NESTED_LEVELS), isqrt(room)))
        field = GaloisField(isqrt(self.first_block(design)) or self.options.levels or default)
        most = field.q ** (self.factors - 2)
        array = field.orthogonal_array(self.factors)
        for _ in range(self.attempts(most) if len(used.blocks) < most else 0):
            candidate = self.candidate(field, array, rng)
            if not any(row in used for row in candidate):
                return self.replicate(design, candidate, rng)
        raise Exhausted(
            f"After {len(used.blocks)} blocks of {self.title} with {field.q} levels, "
            "no block of unused rows is left. Start a study with more `design.levels`, "
            "or with `method: auto`, which grows without limit."
        )

    def caveat(self, design: Design) -> str:
        if self.options.relabelling != "once" or design.base_size == self.first_block(design):
            return ""
        return Message(
            "The blocks of this design are relabelled alike, so they can share an error that more "
            "blocks do not lower, and the intervals may be too narrow.",
            "That comes from `relabelling: once`.",
        )

    @abstractmethod
    def attempts(self, blocks_in_grid: int) -> int: ...

    @abstractmethod
    def candidate(self, field: GaloisField, array: Ints, rng: np.random.Generator) -> Ints: ...


class AlgebraicArrays(NestedArrays):
    """Each block is O + (0, 0, s_3, ..., s_d) in GF(q), for a random shift s.

    These cosets are equal or disjoint, and q^(d - 2) of them fill the grid. Thesis chapter 4.
    """

    title = "nested orthogonal arrays (algebraic)"

    def attempts(self, blocks_in_grid: int) -> int:
        return 30 * blocks_in_grid

    def candidate(self, field: GaloisField, array: Ints, rng: np.random.Generator) -> Ints:
        shift = rng.integers(field.q, size=self.factors)
        shift[:2] = 0
        same_labels_in_all_blocks = np.random.default_rng(self.options.seed)
        return self.relabelled(field.add(array, shift), same_labels_in_all_blocks)


class AcceptRejectArrays(NestedArrays):
    """Each block is O with its levels permuted, until it repeats no row. Thesis chapter 4."""

    title = "nested orthogonal arrays (accept-reject)"

    def attempts(self, blocks_in_grid: int) -> int:
        return 20_000

    def candidate(self, field: GaloisField, array: Ints, rng: np.random.Generator) -> Ints:
        return self.relabelled(array, rng)
