"""Places on a series' axis: numbers, clock times, dates and names."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from sobolrep.files.numbers import parse_number

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?")
_DATE = re.compile(r"\d{4}([-/.])\d\d\1\d\d")


class Day(float):
    """A date, as days since 1970."""

    __slots__ = ()


Place = float | str


def parse_place(value: object, decimal: str = ".") -> Place:
    """A clock time is in hours. Text that is no number, time or ISO date is a name."""
    if isinstance(value, float):
        return value
    text = str(value).strip()
    number = parse_number(text, decimal)
    if number is not None and not math.isnan(number):
        return number
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    if date := _DATE.match(text):
        try:
            moment = datetime.fromisoformat(text.replace(date[1], "-", 2))
        except ValueError:
            return text
        return Day((moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) / timedelta(days=1))
    return text


def parse_axis(values: Iterable[object]) -> list[Place]:
    """Among names, a number is a name too."""
    places = list(map(parse_place, values))
    return [*map(spell_place, places)] if len(set(map(type, places))) > 1 else places


def spell_place(place: Place) -> str:
    if isinstance(place, Day):
        moment = _EPOCH + timedelta(milliseconds=round(place * 86_400_000))
        text = moment.replace(tzinfo=None).isoformat(timespec="milliseconds")
        return text.removesuffix(".000").removesuffix(":00").removesuffix("T00:00")
    return place if isinstance(place, str) else f"{place:z.14g}"
