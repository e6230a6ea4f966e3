"""What one run gives for one output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sobolrep.errors import NOT_A_NUMBER, RunFailed
from sobolrep.files.places import Day, Place, parse_axis, spell_place

BAD_AXIS, TOO_SHORT = "series has no usable axis", "series too short"

_DATES = "for NetCDF's times, write `along: date(time)`"
_SLACK = 1e-9  # of a series' span, by which its ends may be rounded


@dataclass(frozen=True)
class Missing:
    """A vector that could not be read or an output that could not be computed. The run stands."""

    cause: str
    detail: str


@dataclass(frozen=True)
class Series:
    """Values at ascending numbers or dates, or at names."""

    at: list[Place]
    values: list[float]

    @classmethod
    def of(cls, places: Sequence[Place], values: Sequence[float]) -> "Series":
        """Gaps are NaN. They may shorten a series, but no line is drawn across one."""
        known: dict[Place, float] = {}
        for place, value in zip(parse_axis(places), values, strict=True):
            if known.setdefault(place, value) not in (value,):
                raise RunFailed(
                    BAD_AXIS, f"it has several values at {spell_place(place)}; pick with `where`"
                )
        at = [place for place in known if not math.isnan(known[place])]
        if at and not isinstance(at[0], str):
            at.sort()
            for gap in (p for p in known.keys() - at if float(at[0]) < float(p) < float(at[-1])):
                raise RunFailed(
                    NOT_A_NUMBER, f"its value at {spell_place(gap)} is ignored or empty"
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
            by_name = dict(zip(map(spell_place, self.at), self.values, strict=True))
            for name in (name for name in map(spell_place, places) if name not in by_name):
                raise RunFailed(TOO_SHORT, f"it has no value at '{name}'")
            return [by_name[spell_place(place)] for place in places]
        if isinstance(places[0], Day) != isinstance(self.at[0], Day):
            both = " and ".join(map(spell_place, (self.at[0], places[0])))
            raise RunFailed(
                BAD_AXIS, f"dates and numbers cannot be matched, as in {both}; {_DATES}"
            )
        wanted = np.array(places, dtype=float)
        for beyond in np.flatnonzero(~within(wanted, self.span))[:1]:
            raise RunFailed(
                TOO_SHORT,
                f"it runs from {spell_place(self.at[0])} to {spell_place(self.at[-1])}, "
                f"and is not extrapolated to {spell_place(places[beyond])}",
            )
        return list(np.interp(wanted, np.array(self.at), self.values).tolist())


Value = float | list[float] | Series | Missing


def within(places: Any, span: tuple[float, float]) -> Any:
    slack = _SLACK * (span[1] - span[0])
    return (span[0] - slack <= places) & (places <= span[1] + slack)


def as_json(value: Value) -> Any:
    if isinstance(value, Series):
        return {"days" if isinstance(value.at[0], Day) else "at": value.at, "values": value.values}
    return vars(value) if isinstance(value, Missing) else value


def from_json(data: Any) -> Value:
    if not isinstance(data, dict):
        return data  # type: ignore[no-any-return]
    if "cause" in data:
        return Missing(**data)
    return Series(data["at"] if "at" in data else [*map(Day, data["days"])], data["values"])
