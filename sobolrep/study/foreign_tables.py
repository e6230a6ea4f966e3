"""Read a design and its outputs that belong to no study."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, listing
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import header_key, read_table
from sobolrep.study.matching import RUN_NAMES


def read_runs(
    designs: Sequence[Path], outputs: Sequence[Path]
) -> tuple[list[str], Floats, list[str], Floats]:
    """The inputs' names and values, and the outputs' names and values in the same row order."""
    inputs, x, x_runs = _stacked(designs, "x", categories={})
    names, y, y_runs = _stacked(outputs, "y", categories=None)
    if len(x) != len(y):
        raise InputError(
            f"The design has {len(x):,} rows and the outputs have {len(y):,}. Give one row of outputs for each, with NA for a failed run."
        )
    if x_runs and y_runs and x_runs != y_runs:
        position = {run: row for row, run in enumerate(y_runs)}
        if len(position) < len(y) or position.keys() != set(x_runs):
            raise InputError(
                f"{listing(outputs)}: its run ids are not the design's. Is it the right file?"
            )
        y = y[[position[run] for run in x_runs]]
    elif y_runs and not x_runs and sorted(y_runs) == list(range(1, len(y) + 1)):
        y = y[np.argsort(y_runs)]
    kept = [column for column, name in enumerate(names) if name not in inputs]
    if not kept:
        raise InputError(
            f"{listing(outputs)}: every column is also in the design. Put inputs and outputs in separate files."
        )
    return inputs, x, [names[column] for column in kept], y[:, kept]


def _stacked(
    paths: Sequence[Path], stem: str, categories: dict[str, int] | None
) -> tuple[list[str], Floats, list[float]]:
    """Files under one another: names, values and run ids. With `categories`, words become codes."""
    names: list[str] = []
    rows, runs = [], []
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
        if sorted(own) == sorted(names):
            columns = [columns[own.index(name)] for name in names]
        names = names or own
        for line, cells in table.rows():
            runs += table.numbers((line, cells), ids)
            if categories is None:
                rows.append(table.numbers((line, cells), columns))
                continue
            numbers = [parse_number(cells[i], table.decimal) for i in columns]
            if any(number is not None and math.isnan(number) for number in numbers):
                raise InputError(
                    f"{path}, line {line}: an input has no value. Remove this run from both files."
                )
            codes = (
                categories.setdefault(cells[i], len(categories)) if n is None else n
                for i, n in zip(columns, numbers, strict=True)
            )
            rows.append(list(codes))
    return names, np.array(rows, dtype=float).reshape(len(rows), len(names)), runs
