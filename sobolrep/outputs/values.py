"""What one run gives for one output."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sobolrep.errors import NOT_A_NUMBER, Message, RunFailed, with_stop
from sobolrep.files.places import Day, Place, check_zones, parse_axis, parse_time, spell_place

BAD_AXIS, TOO_SHORT = "series has no usable axis", "series too short"

_DATES = "for NetCDF's times, write `along: date(time)`"
_SLACK = 1e-9  # of a series' span, by which its ends may be rounded


@dataclass(frozen=True)
class Missing:
    """A vector that could not be read or an output that could not be computed. The run stands."""

    cause: str
    detail: str

    def in_run(self, run: int) -> Message:
        """Why this run lacks the output, as a sentence."""
        opening, detail = f"In run {run}, ", with_stop(self.detail)
        # Journals keep plain text. A detail that names a key of the spec is for its author.
        if "`" in Message.of(detail).fact:
            return Message("", opening + detail)
        return Message.of(detail).preceded_by(opening)


@dataclass(frozen=True)
class Series:
    """Values at ascending numbers or dates, or at names."""

    at: list[Place]
    values: list[float]

    @classmethod
    def of(cls, places: Sequence[Place], values: Sequence[float]) -> "Series":
        """Gaps are NaN. They may shorten a series, but no line is drawn across one."""
        known: dict[Place, float] = {}
        places = parse_axis(places)
        check_zones(*places)
        for place, value in zip(places, values, strict=True):
            if known.setdefault(place, value) not in (value,):
                raise RunFailed(
                    BAD_AXIS, f"it has several values at {spell_place(place)}; pick with `where`"
                )
        at = [place for place in known if not math.isnan(known[place])]
        if at and not isinstance(at[0], str):
            at.sort()
            first, last = float(at[0]), float(at[-1])
            if gaps := [place for place in known.keys() - at if first < float(place) < last]:
                raise RunFailed(
                    NOT_A_NUMBER, f"its value at {spell_place(gaps[0])} is ignored or empty"
                )
        return cls(at, [known[place] for place in at])

    @property
    def is_named(self) -> bool:
        return isinstance(self.at[0], str)

    @property
    def span(self) -> tuple[float, float]:
        return float(self.at[0]), float(self.at[-1])

    def on(self, places: Sequence[Place]) -> list[float]:
        """Interpolated linearly, and never extrapolated."""
        if self.is_named or isinstance(places[0], str):
            return self._by_name(places)
        check_zones(self.at[0], *places)
        if isinstance(places[0], Day) != isinstance(self.at[0], Day):
            both = " and ".join(map(spell_place, (self.at[0], places[0])))
            raise RunFailed(
                BAD_AXIS, f"dates and numbers cannot be matched, as in {both}; {_DATES}"
            )
        wanted = np.array(places, dtype=float)
        beyond = np.flatnonzero(~within(wanted, self.span))
        if len(beyond):
            raise RunFailed(
                TOO_SHORT,
                f"it runs from {spell_place(self.at[0])} to {spell_place(self.at[-1])}, "
                f"and is not extrapolated to {spell_place(places[beyond[0]])}",
            )
        return list(np.interp(wanted, np.array(self.at), self.values).tolist())

    def _by_name(self, places: Sequence[Place]) -> list[float]:
        """A name that spells a time also answers to other spellings of that time."""
        own, wanted = list(map(parse_time, self.at)), list(map(parse_time, places))
        check_zones(*own, *wanted)
        by_time = dict(zip(map(spell_place, own), self.values, strict=True))
        by_name = dict(zip(map(spell_place, self.at), self.values, strict=True))
        values = []
        for name, time in zip(map(spell_place, places), map(spell_place, wanted), strict=True):
            if name not in by_name and time not in by_time:
                raise RunFailed(TOO_SHORT, f"it has no value at '{name}'")
            values.append(by_name[name] if name in by_name else by_time[time])
        return values


class WithoutGaps(list[float]):
    """What is left of a vector. Its steps mean the same only in runs that have the same gaps."""

    def __init__(self, values: Iterable[float], gaps: Iterable[int]) -> None:
        super().__init__(values)
        self.gaps = tuple(gaps)  # positions from 1; those after the last value shift nothing


Value = float | list[float] | Series | Missing


def within(places: Any, span: tuple[float, float]) -> Any:
    slack = _SLACK * (span[1] - span[0])
    return (span[0] - slack <= places) & (places <= span[1] + slack)


def as_json(value: Value) -> Any:
    if isinstance(value, Series) and isinstance(value.at[0], Day):
        return {"days": value.at, "zone": value.at[0].zone, "values": value.values}
    if isinstance(value, Series):
        return {"at": value.at, "values": value.values}
    if isinstance(value, WithoutGaps):
        return {"gaps": value.gaps, "values": list(value)}
    return vars(value) if isinstance(value, Missing) else value


def from_json(data: Any) -> Value:
    if not isinstance(data, dict):
        return data  # type: ignore[no-any-return]
    if "cause" in data:
        return Missing(**data)
    if "gaps" in data:
        return WithoutGaps(data["values"], data["gaps"])
    if "at" in data:
        return Series(data["at"], data["values"])
    return Series([Day(days, data.get("zone", "")) for days in data["days"]], data["values"])
