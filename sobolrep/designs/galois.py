"""Arithmetic in GF(q), and the orthogonal array that it gives."""

from functools import cache
from itertools import count
from math import isqrt

import numpy as np

from sobolrep.arrays import Ints


def prime_power(q: int) -> tuple[int, int] | None:
    """(p, k) with q = p^k, if there are such."""
    if q < 2:
        return None
    prime = next((d for d in range(2, isqrt(q) + 1) if q % d == 0), q)
    degree = next(k for k in count(1) if prime**k >= q)
    return (prime, degree) if prime**degree == q else None


def prime_power_from(least: int) -> int:
    return next(q for q in count(least) if prime_power(q))


def prime_power_up_to(most: int) -> int:
    return next(q for q in range(most, 1, -1) if prime_power(q))


class GaloisField:
    """An element is an integer whose base-p digits are the coefficients of a polynomial."""

    def __init__(self, q: int) -> None:
        found = prime_power(q)
        if found is None:
            raise ValueError(f"there is no field of {q} elements")
        self.q, (self.prime, self.degree) = q, found
        self.powers = np.array(_powers_of_a_generator(*found))
        self.logarithms = np.zeros(q, dtype=int)
        self.logarithms[self.powers] = np.arange(q - 1)

    def add(self, a: Ints, b: Ints) -> Ints:
        places = (self.prime**k for k in range(self.degree))
        return np.asarray(sum((a // place + b // place) % self.prime * place for place in places))

    def multiply(self, a: Ints, b: Ints) -> Ints:
        product = self.powers[(self.logarithms[a] + self.logarithms[b]) % (self.q - 1)]
        return np.where((a == 0) | (b == 0), 0, product)

    def orthogonal_array(self, columns: int) -> Ints:
        """Bose's (q^2, columns) array of strength 2: a, b and a + c b for each c other than 0."""
        a, b = np.divmod(np.arange(self.q**2, dtype=np.int32), self.q)
        elements = np.arange(self.q)
        further = [
            self.add(a, self.multiply(np.array(c), elements)[b]) for c in range(1, columns - 1)
        ]
        return np.column_stack([a, b, *further][:columns])


@cache
def _powers_of_a_generator(prime: int, degree: int) -> list[int]:
    """The powers of x modulo the first primitive polynomial."""
    q = prime**degree
    for candidate in range(1, q):
        remainder = [candidate // prime**k % prime for k in range(degree)]  # of x^degree
        digits, powers = [1] + [0] * (degree - 1), {}
        while (element := sum(d * prime**k for k, d in enumerate(digits))) not in powers:
            powers[element] = True
            shifted = zip([0, *digits[:-1]], remainder, strict=True)
            digits = [(digit + digits[-1] * r) % prime for digit, r in shifted]
        if len(powers) == q - 1 and element == 1:
            return list(powers)
    raise AssertionError("every finite field has a primitive polynomial")
