"""The tables through which one call of a program takes many rows."""

import csv
import io
import math
from collections.abc import Mapping, Set
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.files.tables import Table, TableFile
from sobolrep.outputs.values import Value
from sobolrep.simulator.runs import Row
from sobolrep.spec.schema import Output

Readings = list[dict[str, Value] | RunFailed]


def inputs_table(rows: list[Row]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["run", *rows[0].values])
    writer.writerows([row.run, *row.values.values()] for row in rows)
    return text.getvalue().encode()


def read_outputs(path: Path, rows: list[Row], outputs: Mapping[str, Output]) -> Readings:
    """Joined on `run`; without that column, by position if the counts agree."""
    try:
        names = [output.column or name for name, output in outputs.items()]
        file = TableFile(path, limits.TABLE_BYTES, limits.TABLE_LINES)
        table = file.table(["run", *names])
        columns, run_column = _columns(table, rows[0], outputs), table.column("run")
        if run_column is None and (count := sum(1 for _ in table.rows())) != len(rows):
            raise InputError(
                f"{path.name} has {count} rows for {len(rows)} runs; add a `run` column"
            )
        found: dict[float, list[float]] = {}
        for position, line in enumerate(table.rows()):
            run = rows[position].run if run_column is None else table.numbers(line, [run_column])[0]
            if run in found:
                raise InputError(f"{path.name}, line {line[0]}: run {run:g} appears twice")
            found[run] = table.numbers(line, list(columns.values()))
        _refuse_renumbered(path, found.keys(), {row.run for row in rows})
    except InputError as error:
        raise RunFailed("result file unreadable", str(error)) from None
    return [named(list(columns), found.get(row.run)) for row in rows]


def _refuse_renumbered(path: Path, found: Set[float], asked: Set[int]) -> None:
    """Rows that were numbered afresh would go to other runs. A spare row does no harm."""
    spare = found - asked
    if spare and asked - found:
        raise InputError(
            f"{path.name}: run {min(spare):g} was not asked for; "
            "copy the `run` column from the table of inputs"
        )


def named(names: list[str], values: list[float] | None) -> dict[str, Value] | RunFailed:
    if values is None:
        return RunFailed(NOT_FOUND, "the program's table has no row for this run")
    for name, value in zip(names, values, strict=True):
        if not math.isfinite(value):
            return RunFailed(NOT_A_NUMBER, f"{name}: found {value}")
    return dict(zip(names, values, strict=True))


def _columns(table: Table, row: Row, outputs: Mapping[str, Output]) -> dict[str, int]:
    if table.header is None:
        if table.width != max(len(outputs), 1):
            raise InputError(
                f"{table.path.name} has no header; start it with `run` and the outputs' names"
            )
        return {name: i for i, name in enumerate(outputs or ["y"])}
    if not outputs:
        given = {table.column(name) for name in ("run", *row.values)}
        columns = {name: i for i, name in enumerate(table.header) if name and i not in given}
        if not columns:
            raise InputError(f"{table.path.name} has no column of outputs")
        return columns
    columns = {}
    for name, output in outputs.items():
        position = table.column(output.column or name)
        if position is None:
            raise InputError(
                f"{table.path.name} has no column '{name}'; {suggest(name, table.header)}"
            )
        columns[name] = position
    return columns
