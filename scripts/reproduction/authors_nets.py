"""The digital nets behind the error bounds paper's tables, which the product does not use.

Its authors' programs take MATLAB's Sobol' points with Matoušek's linear scrambling. One index's
error depends on the generating matrices, and these are not SciPy's. They are Bratley and Fox's
(1988), with each polynomial's coefficients read in reverse. We chose that reading because it gives
the paper's table 4, and have no MATLAB to confirm it.
"""

import numpy as np

from sobolrep.arrays import Ints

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


def matrices() -> Ints:
    """(DIGITS, 18): row k is point 2^k in units of 2^-DIGITS."""
    numbers = [[1] * DIGITS, *(direction_numbers(*row) for row in _BRATLEY_AND_FOX)]
    return (np.transpose(numbers) << np.arange(DIGITS)[::-1, None]).astype(np.int32)


def scrambled(plain: Ints, copies: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Scrambled matrices and a digital shift. Each of `copies` runs of columns gets the same."""

    def digits(count: int) -> Ints:
        drawn = rng.integers(1 << count, size=plain.shape[1] // copies, dtype=np.int32)
        return np.tile(drawn, copies)

    result = np.zeros_like(plain)
    for bit in range(DIGITS):
        result ^= (plain >> bit & 1) * (1 << bit | digits(bit))
    return result, digits(DIGITS)
