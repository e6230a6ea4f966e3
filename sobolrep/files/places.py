"""What a time is. The places on a series' axis are numbers, clock times, dates and names.

01/02/2024 may be in January or in February, so it is a name unless the spec says which.
"""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Literal, Self

from sobolrep.errors import RunFailed
from sobolrep.files.numbers import parse_number

UNCLEAR_TIME = "time unclear"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896.99999  # of the years 1 to 9999, which can be spelled
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?")
_ISO_DATE = re.compile(r"\d{4}([-/.])\d\d\1\d\d")
_LOOSE_DATE = re.compile(
    r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)"
    r"(?:(?:[T_]|,? +)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" *(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AP]M)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DATE_IN_WORDS = re.compile(
    rf"(?:\d\d?[- /]{_MONTH}[- /][1-9]\d{{3}}|{_MONTH}[- /]\d\d?,?[- /][1-9]\d{{3}})"
    rf"(?:,? +{_TIME_OF_DAY})?|\d{{4}}-\d\d-\d\d +{_TIME_OF_DAY}",
    re.IGNORECASE | re.ASCII,
)
_TWELVE_HOURS = re.compile(r"(0?[1-9]|1[0-2])(:[\d:.]+) ?([AP])M", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})\b", re.ASCII)
_YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1\d{2,4}\b.*")

DateOrder = Literal["day-first", "month-first"]

NO_ZONE, IN_UTC = "none", "+00:00"


class Day(float):
    """A date, as days since 1970: in UTC if it has a zone, and by its own clock if it has none.

    `zone` is the offset that it was written with, as in "+01:00", or NO_ZONE. It is empty if that
    is not known, as in a column's name or in a journal that does not say.
    """

    __slots__ = ("zone",)
    zone: str

    def __new__(cls, days: float, zone: str = "") -> Self:
        day = super().__new__(cls, days)
        day.zone = zone
        return day

    @classmethod
    def of(cls, moment: datetime) -> Self:
        if moment.tzinfo is None:
            return cls((moment.replace(tzinfo=UTC) - _EPOCH) / timedelta(days=1), NO_ZONE)
        offset = moment.strftime("%z")
        return cls((moment - _EPOCH) / timedelta(days=1), f"{offset[:3]}:{offset[3:5]}")


Place = float | str


def parse_place(value: object, decimal: str = ".") -> Place:
    """A clock time is in hours. Text that is no number, time or date in figures is a name."""
    if isinstance(value, float):
        return value
    text = str(value).strip()
    number = parse_number(text, decimal)
    if number is not None and not math.isnan(number):
        return number
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600
    moment = _iso_moment(text) or _loose_moment(text)
    return text if moment is None else _day_or_name(moment, text)


def _day_or_name(moment: datetime, text: str) -> Place:
    day = Day.of(moment)
    return day if _FIRST_DAY <= day <= _LAST_DAY else text


def _iso_moment(text: str) -> datetime | None:
    date = _ISO_DATE.match(text)
    try:
        return datetime.fromisoformat(text.replace(date[1], "-", 2)) if date else None
    except ValueError:
        return None


def _loose_moment(text: str) -> datetime | None:
    """Without leading zeros, with a space before the zone, or at 24:00, which ends its day."""
    parts = _LOOSE_DATE.fullmatch(text)
    if parts is None or (parts["mark"] == "." and not parts["hour"]):  # 2024.1.2 is a version
        return None
    hour, rest, zone = int(parts["hour"] or 0), parts["rest"] or ":00", parts["zone"] or ""
    ends_the_day = hour == 24 and not rest.strip(":0.,")
    if ends_the_day:
        hour = 0
    if zone.isalpha():
        zone = "Z"
    date = f"{parts['year']}-{parts['month']:0>2}-{parts['day']:0>2}"
    try:
        return datetime.fromisoformat(f"{date}T{hour:02}{rest}{zone}") + timedelta(ends_the_day)
    except (ValueError, OverflowError):
        return None


def parse_time(value: object, decimal: str = ".") -> Place:
    """As `parse_place`, and also `6:00 PM` and `1 Jan 2024`, which are names on an axis."""
    place = parse_place(value, decimal)
    if not isinstance(place, str):
        return place
    if clock := _TWELVE_HOURS.fullmatch(place):
        hour = int(clock[1]) % 12 + (12 if clock[3] in "Pp" else 0)
        hours = parse_place(f"{hour}{clock[2]}")
        return place if isinstance(hours, str) else hours
    if not _DATE_IN_WORDS.fullmatch(place):
        return place
    from dateutil import parser

    try:
        moment = parser.parse(place)
    except (ValueError, OverflowError):
        return place
    # dateutil would take 2024-13-01 for the 13th of January.
    is_swapped = _ISO_DATE.match(place) and not place.startswith(moment.date().isoformat())
    return place if is_swapped else _day_or_name(moment, place)


def may_be_day_or_month_first(text: str) -> bool:
    return bool(_YEAR_LAST.fullmatch(text))


def with_year_first(text: str, order: DateOrder | None) -> str:
    """A date like 01/02/2024 as 2024-02-01, if the day is said to come first."""
    date = _DAY_AND_MONTH.match(text) if order else None
    if date is None:
        return text
    day, month = date[1], date[3]
    if order == "month-first":
        day, month = month, day
    return f"{date[4]}-{month:0>2}-{day:0>2}{text[date.end() :]}"


def check_zones(*places: Place) -> None:
    """06:00 with no zone may be 06:00+01:00 or 06:00 UTC, so it is not compared with the former.

    Beside a time in UTC, those two readings are the same.
    """
    by_zone = {place.zone: place for place in places if isinstance(place, Day)}
    offsets = sorted(by_zone.keys() - {"", NO_ZONE, IN_UTC})
    if NO_ZONE in by_zone and offsets:
        raise RunFailed(
            UNCLEAR_TIME,
            f"{spell_with_zone(by_zone[offsets[0]])} has a time zone and "
            f"{spell_place(by_zone[NO_ZONE])} has none, so they cannot be compared. Give both a "
            "zone or neither; or, if the time with no zone is in UTC, write the other in UTC too",
        )


def parse_axis(values: Iterable[object]) -> list[Place]:
    """Among names, a number is a name too."""
    places = list(map(parse_place, values))
    return [*map(spell_place, places)] if len(set(map(type, places))) > 1 else places


def spell_place(place: Place) -> str:
    """A date that has a zone is given in UTC."""
    if isinstance(place, Day):
        moment = _EPOCH + timedelta(milliseconds=round(place * 86_400_000))
        text = moment.replace(tzinfo=None).isoformat(timespec="milliseconds")
        return text.removesuffix(".000").removesuffix(":00").removesuffix("T00:00")
    return place if isinstance(place, str) else f"{place:z.14g}"


def spell_with_zone(place: Place) -> str:
    """As it was written, so that `parse_place` finds the zone again."""
    if not isinstance(place, Day) or place.zone in ("", NO_ZONE):
        return spell_place(place)
    offset = datetime.strptime(place.zone, "%z").utcoffset() or timedelta()
    text = spell_place(Day(min(place + offset / timedelta(days=1), _LAST_DAY)))
    return f"{text}{place.zone}" if "T" in text else f"{text}T00:00{place.zone}"
