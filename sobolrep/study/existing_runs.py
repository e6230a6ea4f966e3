"""Read a design and its outputs that belong to no study."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, listing
from sobolrep.files.numbers import is_missing, is_quantity, parse_number
from sobolrep.files.tables import Table, header_key, read_table
from sobolrep.study.matching import RUN_NAMES

_MOST_NUMBERED_CATEGORIES = 20


def read_runs(
    designs: Sequence[Path], outputs: Sequence[Path]
) -> tuple[list[str], Floats, list[str], Floats]:
    """The inputs' names and values, and the outputs' names and values in the same row order."""
    inputs, x, x_runs = _stacked(designs, "x", words=True)
    names, y, y_runs = _stacked(outputs, "y", words=False)
    if len(x) != len(y):
        raise InputError(
            f"The design has {len(x):,} rows and the outputs have {len(y):,}. "
            "Give one row of outputs for each, with NA for a failed run."
        )
    if x_runs and y_runs and x_runs != y_runs:
        position = {run: row for row, run in enumerate(y_runs)}
        if len(position) < len(y) or position.keys() != set(x_runs):
            raise InputError(
                f"{listing(outputs)}: its run ids are not the design's. Is it the right file?"
            )
        y = y[[position[run] for run in x_runs]]
    elif y_runs and not x_runs and np.all(np.diff(np.sort(y_runs)) == 1):
        y = y[np.argsort(y_runs)]
    kept = [column for column, name in enumerate(names) if name not in inputs]
    if not kept:
        raise InputError(
            f"{listing(outputs)}: every column is also in the design. "
            "Put inputs and outputs in separate files."
        )
    return inputs, x, [names[column] for column in kept], y[:, kept]


def _stacked(
    paths: Sequence[Path], stem: str, *, words: bool
) -> tuple[list[str], Floats, list[float]]:
    """Files under one another: names, values and run ids. `words` allows categories."""
    names: list[str] = []
    rows, runs = [], []
    codes: dict[str, int] = {}
    for path in paths:
        table = read_table(path, RUN_NAMES)
        header = table.header or [
            stem if table.width == 1 else f"{stem}{i + 1}" for i in range(table.width)
        ]
        ids = [i for i, name in enumerate(header) if header_key(name) in RUN_NAMES][:1]
        columns = [i for i, name in enumerate(header) if name and i not in ids]
        own = [header[i] for i in columns]
        if len(set(own)) < len(own) or (names and len(own) != len(names)):
            raise InputError(
                f"{path}: give each column its own name, and each file the same columns."
            )
        keys, earlier = ([header_key(name) for name in some] for some in (own, names))
        if sorted(own) == sorted(names):
            columns = [columns[own.index(name)] for name in names]
        elif sorted(keys) == sorted(earlier):
            columns = [columns[keys.index(key)] for key in earlier]
        elif any(key in earlier and key != earlier[i] for i, key in enumerate(keys)):
            raise InputError(f"{path}: its columns are not {listing(names)}. Name them alike.")
        names = names or own
        categorical = [i for i in columns if words and _has_categories(table, i)]
        for line, cells in table.rows():
            for i in categorical:
                if not is_missing(cells[i]):
                    cells[i] = str(codes.setdefault(header_key(cells[i]), len(codes)))
            runs += table.numbers((line, cells), ids)
            rows.append(table.numbers((line, cells), columns))
            if words and math.isnan(sum(rows[-1])):
                raise InputError(
                    f"{path}, line {line}: an input has no value. Remove this run from both files."
                )
    if runs and len(runs) < len(rows):
        raise InputError(
            f"{listing(paths)}: only some have a `run` column. Give it to all or none."
        )
    return names, np.array(rows, dtype=float).reshape(len(rows), len(names)), runs


def _has_categories(table: Table, column: int) -> bool:
    """Words among many different numbers are mistakes or marks of failure instead."""
    numbers, words = set(), 0
    for _, cells in table.rows():
        cell = cells[column]
        if cell not in numbers and is_quantity(cell):
            numbers.add(cell)
        if len(numbers) > _MOST_NUMBERED_CATEGORIES:
            return False
        value = parse_number(cell, table.decimal)
        words += value is None or (math.isnan(value) and not is_missing(cell))
    return words > 4
