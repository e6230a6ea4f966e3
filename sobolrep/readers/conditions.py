"""`where`: a value, a list of them, or a range."""

import math

from sobolrep.files.numbers import parse_number
from sobolrep.files.places import Day, Place, parse_place
from sobolrep.files.tables import header_key
from sobolrep.spec.schema import Range, Wanted

_ROUNDING = 1e-13


def meets(cell: Place, wanted: Wanted, decimal: str = ".") -> bool:
    place = parse_place(cell, decimal)
    if isinstance(wanted, tuple):
        return any(meets(cell, one, decimal) for one in wanted)
    if not isinstance(wanted, Range):
        return _near(place, parse_place(wanted)) or (
            isinstance(cell, str) and _same(cell, str(wanted))
        )
    if isinstance(place, str):  # '2 ServEmp' has a number too
        place = parse_place(place.partition(" ")[0])
    low, high = (
        default if end is None else parse_place(end)
        for end, default in ((wanted.min, -math.inf), (wanted.max, math.inf))
    )
    inside = isinstance(place, float) and float(low) <= place <= float(high)
    return inside or _near(place, low) or _near(place, high)


def _near(one: Place, other: Place) -> bool:
    """Three steps of 0.1 make 0.30000000000000004."""
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_ROUNDING)
    return one == other


def _same(cell: str, value: str) -> bool:
    """A cell like '2 ServEmp' answers to its whole text, its number and its name."""
    identifier, _, label = header_key(cell).partition(" ")
    wanted, as_number = header_key(value), parse_number(identifier)
    if as_number is not None and (wanted == label or parse_number(wanted) == as_number):
        return True
    return wanted == header_key(cell)


def in_words(where: dict[str, Wanted]) -> str:
    return ", ".join(f"{column} {_in_words(wanted)}" for column, wanted in where.items())


def _in_words(wanted: Wanted) -> str:
    if isinstance(wanted, Range):
        ends = (("from", wanted.min), ("up to", wanted.max))
        return " ".join(f"{word} {end}" for word, end in ends if end is not None)
    return "= " + (" or ".join(map(str, wanted)) if isinstance(wanted, tuple) else str(wanted))


def is_dated(wanted: Wanted) -> bool:
    ends = (wanted.min, wanted.max) if isinstance(wanted, Range) else wanted
    return any(
        isinstance(parse_place(e), Day) for e in (ends if isinstance(ends, tuple) else [ends])
    )
