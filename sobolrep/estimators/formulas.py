"""The pick-freeze estimators of thesis 2.2, as terms whose sums form the index.

Each takes outputs (pairs, outputs): `a` and `b` share the frozen factors, `c` shares nothing
with `a`, and `z` is `a` with the frozen factors drawn again. Each returns the numerator's terms,
and the denominator's terms that come from `a` and from `b`.
"""

import numpy as np

from sobolrep.arrays import Floats

Terms = tuple[Floats, Floats, Floats]


def _over_variance_of_a(numerator: Floats, a: Floats) -> Terms:
    return numerator, (a - a.mean(axis=0)) ** 2, np.zeros_like(a)


def monod(a: Floats, b: Floats) -> Terms:
    """2.12, and 6.7 when summed over outputs."""
    mean = (a.mean(axis=0) + b.mean(axis=0)) / 2
    a, b = a - mean, b - mean
    return a * b, a**2 / 2, b**2 / 2


def janon(a: Floats, b: Floats) -> Terms:
    """2.11."""
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - b.mean(axis=0)), a)


def sobol(a: Floats, b: Floats) -> Terms:
    """2.7. The squared mean is spread over the terms, so that resampling moves it too."""
    mean = a.mean(axis=0)
    return _over_variance_of_a(a * b - mean * (2 * a - mean), a)


def oracle2(a: Floats, b: Floats) -> Terms:
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - a.mean(axis=0)), a)


def correlation1(a: Floats, b: Floats, c: Floats) -> Terms:
    return _over_variance_of_a(a * (b - c), a)


def oracle1(a: Floats, b: Floats, c: Floats) -> Terms:
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - c), a)


def correlation2(a: Floats, b: Floats, c: Floats, z: Floats) -> Terms:
    return _over_variance_of_a((a - z) * (b - c), a)


def jansen(a: Floats, b: Floats) -> Terms:
    """The total index, from rows that differ in one factor alone."""
    return (a - b) ** 2 / 2, *monod(a, b)[1:]
