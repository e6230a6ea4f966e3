"""The digital nets behind the error bounds paper's tables.

Its authors' programs take MATLAB's Sobol' points with Matoušek's linear scrambling. One index's
error depends on the generating matrices, and these are not SciPy's. They are Bratley and Fox's
(1988), with each polynomial's coefficients read in reverse. We chose that reading because it gives
the paper's table 4, and have no MATLAB to confirm it.
"""

from abc import abstractmethod
from functools import cache

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Design, Replicates
from sobolrep.designs.method import FEWEST_BASE_ROWS, Method
from sobolrep.designs.sobol import digital_net, positions
from sobolrep.errors import InputError
from sobolrep.factors.space import Space
from sobolrep.spec.schema import DesignOptions

DIGITS = 30
# From the second dimension on: a primitive polynomial in binary, and the first direction numbers.
_BRATLEY_AND_FOX = (
    (3, (1,)),
    (7, (1, 1)),
    (11, (1, 3, 7)),
    (13, (1, 1, 5)),
    (19, (1, 3, 1, 1)),
    (25, (1, 1, 3, 7)),
    (37, (1, 3, 3, 9, 9)),
    (59, (1, 3, 7, 13, 3)),
    (47, (1, 1, 5, 11, 27)),
    (61, (1, 3, 5, 1, 15)),
    (55, (1, 1, 7, 3, 29)),
    (41, (1, 3, 7, 7, 21)),
    (67, (1, 1, 1, 9, 23, 37)),
    (97, (1, 3, 3, 5, 19, 33)),
    (91, (1, 1, 3, 13, 11, 7)),
    (109, (1, 1, 7, 13, 25, 5)),
    (103, (1, 3, 5, 11, 7, 11)),
)


def direction_numbers(polynomial: int, first: tuple[int, ...]) -> list[int]:
    """Sobol's recurrence, in which bit k of `polynomial` weighs the number k places back."""
    numbers, degree = list(first), len(first)
    while len(numbers) < DIGITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            following ^= (polynomial >> back & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers


@cache
def matrices() -> Ints:
    """(DIGITS, 18): row k is point 2^k in units of 2^-DIGITS."""
    numbers = [[1] * DIGITS, *(direction_numbers(*row) for row in _BRATLEY_AND_FOX)]
    return np.asarray(np.transpose(numbers) << np.arange(DIGITS)[::-1, None], dtype=np.int32)


def _scrambled(plain: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Matrices with a linear scrambling of its own for each dimension, and a digital shift."""

    def digits(count: int) -> Ints:
        return np.asarray(rng.integers(1 << count, size=plain.shape[1], dtype=np.int32))

    result = np.zeros_like(plain)
    for bit in range(DIGITS):
        result ^= (plain >> bit & 1) * (1 << bit | digits(bit))
    return result, digits(DIGITS)


class BratleyFoxNets(Method):
    """Nets that double. The seed fixes their scrambling, once for all blocks."""

    fixed_blocks = True
    scrambled_nets: int

    def __init__(self, space: Space, options: DesignOptions) -> None:
        super().__init__(space, options)
        if self.dimensions() > matrices().shape[1]:
            raise InputError(
                "bratley-fox-sobol has matrices for 9 inputs, or for 6 with hybrid rows "
                "(`total` or `scheme`). Use `method: sobol`, which takes any number."
            )
        plain = matrices()[:, : self.scrambled_nets * space.dimension]
        self.matrices, self.shift = _scrambled(plain, np.random.default_rng(options.seed))

    @abstractmethod
    def dimensions(self) -> int:
        """How many generating matrices it takes."""

    def smallest(self, design: Design) -> int:
        return design.base_size or FEWEST_BASE_ROWS

    def digits_after(self, design: Design, room: int) -> int:
        """With the next block, each net has 2^digits points."""
        return (2 * design.base_size or room).bit_length() - 1

    def net(self, number: int, digits: int, start: int) -> Floats:
        """Points `start` to 2^digits - 1 of a net, which is counted from 0."""
        axes = slice(number * self.space.dimension, (number + 1) * self.space.dimension)
        points = digital_net(self.matrices[:digits, axes])[start:] ^ self.shift[axes]
        return np.asarray((points + 0.5) / 2**DIGITS)


class ReplicatedNets(BratleyFoxNets):
    """B takes A's scrambled points in the order of a second net, as in the authors' variant B."""

    title = "replicated Sobol' designs (Bratley and Fox's matrices)"
    scrambled_nets = 1

    def dimensions(self) -> int:
        return self.space.dimension + self.factors

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        start, digits = design.base_size, self.digits_after(design, room)
        plain = matrices()[:digits] >> DIGITS - digits
        first = digital_net(plain[:, self.space.lead_axes])
        second = digital_net(plain[:, self.space.dimension : self.dimensions()])[start:]
        partners = np.take_along_axis(positions(first), second, axis=0) - start
        return Replicates(1, self.net(0, digits, start), self.in_order(len(second)), partners)


class IndependentNets(BratleyFoxNets):
    """A, B and the third design are scrambled apart, as in the authors' variant A.

    A and B then share no value, so only hybrid rows give pairs.
    """

    title = "independent Sobol' designs (Bratley and Fox's matrices)"
    scrambled_nets = 3

    def dimensions(self) -> int:
        return self.scrambled_nets * self.space.dimension

    def draw(self, design: Design, room: int, rng: np.random.Generator) -> Replicates:
        start, digits = design.base_size, self.digits_after(design, room)
        a, b = self.net(0, digits, start), self.net(1, digits, start)
        first = self.in_order(len(a))
        return Replicates(0, np.vstack([a, b]), first, first + len(a))

    def third_design(self, design: Design, rng: np.random.Generator) -> Floats:
        return self.net(2, design.base_size.bit_length() - 1, 0)
