"""The names of a vector's columns: `flow[3]` by step, and `flow[time=1.5]` on an axis."""

import re
from collections.abc import Iterable, Sequence

from sobolrep.files.places import Day, Place, parse_axis, spell_place
from sobolrep.spec.schema import Output

_COLUMN = re.compile(r"(.+)\[(\d+)\]|(.+?)\[(\w+)=(.+)\]")


def axis_name(output: Output) -> str:
    """`time` for `../@time` or `steps[*].time`, and `sector_zone` for two columns."""
    words = [re.findall(r"[^\W\d]\w*", along) for along in output.along_columns]
    return "_".join(found[-1] for found in words if found) or "at"


def column_names(name: str, axis: str, places: Iterable[Place]) -> list[str]:
    return [f"{name}[{axis}={spell_place(place)}]" for place in places]


def vector_of(column: str) -> str | None:
    match = _COLUMN.fullmatch(column)
    return match and (match[1] or match[3])


def axis_of(columns: Sequence[str]) -> tuple[str | None, list[Place]]:
    """Of one vector's columns: the axis' name, or None for steps; and the places."""
    matches = list(filter(None, map(_COLUMN.fullmatch, columns)))
    places = parse_axis(match[2] or match[5] for match in matches)
    # A column's name does not say whether its date had a zone.
    return matches[0][4], [Day(place) if isinstance(place, Day) else place for place in places]


def columns_by_output(columns: Sequence[str]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    taken = set(columns)
    for position, column in enumerate(columns):
        vector = vector_of(column)
        groups.setdefault(vector if vector and vector not in taken else column, []).append(position)
    return groups
