"""A design's results as one matrix, from the journal or from files collected elsewhere."""

import csv
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sobolrep import limits
from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.errors import InputError, listing
from sobolrep.files.numbers import is_quantity
from sobolrep.files.tables import Row, Table, as_text_cell, header_key, read_table
from sobolrep.files.text import replacing
from sobolrep.study.ledger import Ledger
from sobolrep.study.matching import DesignRows, run_column

Note = Callable[[str], None]

_STEP = re.compile(r"(.+)\[\d+\]")
_INDEX_COLUMN = re.compile(r"|unnamed: ?\d+")


@dataclass(frozen=True)
class ResultTable:
    names: list[str]
    values: Floats  # (runs, outputs), NaN where there is no result
    attempted: Mask  # (runs,)
    from_files: bool = False

    @property
    def done(self) -> Mask:
        return np.asarray(np.isfinite(self.values).all(axis=1) & self.attempted & bool(self.names))

    @property
    def failed(self) -> Mask:
        return self.attempted & ~self.done


def vector_of(name: str) -> str | None:
    """`flow` for the step `flow[3]`."""
    match = _STEP.fullmatch(name)
    return match[1] if match else None


def results_of(ledger: Ledger) -> ResultTable:
    values = np.full((ledger.runs, len(ledger.columns)), np.nan)
    attempted = np.zeros(ledger.runs, dtype=bool)
    for run, row in ledger.table():
        attempted[run - 1] = True
        if row is not None:
            values[run - 1] = row
    return ResultTable(ledger.columns, values, attempted)


def write_results(path: Path, results: ResultTable) -> None:
    with replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["run", *map(as_text_cell, results.names)])
        for row in np.flatnonzero(results.attempted).tolist():
            writer.writerow([row + 1, *results.values[row].tolist()])


def collect(
    paths: Sequence[Path], design: DesignRows, declared: list[str], note: Note
) -> ResultTable:
    """Join files on their runs. They may split the runs, the outputs or both."""
    runs = len(design.design)
    names: dict[str, str] = {}
    columns: dict[str, Floats] = {}
    attempted = np.zeros(runs, dtype=bool)
    by_position = 0
    for path in paths:
        table = read_table(path, ["run", *design.space.inputs, *declared])
        runs_at, outputs = _layout(table, design, declared, note)
        lines, values = _read(table, [runs_at, *design.input_columns(table).values()], outputs)
        if runs_at is None and not design.input_columns(table):
            rows: Ints = np.arange(by_position, by_position + len(lines))
            by_position += len(lines)
            if by_position > runs:
                break
        else:
            rows = design.identify(table, lines, runs_at)
        attempted[rows] = True
        for name, new in zip(outputs, values.T, strict=True):
            name = names.setdefault(name if name in declared else header_key(name), name)
            _merge(columns.setdefault(name, np.full(runs, np.nan)), rows, new, table, lines)
    if by_position:
        if by_position != runs:
            raise InputError(
                f"{listing(paths)}: there is no `run` column, "
                f"and the {by_position:,} rows do not match the design's {runs:,} runs. "
                "Add the `run` column, or write NA for each failed run."
            )
        note("The outputs have no `run` column, so their rows are taken in the design's order.")
    _check_complete(columns, declared, paths)
    return ResultTable(
        list(columns), np.column_stack(list(columns.values())), attempted, from_files=True
    )


def _layout(
    table: Table, design: DesignRows, declared: list[str], note: Note
) -> tuple[int | None, dict[str, int]]:
    """The column of run ids, and each output's column."""
    if table.header is None:
        return _headless_layout(table, declared)
    runs_at = run_column(table, [*design.space.inputs, *declared])
    others = {runs_at, *design.input_columns(table).values()}
    spelling = {header_key(name): name for name in declared} | {name: name for name in declared}
    candidates: dict[str, int] = {}
    for column, name in enumerate(table.header):
        if column not in others and not _INDEX_COLUMN.fullmatch(header_key(name)):
            name = spelling.get(name) or spelling.get(header_key(name), name)
            if candidates.setdefault(name, column) != column:
                raise InputError(
                    f"{table.path}: two columns are called '{name}'. Rename or remove one."
                )
    outputs = {name: c for name, c in candidates.items() if (vector_of(name) or name) in declared}
    if not outputs:
        outputs = {
            n: c
            for n, c in candidates.items()
            # A column with units is refused later, not left out.
            if any(is_quantity(cells[c]) for _, cells in table.rows())
        }
    if not outputs:
        raise InputError(
            f"{table.path} has no column of outputs. Add one for each output, with a header."
        )
    if len(outputs) > limits.OUTPUTS:
        raise InputError(f"{table.path} has over {limits.OUTPUTS:,} outputs, which is the limit.")
    if ignored := [name for name in candidates if name not in outputs]:
        note(f"{table.path}: these columns are not outputs and are ignored: {listing(ignored)}.")
    return runs_at, outputs


def _headless_layout(table: Table, declared: list[str]) -> tuple[int | None, dict[str, int]]:
    names = declared or ["y"]
    firsts = [cells[0] for _, cells in table.rows()]
    has_ids = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
    if table.width == len(names) + has_ids or table.width == len(names) == 1:
        skipped = table.width - len(names)
        return (0 if skipped else None), {name: i + skipped for i, name in enumerate(names)}
    line = next(table.rows())[0]
    raise InputError(
        f"{table.path}, line {line}: the table has {table.width} columns and no header, "
        "so it is unclear what they hold (or a comma marks decimals). "
        "Add a first line that names them, like `run,y`."
    )


def _read(
    table: Table, kept: list[int | None], outputs: dict[str, int]
) -> tuple[list[Row], Floats]:
    """The outputs as numbers, and the rows cut down to the cells that identify them."""
    columns = list(outputs.values())
    width = max((column + 1 for column in kept if column is not None), default=0)
    lines, values = [], array("d")
    for line in table.rows():
        values.extend(table.numbers(line, columns))
        lines.append((line[0], line[1][:width]))
    return lines, np.frombuffer(values).reshape(len(lines), len(columns))


def _merge(column: Floats, rows: Ints, new: Floats, table: Table, lines: list[Row]) -> None:
    """A run may appear twice if one entry is empty or both agree."""
    known = ~np.isnan(new)
    earlier = column[rows]
    column[rows[known][::-1]] = new[known][::-1]
    earlier = np.where(np.isnan(earlier), column[rows], earlier)
    for position in np.flatnonzero(known & (np.abs(earlier - new) > 1e-12 * np.abs(new)))[:1]:
        raise InputError(
            f"{table.path}, line {lines[position][0]}: "
            f"run {rows[position] + 1} appears again with another value ({new[position]:g}, "
            f"before {earlier[position]:g}). Keep one."
        )


def _check_complete(columns: dict[str, Floats], declared: list[str], paths: Sequence[Path]) -> None:
    present = {vector_of(name) or name for name in columns}
    for name in declared if present.intersection(declared) else ():
        if name not in present:
            raise InputError(
                f"{listing(paths)}: there is no column for the output '{name}'. Add it."
            )
    for name, column in columns.items():
        if np.isnan(column).all():
            raise InputError(
                f"{listing(paths)}: the output '{name}' has no value in any run. Remove its column."
            )
