"""How many digits of an input a program gets.

A float's 17 digits take up to 24 characters. Fortran programs such as CalculiX read 20 and drop
the rest in silence, exponent included. Twelve digits always fit, and change no index.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from itertools import islice

from sobolrep.simulator.runs import Row
from sobolrep.spec.schema import Spec

_SAMPLED_ROWS = 200
_USUAL_DIGITS, _ALL_DIGITS = 12, 17
_DIGITS_OF_SPREAD = 8  # that a narrow law keeps, after those that its values have in common


def digits_for(spec: Spec, rows: Iterable[Row]) -> dict[str, int]:
    """For each input that is no category, from the design's first rows."""
    sample, digits = list(islice(rows, _SAMPLED_ROWS * spec.replicates)), {}
    for name in (name for name, law in spec.inputs.items() if law.categories is None):
        values = sorted({float(row.values[name]) for row in sample})
        low, high = values[len(values) // 4], values[-1 - len(values) // 4]
        common = math.log10(max(abs(low), abs(high)) / (high - low)) if high > low else math.inf
        digits[name] = math.ceil(min(max(common + _DIGITS_OF_SPREAD, _USUAL_DIGITS), _ALL_DIGITS))
    return digits


def digits_of_formula(digits: Mapping[str, int], uses: Collection[str]) -> int:
    return max([_USUAL_DIGITS, *(digits.get(name, 0) for name in uses)])


def shortened(text: str, digits: int) -> str:
    """Whole numbers stay as they are, and a real one keeps its point."""
    if len(text) <= digits or "." not in text:
        return text
    short = f"{float(text):.{digits}}"
    return short if len(short) < len(text) else text
