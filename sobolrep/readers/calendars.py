"""Times that count from a date, as in `hours since 2024-01-01`. cftime knows their calendars."""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from sobolrep.errors import RunFailed, require_extra
from sobolrep.files.places import (
    IN_UTC,
    NO_ZONE,
    UNCLEAR_TIME,
    Day,
    Place,
    check_zones,
    parse_time,
    spell_place,
)
from sobolrep.readers.conditions import meets
from sobolrep.readers.stored_array import StoredArray
from sobolrep.spec.schema import Range, Wanted

# cftime reads as much of the units as it can, and drops the rest: "06" as an hour, or "CET".
_UNITS = re.compile(
    r"(?P<unit>\w+) since (?P<date>[+-]?\d+-\d\d?-\d\d?)"
    r"(?:[ T_](?P<hour>\d\d?)(?P<rest>:\d\d?(?::\d\d?(?:\.\d*)?)?)?)?"
    r" ?(?:(?P<utc>Z|UTC|GMT|(?<= )0?0:00)"
    r"|(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?",
    re.IGNORECASE | re.ASCII,
)
_LATE_FEBRUARY = re.compile(r"(\d{4}-0?2-)(29|30)(\D.*|)")
_EPOCH = datetime(1970, 1, 1)
_DAY = timedelta(days=1)


def counts_from_a_date(array: StoredArray) -> bool:
    return " since " in array.text_of("units").lower()


def is_date(value: object) -> bool:
    """In any calendar, so the 30th of February is one."""
    return _parsed(value) is not None


def asks_for_dates(wanted: Wanted) -> bool:
    if isinstance(wanted, Range):
        return is_date(wanted.min) or is_date(wanted.max)
    return any(map(is_date, wanted if isinstance(wanted, tuple) else [wanted]))


class Dates:
    """Of a variable's values. They are in UTC if its units give a zone."""

    def __init__(self, array: StoredArray, values: Any) -> None:
        if not counts_from_a_date(array):
            raise RunFailed(
                UNCLEAR_TIME, "dates need a variable with units like 'days since 2024-01-31'"
            )
        require_extra("cftime", "formats")
        import cftime

        units, self.zone = _plain_units(array.text_of("units"))
        self.calendar: Any = array.text_of("calendar").strip() or "standard"
        try:
            self.moments = list(cftime.num2date(values, units, self.calendar))
        except (ValueError, OverflowError) as error:
            raise RunFailed(UNCLEAR_TIME, f"its times in {units} are no dates ({error})") from None

    def places(self) -> list[Place]:
        return list(map(self._place, self.moments))

    def _place(self, moment: Any) -> Place:
        """The real date of that name. If there is none, the name itself."""
        try:
            real = datetime(moment.year, moment.month, moment.day) + _time_of_day(moment)
        except ValueError:
            return str(moment.isoformat())
        return Day((real - _EPOCH) / _DAY, self.zone)

    def days(self) -> list[float]:
        """Since the first of them, as their own calendar counts."""
        return [(moment - self.moments[0]) / _DAY for moment in self.moments]

    def are_spaced_as(self, places: list[Place]) -> bool:
        if any(isinstance(place, str) for place in places):
            return False
        shifts = [float(place) - days for place, days in zip(places, self.days(), strict=True)]
        return all(abs(one - other) < 0.5 for one, other in pairwise(shifts))

    def meeting(self, wanted: Wanted) -> list[bool]:
        """Dates are compared by their order, so 2000-12-31 can end a range in any calendar."""
        ranked: Wanted
        if isinstance(wanted, Range):
            ends = [None if end is None else self._rank_of(end) for end in (wanted.min, wanted.max)]
            ranked = Range(min=ends[0], max=ends[1])
        else:
            ranked = tuple(map(self._rank_of, wanted if isinstance(wanted, tuple) else [wanted]))
        return [meets(_rank(moment), ranked) for moment in self.moments]

    def _rank_of(self, value: object) -> float:
        parsed = _parsed(value)
        if parsed is None:
            raise RunFailed(UNCLEAR_TIME, f"'{value}' is not a date like 2024-01-31 06:00")
        day, later = parsed
        first = self._place(self.moments[0])
        check_zones(day, first if isinstance(first, Day) else Day(day, self.zone))
        return _rank(datetime.fromisoformat(spell_place(day))) + later


def _parsed(value: object) -> tuple[Day, int] | None:
    """A real date, and the days by which the value is later."""
    late = _LATE_FEBRUARY.fullmatch(str(value).strip())
    day = parse_time(f"{late[1]}27{late[3]}" if late else value)
    if not isinstance(day, Day):
        return None
    return day, int(late[2]) - 27 if late else 0


def _rank(moment: Any) -> float:
    """Its days since 1970 if every month had 31, which keeps the order of any calendar."""
    months = 12 * (moment.year - _EPOCH.year) + moment.month - 1
    return float(31 * months + moment.day - 1 + _time_of_day(moment) / _DAY)


def _time_of_day(moment: Any) -> timedelta:
    seconds = 3600 * moment.hour + 60 * moment.minute + moment.second
    return timedelta(seconds=seconds, microseconds=moment.microsecond)


def _plain_units(units: str) -> tuple[str, str]:
    """In a spelling that cftime reads whole; and their zone."""
    parts = _UNITS.fullmatch(" ".join(units.split()))
    if parts is None:
        raise RunFailed(
            UNCLEAR_TIME,
            f"the units '{units}' are not like 'hours since 2024-01-31 06:00 +01:00'; "
            "use the times as plain numbers",
        )
    rest = (parts["rest"] or ":00").removesuffix(".")
    start = f"{parts['unit']} since {parts['date']} {parts['hour'] or 0}{rest}"
    if not parts["sign"]:
        return start, IN_UTC if parts["utc"] else NO_ZONE
    zone = f"{parts['sign']}{parts['hours']:0>2}:{parts['minutes'] or '00'}"
    return (start, IN_UTC) if zone[1:] == "00:00" else (f"{start} {zone}", zone)
