"""What formulas compute with: single numbers for placeholders, and arrays for the rest."""

import math

import numpy as np

from sobolrep.files.numbers import parse_number
from sobolrep.spec.formula import CONSTANTS, OF_ONE, Arithmetic

_LARGEST_WHOLE = 2**53


def single_number(text: str) -> int | float:
    """A whole number stays whole, so that `{{2 * lanes}}` gives 6 and not 6.0."""
    if text.lstrip("+-").isdecimal() and len(text) < 16:
        return int(text)
    value = parse_number(text)
    if value is None or math.isnan(value):
        raise ValueError(f"'{text}' is not a number")
    return value


def _power(base: float, exponent: float) -> float:
    value = math.pow(base, exponent)
    is_whole = isinstance(base, int) and isinstance(exponent, int) and exponent >= 0
    return round(value) if is_whole and abs(value) < _LARGEST_WHOLE else value


SINGLE = Arithmetic(
    {name: getattr(math, name) for name in (*OF_ONE[1:], *CONSTANTS, "floor", "ceil")}
    | {"abs": abs, "min": min, "max": max, "round": lambda x: math.floor(x + 0.5)},
    single_number,
    _power,
    lambda test, left, right: int(test(left, right)),
)


ARRAYS = Arithmetic(
    {name: getattr(np, name) for name in (*OF_ONE, *CONSTANTS, "floor", "ceil")}
    | {"min": np.minimum, "max": np.maximum, "round": lambda x: np.floor(x + 0.5)},
    np.float64,
    np.power,
    lambda test, left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, test(left, right)),
)
