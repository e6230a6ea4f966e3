"""Replicated designs from Sobol' sequences (Gilquin, Jiménez Rugama et al. 2017)."""

import numpy as np
from scipy.stats import qmc

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Design, Replicates, Role
from sobolrep.designs.latin import LatinHypercubes
from sobolrep.designs.method import FEWEST_BASE_ROWS, Exhausted, Method, UsedRows, halve_strata

_ADDITIVE_BLOCK = 128
_MOST_FIRST_BLOCKS = 64


def generating_matrices(dimension: int, digits: int) -> Ints:
    """Joe and Kuo's matrices, (digits, dimension): row k is point 2^k in units of 2^-digits."""
    engine = qmc.Sobol(dimension, scramble=False)
    columns = []
    for k in range(digits):
        # SciPy lists points in Gray-code order, where point 2^k comes at 2^(k+1) - 1.
        if skipped := 2 ** (k + 1) - 1 - engine.num_generated:
            engine.fast_forward(skipped)
        columns.append(engine.random(1)[0] * 2**digits)
    return np.array(columns, dtype=np.int32)


def digital_net(matrices: Ints) -> Ints:
    """All 2^digits points in natural order, (points, dimension)."""
    points = np.zeros((1, matrices.shape[1]), dtype=np.int32)
    for column in matrices:
        points = np.vstack([points, points ^ column])
    return points


def positions(permutations: Ints) -> Ints:
    """The inverse of each column."""
    inverse = np.empty_like(permutations)
    np.put_along_axis(inverse, permutations, np.arange(len(permutations))[:, None], axis=0)
    return inverse


def owen_scrambled(net: Ints, scrambled: Floats, rng: np.random.Generator) -> Floats:
    """Continue Owen's scrambling of a net's first points to all of them.

    In each coordinate, a point of the next half shares its leading digits with one earlier point
    and differs in the digit after. So it goes anywhere in the other half of that point's stratum.
    """
    while (size := len(scrambled)) < len(net):
        leading = net[: 2 * size] // (len(net) // size)
        twin = np.take_along_axis(positions(leading[:size]), leading[size:], axis=0)
        new = halve_strata(np.take_along_axis(scrambled, twin, axis=0), rng)
        scrambled = np.vstack([scrambled, new])
    return scrambled


class SobolLatinHypercubes(LatinHypercubes):
    """Latin hypercubes of any size whose strata are matched up as in a Sobol' sequence.

    A[k, j] = x[rank of s[k, j], j] and B[k, j] = x[rank of s[k, d + j], j], for ascending
    stratified values x (N, d) and Sobol' points s (N, 2d). This design is our own.

    A and B take their own dimensions, each with its own Owen scrambling. That keeps the even spread
    of Sobol' points, without the aliasing of two nets that share a scrambling or have linear ones.
    """

    title = "replicated Latin hypercubes in Sobol' order"

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        unit, _ = self.levels(design, room, rng)
        matrices = generating_matrices(2 * self.factors, (room - 1).bit_length())
        ranks = np.empty((2 * self.factors, room), dtype=np.int32)
        for column, matrix in zip(ranks, np.hsplit(matrices, len(ranks)), strict=True):
            points = owen_scrambled(digital_net(matrix), rng.random((1, 1)), rng)
            column[np.argsort(points[:room, 0])] = np.arange(room)
        # In the sequence's own order, every other row, as a shard takes them, would be lopsided.
        first, second = np.hsplit(rng.permutation(ranks.T), 2)
        return Replicates(1, unit, first, self.without_repeats(first, second, rng))


class MultiplicativeSobol(Method):
    """Two nets that double together. B takes A's scrambled points, so both share the scrambling.

    With k in binary digits, A[k, j] = C_j k and B[k, j] = C_(d+j) k + e_j modulo 2, for Sobol's
    matrices C and a random shift e. Any 2^m rows from the start hold the same values of each
    factor in both. Thesis chapter 5, the multiplicative approach.
    """

    title = "replicated Sobol' designs (multiplicative)"
    fixed_blocks = True

    def smallest(self, design: Design) -> int:
        return design.base_size or FEWEST_BASE_ROWS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        start, axes = design.base_size, self.space.dimension
        digits = (2 * start or room).bit_length() - 1
        matrices = generating_matrices(axes + self.factors, digits)
        # B takes the matrices that follow A's. Taking them in turn aliases far more often.
        first, second = digital_net(matrices[:, :axes]), digital_net(matrices[:, axes:])[start:]
        old: Floats = rng.random((1, axes))
        if start:
            old = design.gather(design.unit, self.space.factor_of_axis, design.rows(Role.A))
        unit = owen_scrambled(first, old, rng)[start:]
        lead = first[:, self.space.lead_axes]
        # Without a digital shift, both nets would begin with the same rows.
        if start:
            shift = lead[design.point[design.rows(Role.B)[0]], np.arange(self.factors)]
        else:
            shift = rng.integers(len(first), size=self.factors, dtype=np.int32)
        partners = np.take_along_axis(positions(lead), second ^ shift, axis=0)
        return Replicates(1, unit, self.in_order(len(unit)), partners - start)


class AdditiveSobol(Method):
    """Blocks of one size: new cosets of two linearly scrambled nets.

    A block of A is P + e modulo 2, for the first block's net P (2^r, d) and a new random shift e;
    B has its own net and shifts. Thesis chapter 5, the additive approach.
    """

    title = "replicated Sobol' designs (additive)"
    fixed_blocks = True

    def smallest(self, design: Design) -> int:
        return self.first_block(design) or self.options.block_size or FEWEST_BASE_ROWS

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        if design.blocks:
            first, second = (self._new_coset(used.of(design), rng) for used in self.used.values())
        else:
            digits = (
                self.options.block_size
                or min(room, max(_ADDITIVE_BLOCK, room // _MOST_FIRST_BLOCKS))
            ).bit_length() - 1
            matrices = np.hsplit(generating_matrices(2 * self.factors, digits), 2)
            nets = [digital_net(_linearly_scrambled(half, rng)) for half in matrices]
            first, second = (net ^ rng.integers(len(net), size=self.factors) for net in nets)
        unit, offset = self.levels(design, len(first), rng)
        return Replicates(1, unit, first + offset, second + offset)

    def _new_coset(self, used: UsedRows, rng: np.random.Generator) -> Ints:
        size = len(used.blocks[0])
        while len(used.blocks) < size ** (self.factors - 1):
            coset = used.blocks[0] ^ rng.integers(size, size=self.factors)
            if coset[0] not in used:
                return coset
        raise Exhausted(
            f"The {len(used.blocks)} blocks of {self.title} fill their grid. "
            "Start a study with a larger `design.block_size`, or with `method: auto`, "
            "which grows without limit."
        )


def _linearly_scrambled(matrices: Ints, rng: np.random.Generator) -> Ints:
    """Multiply by a random lower triangular matrix: each digit also flips some later ones."""
    scrambled = np.zeros_like(matrices)
    for bit in range(len(matrices)):
        scrambled ^= (matrices >> bit & 1) * np.int32(1 << bit | int(rng.integers(1 << bit)))
    return scrambled
