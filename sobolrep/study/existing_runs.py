"""Read runs that belong to no study: inputs and outputs in two sets of files, or in one."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, listing, suggest
from sobolrep.files.numbers import is_missing, is_quantity, parse_number
from sobolrep.files.tables import Table, header_key, read_table
from sobolrep.outputs.names import vector_of
from sobolrep.spec.schema import Spec
from sobolrep.study.matching import RUN_NAMES

_MOST_NUMBERED_CATEGORIES = 20
_DAKOTA_ID, _DAKOTA_LABEL = "%eval_id", "interface"
_DAKOTA_RESPONSES = ("response_fn_", "obj_fn", "least_sq_term_", "nln_")  # its default names


@dataclass(frozen=True)
class Columns:
    source: str  # for messages
    names: list[str]
    values: Floats  # a word is its position in `words`
    are_named: bool = True
    words: dict[str, list[str]] = field(default_factory=dict)  # of each column that has them
    runs: list[float] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def only(self, names: Sequence[str]) -> "Columns":
        values = self.values[:, [self.names.index(name) for name in names]]
        return replace(self, names=list(names), values=values)

    def find(self, name: str) -> str | None:
        """Its column: as it is spelt, or else whatever the case and padding."""
        alike = (own for own in self.names if header_key(own) == header_key(name))
        return name if name in self.names else next(alike, None)


def read_runs(
    designs: Sequence[Path], outputs: Sequence[Path], responses: Sequence[str], spec: Spec | None
) -> tuple[Columns, Columns]:
    """The inputs and the outputs, in the same row order."""
    expected = [*RUN_NAMES, _DAKOTA_ID, *(name for name in responses if not name.isdigit())]
    expected += [*spec.inputs, *spec.read_outputs] if spec else []
    x = _stacked(designs, "x", expected, words=True)
    if not outputs or list(outputs) == list(designs):
        return parted(x, responses, spec)
    y = _stacked(outputs, "y", expected, words=False)
    if len(x.values) == len(y.values) and y.runs and x.runs != y.runs:
        y = _in_order_of(y, x.runs)
    return matched(x, y, responses, spec)


def parted(both: Columns, responses: Sequence[str], spec: Spec | None) -> tuple[Columns, Columns]:
    """From one table. A spec, or Dakota's own names, may tell which columns are outputs."""
    names = _named(both, responses) or _declared(both, spec)
    if not names and spec and both.are_named and all(map(both.find, spec.inputs)):
        names = [name for name in both.names if name not in map(both.find, spec.inputs)]
    names = names or [name for name in both.names if name.startswith(_DAKOTA_RESPONSES)]
    if not names or len(names) == len(both.names):
        raise InputError(
            f"{both.source} holds {listing(both.names, 12)}. Say which of them are outputs with "
            "--responses, or give the outputs' own file with --outputs."
        )
    for name in both.words.keys() & set(names):
        raise InputError(
            f"{both.source}: the output '{name}' holds words. Write NA for a failed run."
        )
    inputs = [name for name in both.names if name not in names]
    return matched(both.only(inputs), both.only(names), (), spec)


def matched(
    x: Columns, y: Columns, responses: Sequence[str], spec: Spec | None
) -> tuple[Columns, Columns]:
    if len(x.values) != len(y.values):
        raise InputError(
            f"The design has {len(x.values):,} rows and the outputs have {len(y.values):,}. "
            "Give one row of outputs for each, with NA for a failed run."
        )
    for row in np.flatnonzero(~np.isfinite(x.values).all(axis=1))[:1]:
        place = f"line {x.lines[row]}" if x.lines else f"row {row + 1}"
        raise InputError(f"{x.source}, {place}: an input has no value. Remove this run.")
    kept = _named(y, responses) or _declared(y, spec) or [n for n in y.names if n not in x.names]
    if not kept:
        raise InputError(
            f"{y.source}: every column is also in the design. Name the outputs with --responses."
        )
    y = y.only(kept)
    if spec and not y.are_named and len(spec.read_outputs) == len(kept):
        y = replace(y, names=list(spec.read_outputs))
    return x.only([name for name in x.names if name not in kept or not y.are_named]), y


def _named(columns: Columns, names: Sequence[str]) -> list[str]:
    """By name, or by position from 1."""
    found = []
    for name in names:
        by_position = columns.names[int(name) - 1 : int(name)] if name.isdecimal() else []
        own = [n for n in columns.names if n == columns.find(name) or vector_of(n) == name]
        if not (own or by_position):
            raise InputError(
                f"{columns.source} has no column '{name}'; {suggest(name, columns.names)}"
            )
        found += own or by_position
    return list(dict.fromkeys(found))


def _declared(columns: Columns, spec: Spec | None) -> list[str]:
    declared = spec.read_outputs if spec and columns.are_named else {}
    return [name for name in columns.names if (vector_of(name) or name) in declared]


def _in_order_of(y: Columns, runs: list[float]) -> Columns:
    """With no ids in the design, its rows are taken to be numbered in turn."""
    if not runs:
        in_turn = np.all(np.diff(np.sort(y.runs)) == 1)
        return replace(y, values=y.values[np.argsort(y.runs)]) if in_turn else y
    position = {run: row for row, run in enumerate(y.runs)}
    if len(position) < len(y.runs) or position.keys() != set(runs):
        raise InputError(f"{y.source}: its run ids are not the design's. Is it the right file?")
    return replace(y, values=y.values[[position[run] for run in runs]])


def _stacked(
    paths: Sequence[Path], stem: str, expected: Collection[str], *, words: bool
) -> Columns:
    """Files under one another. `words` allows categories."""
    names: list[str] = []
    rows, runs, lines = [], [], []
    codes: dict[str, dict[str, tuple[int, str]]] = {}
    for path in paths:
        table = read_table(path, expected)
        header = table.header or [
            stem if table.width == 1 else f"{stem}{i + 1}" for i in range(table.width)
        ]
        is_dakota = header[0] == _DAKOTA_ID
        ids = [i for i, name in enumerate(header) if header_key(name) in (*RUN_NAMES, _DAKOTA_ID)][
            :1
        ]
        aside = ["", *[_DAKOTA_LABEL] * is_dakota]
        columns = [i for i, name in enumerate(header) if name not in aside and i not in ids]
        columns = _in_columns_of(names, [header[i] for i in columns], columns, path)
        names = names or [header[i] for i in columns]
        categorical = {
            i: n for i, n in zip(columns, names, strict=True) if words and _has_categories(table, i)
        }
        for line, cells in table.rows():
            for i, name in categorical.items():
                if not is_missing(cells[i]):
                    known = codes.setdefault(name, {})
                    cells[i] = str(
                        known.setdefault(header_key(cells[i]), (len(known), cells[i]))[0]
                    )
            runs += table.numbers((line, cells), ids)
            rows.append(table.numbers((line, cells), columns))
            lines.append(line)
    if runs and len(runs) < len(rows):
        raise InputError(
            f"{listing(paths)}: only some have a `run` column. Give it to all or none."
        )
    values = np.array(rows, dtype=float).reshape(len(rows), len(names))
    if is_dakota and len(paths) == 1:  # it writes concurrent runs as they end
        order = np.argsort(runs, kind="stable")
        values, runs, lines = values[order], sorted(runs), [lines[row] for row in order]
    spellings = {name: [word for _, word in known.values()] for name, known in codes.items()}
    return Columns(listing(paths), names, values, table.header is not None, spellings, runs, lines)


def _in_columns_of(names: list[str], own: list[str], columns: list[int], path: Path) -> list[int]:
    """A further file's columns, in the order of the first's."""
    if len(set(own)) < len(own) or (names and len(own) != len(names)):
        raise InputError(f"{path}: give each column its own name, and each file the same columns.")
    keys, earlier = ([header_key(name) for name in some] for some in (own, names))
    if sorted(own) == sorted(names):
        return [columns[own.index(name)] for name in names]
    if sorted(keys) == sorted(earlier):
        return [columns[keys.index(key)] for key in earlier]
    if any(key in earlier and key != earlier[i] for i, key in enumerate(keys)):
        raise InputError(f"{path}: its columns are not {listing(names)}. Name them alike.")
    return columns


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
