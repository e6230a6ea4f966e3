"""Read files of runs into columns. No cell is refused yet, since its column may be set aside."""

import contextlib
import math
import re
import sys
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from sobolrep import limits
from sobolrep.arrays import Floats
from sobolrep.errors import InputError, listing
from sobolrep.existing.columns import Columns
from sobolrep.files.numbers import is_missing, is_quantity, parse_number
from sobolrep.files.tables import Table, header_key, read_table

_MOST_NUMBERED_CATEGORIES = 20
_FEWEST_WORDS = 5  # cells, for a column of categories
_CELLS_AT_A_TIME = 500_000
_NO_HEADING = re.compile(r"|unnamed: ?\d+")


def read_columns(path: Path, stem: str, expected: Collection[str]) -> Columns:
    """Without a header, the columns are called by `stem` and their position."""
    table = read_table(path, expected)
    header = table.header or [f"{stem}{i + 1}" for i in range(table.width)]
    if not table.header and table.width == 1:
        header = [stem]
    unheaded = {
        i: f"column {i + 1}"
        for i, name in enumerate(header)
        if _NO_HEADING.fullmatch(header_key(name))
    }
    names = [unheaded.get(i, name) for i, name in enumerate(header)]
    if len(set(names)) < len(names):
        raise InputError(f"{path}: give each column its own name.")
    values, lines, worded, alike = _read_numbers(table)
    words, stray_words, texts = {}, {}, {}
    with_gaps = np.flatnonzero(np.isnan(values).any(axis=0)).tolist()  # `none` may be a category
    for i, cells in _texts_of(table, {*worded, *alike, *with_gaps}).items():
        is_categorical = _has_categories(cells, table.decimal)
        if i in worded or is_categorical:
            values[:, i], words[names[i]] = _coded(cells)
            if not is_categorical:
                stray_words[names[i]] = _first_stray_word(table, i)
        elif i in alike and len(set(cells)) == len(cells):
            texts[names[i]] = cells
    are_named = table.header is not None
    return Columns(
        str(path), names, values, are_named, words, stray_words, (*unheaded.values(),), lines, texts
    )


def stacked(parts: Sequence[Columns]) -> Columns:
    """Files under one another."""
    first = parts[0]
    if len(parts) == 1:
        return first
    unheaded = tuple(name for name in first.unheaded if all(name in p.unheaded for p in parts))
    parts = [p.only([n for n in p.names if n in unheaded or n not in p.unheaded]) for p in parts]
    names, own_names = parts[0].names, [_in_order_of(parts[0].names, part) for part in parts]
    columns, words, stray_words = [], {}, {}
    for name, *theirs in zip(names, *own_names, strict=True):
        pieces = list(zip(parts, theirs, strict=True))
        if any(own in part.words for part, own in pieces):
            column, words[name] = _coded([c for part, own in pieces for c in _texts(part, own)])
        else:
            column = np.concatenate([part[own] for part, own in pieces])
        columns.append(column)
        worded = [part.stray_words.get(own) for part, own in pieces if own in part.words]
        if worded and all(worded):
            stray_words[name] = str(worded[0])
    source, lines = listing([p.source for p in parts]), [n for part in parts for n in part.lines]
    values = np.column_stack(columns)
    return Columns(source, names, values, first.are_named, words, stray_words, unheaded, lines)


def _in_order_of(names: list[str], part: Columns) -> list[str]:
    """A further file's columns, in the order of the first's."""
    if len(part.names) != len(names):
        raise InputError(
            f"{part.source} has the columns {listing(part.names)}, and the first file has "
            f"{listing(names)}. Give each file the same columns."
        )
    found = [own for own in map(part.find, names) if own]
    if len(set(found)) == len(names):
        return found
    if any(part.find(name) not in (None, own) for name, own in zip(names, part.names, strict=True)):
        raise InputError(f"{part.source}: its columns are not {listing(names)}. Name them alike.")
    return part.names


def _read_numbers(table: Table) -> tuple[Floats, list[int], set[int], set[int]]:
    """The values and their lines; the columns with words; and those that may differ only as text.

    Such are the ids 1.1 and 1.10, or ids of 19 digits. Text takes much memory, so it is not kept.
    """
    rows, size = table.rows(), max(_CELLS_AT_A_TIME // table.width, 1)
    blocks, lines, worded, distinct = (
        [np.empty((0, table.width))],
        [],
        set(),
        set(range(table.width)),
    )
    while some := list(islice(rows, size)):
        lines += [line for line, _ in some]
        if len(lines) * table.width > limits.TABLE_CELLS:
            raise InputError(
                f"{table.path} has over {limits.TABLE_CELLS:,} cells, which is the limit. "
                "Leave out columns or runs."
            )
        block = np.zeros((len(some), table.width))
        for i, cells in enumerate(map(list, zip(*(row for _, row in some), strict=True))):
            if i in distinct and len(set(cells)) < len(cells):
                distinct.remove(i)
            if (numbers := None if i in worded else _numbers(cells, table.decimal)) is None:
                worded.add(i)
            else:
                block[:, i] = numbers
        blocks.append(block)
    values = np.vstack(blocks)
    return values, lines, worded, {i for i in distinct if len(np.unique(values[:, i])) < len(lines)}


def _texts_of(table: Table, columns: set[int]) -> dict[int, list[str]]:
    """Equal cells share one string."""
    texts: dict[int, list[str]] = {column: [] for column in sorted(columns)}
    if texts:
        for _, row in table.rows():
            for column, cells in texts.items():
                cells.append(sys.intern(str(row[column])))
    return texts


def _numbers(cells: list[str], decimal: str) -> Floats | None:
    """None if a cell holds a word."""
    if decimal == "." and "_" not in "".join(cells):  # float takes 1_000
        with contextlib.suppress(ValueError):
            numbers = np.array(list(map(float, cells)))
            return np.where(np.isfinite(numbers), numbers, np.nan)
    parsed = [parse_number(cell, decimal) for cell in cells]
    return None if None in parsed else np.array(parsed, dtype=float)


def _has_categories(cells: list[str], decimal: str) -> bool:
    """Words among many different numbers are mistakes or marks of failure instead."""

    def is_word(cell: str) -> bool:
        value = parse_number(cell, decimal)
        return value is None or (math.isnan(value) and not is_missing(cell))

    distinct = set(cells)
    words = set(filter(is_word, distinct))
    return (
        sum(cell in words for cell in cells) >= _FEWEST_WORDS
        and sum(map(is_quantity, distinct)) <= _MOST_NUMBERED_CATEGORIES
    )


def _coded(cells: list[str]) -> tuple[Floats, list[str]]:
    """Each cell's position among the different ones, and those as they were first spelt."""
    known: dict[str, tuple[int, str]] = {}
    codes = [
        np.nan if is_missing(cell) else known.setdefault(header_key(cell), (len(known), cell))[0]
        for cell in cells
    ]
    return np.array(codes, dtype=float), [word for _, word in known.values()]


def _texts(part: Columns, name: str) -> list[str]:
    words = part.words.get(name)
    return [
        "" if math.isnan(value) else words[int(value)] if words else f"{value:.15g}"
        for value in part[name].tolist()
    ]


def _first_stray_word(table: Table, column: int) -> str:
    try:
        for row in table.rows():
            table.numbers(row, [column])
    except InputError as error:
        return str(error)
    raise AssertionError("the column holds a word")
