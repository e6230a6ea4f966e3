"""`where`: a value, a list of them, or a range."""

import math
from functools import lru_cache

from sobolrep.errors import RunFailed
from sobolrep.files.numbers import parse_number
from sobolrep.files.places import (
    Day,
    Place,
    check_zones,
    may_be_day_or_month_first,
    parse_time,
    spell_place,
)
from sobolrep.files.tables import header_key
from sobolrep.spec.schema import Range, Wanted

UNPLACED = "`where` cannot be applied"

_ROUNDING = 1e-13
_EXACT_INTEGERS = 2**53
_SUMMARIES = ("total", "sum", "system", "mean", "average", "all")

_wanted_place = lru_cache(maxsize=1024, typed=True)(parse_time)


def meets(cell: Place, wanted: Wanted, decimal: str = ".") -> bool:
    """Raises RunFailed for a cell of which that cannot be told."""
    place = parse_time(cell, decimal)
    if isinstance(wanted, Range):
        return _is_within(place, wanted)
    choices = wanted if isinstance(wanted, tuple) else (wanted,)
    targets = [_wanted_place(choice) for choice in choices]
    check_zones(place, *targets)
    if any(_near(place, target) for target in targets):
        return True
    if isinstance(cell, str) and any(_same(cell, str(choice)) for choice in choices):
        return True
    are_dates = [isinstance(target, Day) for target in targets]
    if targets and (all(are_dates) or (isinstance(place, Day) and ":" in str(choices[0]))):
        _can_compare(_without_label(place), targets[0], wanted)
    return False


def names_a_summary(cell: str) -> bool:
    return cell.lower().rstrip("s:") in _SUMMARIES


def _is_within(place: Place, wanted: Range) -> bool:
    place = _without_label(place)
    low = -math.inf if wanted.min is None else _wanted_place(wanted.min)
    high = math.inf if wanted.max is None else _wanted_place(wanted.max)
    ends = [end for end in (low, high) if end not in (-math.inf, math.inf)]
    if not all(_can_compare(place, end, wanted) for end in ends) or isinstance(place, str):
        return False
    check_zones(place, *ends)
    return float(low) <= place <= float(high) or _near(place, low) or _near(place, high)


def _without_label(place: Place) -> Place:
    """'2 ServEmp' stands at 2. In '2024-01-31 6h', the rest is no label."""
    if not isinstance(place, str):
        return place
    first, _, label = place.partition(" ")
    label = label.strip()
    if not label or label[0].isdigit() or label.upper() in ("AM", "PM"):
        return place
    found = parse_time(first)
    if isinstance(found, str) or (isinstance(found, Day) and any(map(str.isdigit, label))):
        return place
    return found


def _can_compare(place: Place, target: Place, wanted: Wanted) -> bool:
    """False for a row of totals, which is at no place. Any other misfit is an error."""
    if isinstance(place, str) and names_a_summary(place):
        return False
    if not isinstance(place, str) and isinstance(place, Day) == isinstance(target, Day):
        return True
    text = spell_place(place)[:40]
    if may_be_day_or_month_first(text):
        why = (
            "its day or month may come first; for a table, set `dates` to day-first or month-first"
        )
    elif isinstance(place, Day):
        why = "it is a date; give dates in `where` too, like 2024-01-31 06:00"
    elif isinstance(target, Day):
        why = "it is not a date like 2024-01-31 06:00"
    else:
        why = "it is not a number, or a time like 6:30"
    raise RunFailed(UNPLACED, f"cannot tell whether '{text}' is {_in_words(wanted)}: {why}")


def _near(one: Place, other: Place) -> bool:
    """Three steps of 0.1 make 0.30000000000000004. Whole numbers, such as long ids, are exact."""
    if isinstance(one, float) and isinstance(other, float):
        are_whole = one.is_integer() and other.is_integer() and abs(one) < _EXACT_INTEGERS
        return math.isclose(one, other, rel_tol=0 if are_whole else _ROUNDING)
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
    values = ends if isinstance(ends, tuple) else (ends,)
    return any(isinstance(parse_time(value), Day) for value in values)
