"""`column`: one column of a table, in the rows that `where` picks."""

from collections.abc import Iterator
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, RunFailed, suggest
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import Table, header_key, read_table
from sobolrep.readers.reader import Reader, number, with_gaps
from sobolrep.spec.schema import Output


def _read(output: Output, path: Path) -> Iterator[float]:
    column, where = str(output.column), output.where
    names = [name for name in (column, *where) if not name.isdigit()]
    table = read_table(path, names, limits.RESULT_FILE_BYTES)
    wanted = {_position(table, name): str(value) for name, value in where.items()}
    position = _position(table, column)
    values = (
        (line, number(cells[position], table.decimal))
        for line, cells in table.rows()
        if all(_same(cells[i], value) for i, value in wanted.items())
    )
    if table.width == 1 and not wanted:
        return with_gaps(list(values), table.first_line - 1)
    return (value for _, value in values)


def _position(table: Table, name: str) -> int:
    position = table.column(name)
    if position is None and name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    if position is None:
        raise RunFailed(
            NOT_FOUND,
            f"{table.path.name} has no column '{name}'; {suggest(name, table.header or [])}",
        )
    return position


def _same(cell: str, value: str) -> bool:
    """A cell like '2 ServEmp' answers to its whole text, its number and its name."""
    identifier, _, label = header_key(cell).partition(" ")
    wanted, as_number = header_key(value), parse_number(identifier)
    if as_number is not None and (wanted == label or parse_number(wanted) == as_number):
        return True
    return wanted == header_key(cell)


def _sought(output: Output) -> str:
    wanted = ", ".join(f"{column} = {value}" for column, value in output.where.items())
    return f"row with {wanted}" if wanted else "number"


TABLE = Reader(_read, _sought, goes_with=("where",))
