"""`variable`: an array, or a part of it such as `head[:, 2]`, in the places that `where` picks."""

import math
import re
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.errors import InputError, RunFailed
from sobolrep.files.places import UNCLEAR_TIME, Place, parse_place
from sobolrep.readers.array_files import opened
from sobolrep.readers.array_parts import ArrayPart, parse_part
from sobolrep.readers.calendars import Dates, asks_for_dates, counts_from_a_date
from sobolrep.readers.conditions import in_words, meets
from sobolrep.readers.reader import GAP, Cell, Reader, Reading
from sobolrep.readers.stored_array import ArrayFile, StoredArray, as_text, equal_to
from sobolrep.spec.schema import Output, Range, Wanted


def _without_date(text: str) -> str:
    dated = re.fullmatch(r"\s*date\((.*)\)\s*", text)
    return dated[1] if dated else text


@dataclass(frozen=True)
class _DimensionLabels:
    """What `along` or a key of `where` says of each position in one dimension."""

    name: str
    array: StoredArray
    dimension: int
    values: Any
    as_dates: bool

    @classmethod
    def of(
        cls, text: str, chosen: ArrayPart, file: ArrayFile, file_name: str
    ) -> "_DimensionLabels":
        dimension, part = chosen.aligned(ArrayPart.named(_without_date(text), file, file_name))
        as_dates = _without_date(text) != text
        return cls(part.name, part.array, dimension, part.read().ravel(), as_dates)

    @property
    def are_missing(self) -> Any:
        data, masked = np.ma.getdata(self.values), np.ma.getmaskarray(self.values)
        return masked | np.isnan(data) if data.dtype.kind in "fM" else masked

    def meeting(self, wanted: Wanted, among: Any) -> Any:
        values = np.ma.getdata(self.values)[among]
        if isinstance(wanted, Range) and values.dtype.kind in "iuf":
            return self._within(values, wanted)
        return self._each_meeting(values, wanted)

    def _within(self, values: Any, wanted: Range) -> Any:
        """By bisection, since decoding millions of times would take a minute."""
        ordered = np.unique(values)
        self._each_meeting(ordered[[0, -1]], wanted)  # refuses what cannot be compared

        def holds(value: Any, end: Range) -> bool:
            return end == Range() or self._each_meeting(np.array([value]), end)[0]

        low, high = Range(min=wanted.min), Range(max=wanted.max)
        start = bisect_left(ordered, True, key=lambda value: holds(value, low))
        stop = bisect_left(ordered, True, key=lambda value: not holds(value, high))
        if start >= stop:
            return np.zeros(len(values), bool)
        return (ordered[start] <= values) & (values <= ordered[stop - 1])

    def _each_meeting(self, values: Any, wanted: Wanted) -> list[bool]:
        if self.as_dates or (values.dtype.kind in "iuf" and asks_for_dates(wanted)):
            return Dates(self.array, values).meeting(wanted)
        return [meets(place, wanted) for place in _places(values)]


def _read(output: Output, path: Path) -> Reading:
    with opened(path) as file:
        whole = ArrayPart.named(_without_date(output.variable or ""), file, path.name)
        along = (
            _DimensionLabels.of(output.single_along, whole, file, path.name)
            if output.single_along
            else None
        )
        conditions = [
            (_DimensionLabels.of(text, whole, file, path.name), wanted)
            for text, wanted in output.where.items()
        ]
        kept = _kept(whole, along, conditions, output)
        chosen = _narrowed(whole, kept)
        values = chosen.read().ravel()
    if values.dtype.kind not in "biuf":
        kind = "text" if values.dtype.kind in "SUO" else values.dtype
        raise InputError(f"{chosen.name} contains {kind}, and no real numbers")
    axis, doubt = None, whole.array.doubt or _order_doubt(whole, output)
    if along and len(values):
        if chosen.sizes[along.dimension] != len(values):
            raise InputError(
                f"{chosen} has several values at each {output.single_along}; "
                f"pick one with `where`, or as in {chosen.name}[:, 0]"
            )
        axis, doubt = _axis(along, kept[along.dimension], output, doubt)
    shape = whole.array.shape
    return Reading(
        _cells(values, output.ignore),
        lambda: f"a part of {_in_figures(chosen.sizes)}" if chosen.sizes != list(shape) else "",
        axis,
        lambda: doubt,
        taken=f"variable {chosen.name} ({_in_figures(shape)})",
        out_of=math.prod(shape),
    )


def _order_doubt(whole: ArrayPart, output: Output) -> str:
    """Whoever wrote the file in MATLAB saw the dimensions the other way round."""
    shape = whole.array.shape
    is_part = str(output.variable).rstrip().endswith("]")
    is_matrix = sum(size > 1 for size in shape) > 1
    if whole.array.is_stored_reversed and (is_part or (is_matrix and not output.reduce)):
        return (
            f"{whole.name} is taken as {_in_figures(shape)}, as a -v7.3 file stores it. MATLAB "
            f"shows it as {_in_figures(shape[::-1])}, so give its indices in reverse order."
        )
    return ""


def _in_figures(sizes: Any) -> str:
    return " x ".join(f"{size:,}" for size in sizes) or "1"


def _kept(
    whole: ArrayPart,
    along: _DimensionLabels | None,
    conditions: list[tuple[_DimensionLabels, Wanted]],
    output: Output,
) -> dict[int, Any]:
    """For each dimension that has labels, which of its positions are used."""
    labelled = [labels for labels, _ in conditions] + ([along] if along else [])
    kept = {labels.dimension: np.ones(whole.sizes[labels.dimension], bool) for labels in labelled}
    for labels, wanted in conditions:
        among = kept[labels.dimension] & ~labels.are_missing
        if among.any():
            kept[labels.dimension][among] = labels.meeting(wanted, among)
    for labels in labelled:
        unplaced = kept[labels.dimension] & labels.are_missing
        if unplaced.any():
            _check_unused(_narrowed(whole, kept | {labels.dimension: unplaced}), labels, output)
            kept[labels.dimension] &= ~unplaced
    return kept


def _narrowed(whole: ArrayPart, kept: dict[int, Any]) -> ArrayPart:
    for dimension, positions in kept.items():
        whole = whole.keeping(dimension, positions)
    return whole


def _check_unused(unplaced: ArrayPart, labels: _DimensionLabels, output: Output) -> None:
    """A position with no label may be a spare one. If it is a time, the run may be unfinished."""
    needs_the_end = {"integral", "last"} & {*output.reduce}
    if needs_the_end or counts_from_a_date(labels.array) or unplaced.read().count():
        raise RunFailed(
            "result file unfinished",
            f"{labels.name} has no value at position {unplaced.taken[labels.dimension][0]:,}, "
            f"counted from 0; if that is as it should be, leave it out as in {unplaced.name}[:-1]",
        )


def _axis(
    along: _DimensionLabels, kept: Any, output: Output, doubt: str
) -> tuple[list[Place], str]:
    values = np.ma.getdata(along.values)[kept]
    if not along.as_dates:
        return _places(values), doubt
    dates, is_integral = Dates(along.array, values), "integral" in output.reduce
    places = dates.places()
    if dates.are_spaced_as(places):
        return places, doubt
    if output.reduce and not output.at:
        return [*dates.days()] if is_integral else places, doubt
    problem = f"in the {dates.calendar} calendar, these dates are not as far apart as real ones"
    if is_integral:
        raise RunFailed(UNCLEAR_TIME, f"{problem}; use `where` for `at`, or `along: {along.name}`")
    return places, f"{problem}. To integrate it in a formula, use `along: {along.name}`."


def _places(values: Any) -> list[Place]:
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        values = values.astype(str).astype(float)  # so that a single-precision 0.1 is 0.1
    if values.dtype.kind in "iuf":
        return list(values.astype(float).tolist())
    if values.dtype.kind == "M":
        values = values.astype("datetime64[ms]")
    return [parse_place(as_text(value)) for value in values]


def _cells(values: Any, ignore: tuple[float, ...]) -> list[Cell]:
    """A fill value is a gap. Any other NaN is not, since it may be a solver's."""
    data, masked = np.ma.getdata(values), np.ma.getmaskarray(values)
    numbers = np.where(masked, GAP, data.astype(float))
    for marker in ignore:  # single precision rounds it, so it is put back as the spec has it
        is_marker = equal_to(data, marker)
        if marker % 1:  # unpacking rounds too: -9999 times 0.1 is not quite -999.9
            is_marker |= np.isclose(data, marker, rtol=1e-7, atol=0)
        numbers[is_marker] = marker
        masked = masked | is_marker
    cells: list[Cell] = numbers.tolist()
    for position in np.flatnonzero(~masked & ~np.isfinite(data)):
        cells[position] = str(data[position])
    return cells


def _check(output: Output) -> None:
    for text in filter(None, (output.variable, output.single_along, *output.where)):
        parse_part(_without_date(text))


def _sought(output: Output) -> str:
    return f"value with {in_words(output.where)}" if output.where else "value"


ARRAYS = Reader(_read, _sought, _check, ("where", "along"))
