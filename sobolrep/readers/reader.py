"""What a reader of outputs is, and what all of them share."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, RunFailed, listing
from sobolrep.files.numbers import parse_number
from sobolrep.files.places import Place
from sobolrep.spec.schema import Output

GAP = math.nan  # holds the place of a value that is ignored or absent

Cell = float | str  # text where a number was expected
Item = TypeVar("Item")


class Reading(NamedTuple):
    """What a reader found, and how it understood the file. `check` shows all of it."""

    cells: list[Cell]
    where: Callable[[], str]  # in the file, for people; it may read the file again
    axis: list[Place] | None = None  # what `along` gives for each cell
    doubt: Callable[[], str] = str  # why these may not be the cells that were meant
    taken: str = ""  # as the file calls it: "column 'Pressure'", "variable head (12 x 3)"
    out_of: int | None = None  # the rows or values that `cells` were picked from, if known
    counts: str = "value"  # what `out_of` counts: "value" or "row"


class Reader(NamedTuple):
    """`read` raises RunFailed or InputError for a bad file."""

    read: Callable[[Output, Path], Reading]
    sought: Callable[[Output], str] = lambda _: "number"  # what the file lacks, if it gives none
    check: Callable[[Output], Any] = lambda _: None  # raises InputError for a bad value of its key
    takes: tuple[str, ...] = ()  # of the keys that not every reader takes


def check_count(count: int) -> None:
    if count > limits.VALUES:
        raise RunFailed("too many values", f"the limit is {limits.VALUES:,}; narrow the search")


def limited(items: Iterable[Item]) -> list[Item]:
    found = list(islice(items, limits.VALUES + 1))
    check_count(len(found))
    return found


def picked(items: Iterable[Item], match: str | int | None) -> Iterable[Item]:
    """Those that `match` asks for; by default, the last."""
    if match in ("last", None):
        return deque(items, maxlen=1)
    number = match if isinstance(match, int) else 1
    return items if match == "all" else islice(items, number - 1, number)


def on_lines(numbers: list[int]) -> str:
    if len(numbers) > 4:
        return f"{len(numbers):,} lines from {numbers[0]:,} to {numbers[-1]:,}"
    noun = "lines" if len(numbers) > 1 else "line"
    return f"{noun} {listing(numbers)}"


def cell_of(text: str, decimal: str = ".") -> Cell:
    value = parse_number(text, decimal)
    return text if value is None or math.isnan(value) else value


def number(cell: Cell) -> float:
    value = cell_of(cell) if isinstance(cell, str) else cell
    if isinstance(value, str):
        raise RunFailed(NOT_A_NUMBER, f"found '{value[:40]}'" if value else "found an empty cell")
    return value


def with_gaps(values: list[tuple[int, Cell]], start: int | None = None) -> Iterator[Cell]:
    """In a single column, a skipped line is an empty cell, unless all lines are spaced so."""
    spacing = min((b - a for (a, _), (b, _) in pairwise(values)), default=0)
    previous = start
    for line, value in values:
        if spacing and previous is not None and line - previous > spacing:
            yield GAP
        previous = line
        yield value
