"""`variable`: an array, or a part of it such as `head[:, 2]`, in the places that `where` picks."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.files.places import Place, parse_place
from sobolrep.readers.array_files import Arrays, dates_of, opened
from sobolrep.readers.conditions import in_words, is_dated, meets
from sobolrep.readers.reader import GAP, Cell, Reader, Reading, check_count
from sobolrep.spec.schema import Output

_INDEX = re.compile(r"-?\d{1,12}|(-?\d{1,12})?:(-?\d{1,12})?(?::([1-9]\d{0,11})?)?")

Index = int | slice


def _parsed(text: str) -> tuple[str, list[Index]]:
    name, bracket, rest = text.strip().partition("[")
    parts = rest.replace(" ", "").removesuffix("]").split(",") if bracket else []
    found = list(filter(None, map(_INDEX.fullmatch, parts)))
    if len(found) < len(parts) or (bracket and not rest.endswith("]")):
        raise InputError(f"'{text}' cannot be read; write it like head or head[:, 2], from 0")
    return name.strip().lstrip("/"), [
        slice(*(int(end) if end else None for end in m.groups())) if ":" in m[0] else int(m[0])
        for m in found
    ]


class _Selection:
    """For each of an array's dimensions, the positions that are taken."""

    def __init__(self, arrays: Arrays, text: str, file: str) -> None:
        dated = re.fullmatch(r"date\((.*)\)", text)
        self.as_dates, (name, indices) = bool(dated), _parsed(dated[1] if dated else text)
        if not name and len(arrays) == 1:
            (name,) = arrays
        if name not in arrays:
            fix = "it takes no name" if "" in arrays else suggest(name, arrays)
            raise RunFailed(NOT_FOUND, f"{file} has no variable '{name}'; {fix}")
        self.name, self.array = name or "the array", arrays[name]
        self.shape: tuple[int, ...] = self.array.shape
        self.dimensions: tuple[str, ...] = getattr(self.array, "dimensions", ())
        indices += [slice(None)] * (len(self.shape) - len(indices))
        try:
            taken = [range(size)[i] for size, i in zip(self.shape, indices, strict=True)]
        except (IndexError, ValueError):
            raise RunFailed(
                NOT_FOUND, f"'{text}' is not within the shape {self.shape}, counted from 0"
            ) from None
        self.taken: list[Any] = [[part] if isinstance(part, int) else part for part in taken]

    def dimension_of(self, other: "_Selection") -> int:
        """The one that another array, of one dimension, labels."""
        long = [i for i, part in enumerate(other.taken) if len(part) != 1] or [0]
        if len(long) == 1 and other.shape:
            if self.dimensions and other.dimensions[long[0]] in self.dimensions:
                return self.dimensions.index(other.dimensions[long[0]])
            count = len(other.taken[long[0]])
            fits = [i for i, size in enumerate(self.shape) if size == count and not self.dimensions]
            fits = [i for i in fits if len(self.taken[i]) > 1] or fits
            if len(fits) == 1:
                return fits[0]
        raise InputError(
            f"{other.name} {other.shape} does not label one dimension of {self.name} {self.shape}; "
            f"pick by position, as in {self.name}[:, 0]"
        )

    def read(self) -> Any:
        if not all(map(len, self.taken)):
            return np.empty(0)
        box = tuple(slice(part[0], part[-1] + 1) for part in self.taken)
        check_count(math.prod(side.stop - side.start for side in box))
        values = np.ma.asarray(self.array[box])
        if values.dtype.names:
            raise InputError(f"{self.name} holds records; save each field as an array")
        for dimension, part in enumerate(self.taken):
            values = values.take(np.subtract(part, part[0]), dimension)
        return values.ravel()

    def places(self) -> list[Place]:
        values = np.ma.getdata(self.read())
        if self.as_dates:
            values = np.array([date.isoformat() for date in dates_of(self.array, values)])
        if values.dtype.kind == "M":
            values = values.astype("datetime64[ms]")
        # By way of text, so that a single-precision 0.1 is 0.1.
        return [parse_place(v.decode() if isinstance(v, bytes) else str(v)) for v in values]


def _read(output: Output, path: Path) -> Reading:
    with opened(path) as arrays:
        chosen, axis = _Selection(arrays, output.variable or "", path.name), None
        if output.along:
            labels = _Selection(arrays, output.along, path.name)
            along, axis = chosen.dimension_of(labels), labels.places()
        for name, wanted in output.where.items():
            labels = _Selection(arrays, name, path.name)
            labels.as_dates |= is_dated(wanted) and " since " in getattr(labels.array, "units", "")
            dimension, places = chosen.dimension_of(labels), labels.places()
            chosen.taken[dimension] = [
                i for i in chosen.taken[dimension] if meets(places[i], wanted)
            ]
        values = chosen.read()
    if values.dtype.kind not in "biuf":
        raise InputError(f"{chosen.name} holds {values.dtype}, and no real numbers")
    if axis is not None and len(values):
        axis = [axis[i] for i in chosen.taken[along]]
        if len(axis) != len(values):
            raise InputError(
                f"{chosen.name} {chosen.shape} has several values at each {output.along}; "
                f"pick one with `where`, or as in {chosen.name}[:, 0]"
            )
    sizes = " x ".join(f"{len(part):,}" for part in chosen.taken) or "1"
    return Reading(
        _cells(values, output.ignore),
        lambda: f"{chosen.name}, {sizes} of the shape {chosen.shape}",
        axis if len(values) else None,
    )


def _cells(values: Any, ignore: tuple[float, ...]) -> list[Cell]:
    """A fill value is a gap. NaN is not, since it may be a solver's."""
    data, masked = np.ma.getdata(values), np.ma.getmaskarray(values)
    numbers = np.where(masked, GAP, data.astype(float))
    for marker in ignore:  # single precision rounds it, so it is put back as the spec has it
        with np.errstate(over="ignore"):
            is_marker = data == (data.dtype.type(marker) if data.dtype.kind == "f" else marker)
        numbers[is_marker] = marker
        masked = masked | is_marker
    cells: list[Cell] = numbers.tolist()
    for position in np.flatnonzero(~masked & ~np.isfinite(data)):
        cells[position] = str(data[position])
    return cells


def _check(output: Output) -> None:
    for text in filter(None, (output.variable, output.along, *output.where)):
        _parsed(text)


def _sought(output: Output) -> str:
    return f"value with {in_words(output.where)}" if output.where else "value"


ARRAYS = Reader(_read, _sought, _check, ("where", "along"))
