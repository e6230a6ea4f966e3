"""What a reader of outputs is, and what all of them share."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep.errors import NOT_A_NUMBER, RunFailed
from sobolrep.files.numbers import parse_number
from sobolrep.spec.schema import Output

MOST_VALUES = 5_000_000
GAP = math.nan  # holds the place of a value that is ignored or absent


class Reader(NamedTuple):
    """`read` gives a file's values in order. It raises RunFailed or InputError for a bad file."""

    read: Callable[[Output, Path], Iterable[float]]
    sought: Callable[[Output], str] = lambda _: "number"  # what the file lacks, if it gives none
    check: Callable[[Any], object] = lambda _: None  # raises InputError for a bad value of its key
    goes_with: tuple[str, ...] = ()  # the keys that no other reader takes


def number(text: str, decimal: str = ".") -> float:
    value = parse_number(text, decimal)
    if value is None or math.isnan(value):
        raise RunFailed(NOT_A_NUMBER, f"found '{text[:40]}'")
    return value


def with_gaps(values: list[tuple[int, float]], start: int | None = None) -> Iterator[float]:
    """In a single column, a skipped line is an empty cell, unless all lines are spaced so."""
    spacing = min((b - a for (a, _), (b, _) in pairwise(values)), default=0)
    previous = start
    for line, value in values:
        if spacing and previous is not None and line - previous > spacing:
            yield GAP
        previous = line
        yield value
