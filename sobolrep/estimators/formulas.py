"""The pick-freeze estimators of thesis 2.2, as terms whose sums form the index.

All arrays are (pairs, outputs). For the frozen factors u, the arguments are outputs at:

    a: (x_u, x_-u)    b: (x_u, x'_-u)    c: (x'_u, x'_-u)    z: (x''_u, x_-u)

A formula takes the first two, three or four of them, and PickFreeze finds the rows for as many.
It returns the numerator's terms, and the denominator's terms that come from `a` and from `b`.
Below, E is the mean over pairs and m = E[a].
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `--help` imports this file, and should not wait for NumPy
    from sobolrep.arrays import Floats

Terms = tuple["Floats", "Floats", "Floats"]
Formula = Callable[..., Terms]


def _over_variance_of_a(numerator: Floats, a: Floats) -> Terms:
    return numerator, (a - a.mean(axis=0)) ** 2, 0 * a


def monod(a: Floats, b: Floats) -> Terms:
    """(E[ab] - n^2) / (E[a^2 + b^2] / 2 - n^2), with n = E[a + b] / 2.

    Monod, Naud and Makowski (2006); thesis 2.12, and 6.7 when summed over outputs.
    """
    mean = (a.mean(axis=0) + b.mean(axis=0)) / 2
    a, b = a - mean, b - mean
    return a * b, a**2 / 2, b**2 / 2


def janon(a: Floats, b: Floats) -> Terms:
    """(E[ab] - E[a] E[b]) / Var a. Janon, Klein, Lagnoux, Nodet and Prieur (2014); thesis 2.11."""
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - b.mean(axis=0)), a)


def sobol(a: Floats, b: Floats) -> Terms:
    """(E[ab] - m^2) / Var a. Sobol' (1993); thesis 2.7.

    The squared mean is spread over the terms, so that resampling moves it too.
    """
    mean = a.mean(axis=0)
    return _over_variance_of_a(a * b - mean * (2 * a - mean), a)


def oracle2(a: Floats, b: Floats) -> Terms:
    """E[(a - m)(b - m)] / Var a. Owen (2013); thesis 2.2.3, with m for the true mean."""
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - a.mean(axis=0)), a)


def correlation1(a: Floats, b: Floats, c: Floats) -> Terms:
    """E[a (b - c)] / Var a. Saltelli (2002); thesis 2.2.3."""
    return _over_variance_of_a(a * (b - c), a)


def oracle1(a: Floats, b: Floats, c: Floats) -> Terms:
    """E[(a - m)(b - c)] / Var a. Sobol' and Myshetskaya (2008); thesis 2.2.3."""
    return _over_variance_of_a((a - a.mean(axis=0)) * (b - c), a)


def correlation2(a: Floats, b: Floats, c: Floats, z: Floats) -> Terms:
    """E[(a - z)(b - c)] / Var a. Owen (2013); thesis 2.2.3."""
    return _over_variance_of_a((a - z) * (b - c), a)


def jansen(a: Floats, b: Floats) -> Terms:
    """E[(a - b)^2] / 2 over Monod's variance: the total index of the one factor that differs.

    Jansen (1999).
    """
    return (a - b) ** 2 / 2, *monod(a, b)[1:]
