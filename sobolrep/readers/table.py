"""`column`: one column of a table, in the rows that `where` picks."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice, pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.files import logs
from sobolrep.files.aligned import read_aligned
from sobolrep.files.numbers import is_missing, is_number
from sobolrep.files.places import Place, parse_place, spell_place, spell_with_zone
from sobolrep.files.tables import Table, read_table, table_of_lines
from sobolrep.readers import blocks
from sobolrep.readers.conditions import in_words, meets, names_a_summary
from sobolrep.readers.reader import Cell, Reader, Reading, cell_of, limited, on_lines, with_gaps
from sobolrep.spec.schema import Output, Wanted

_DELIMITERS = (";", "|", ",")


class _Found(NamedTuple):
    line: int
    cell: Cell
    place: Place
    first_cell: str


def _read(output: Output, path: Path) -> Reading:
    column, along, where = str(output.column), output.along, output.where
    names = [name for name in (column, *where, along) if name and not name.isdigit()]
    if blocks.has_blocks(output):
        found = limited(
            row
            for block in blocks.blocks_of(output, path)
            if all(meets(block.labels[k], where[k]) for k in block.labels.keys() & where.keys())
            for row in _rows(_in_block(path, block, names, output), output, block.labels)
        )
        cells = [row.cell for row in found]
    else:
        table, found = _in_file(path, names, output)
        cells = [row.cell for row in found]
        if table.width == 1 and not (where or along):
            cells = list(with_gaps([row[:2] for row in found], table.first_line - 1))
    return Reading(
        cells,
        lambda: f"column {column}, {on_lines([row.line for row in found])}",
        [row.place for row in found] if along else None,
        lambda: blocks.several_blocks(output, path) or _summary_row(found),
    )


def _summaries(found: list[_Found]) -> list[_Found]:
    """Rows that seem to sum up the others."""
    named = [row for row in found if names_a_summary(row.first_cell)]
    return named if len({row.first_cell for row in found}) > 1 else []


def _summary_row(found: list[_Found]) -> str:
    for row in _summaries(found):
        return (
            f"the row '{row.first_cell}' (line {row.line}) is taken with the others. "
            "If it sums them up, leave it out with `until` or `where`."
        )
    return ""


def _in_file(path: Path, names: list[str], output: Output) -> tuple[Table, list[_Found]]:
    """As a plain table if it is one; or else as a printed one, with a header of several lines."""
    try:
        table = read_table(path, names, limits.RESULT_FILE_BYTES)
        if names and _leaves_its_first_column_bare(table):
            raise InputError(f"the header of {path.name} does not stand over its columns")
        return table, limited(_rows(table, output, {}))
    except (InputError, RunFailed) as plain_error:
        if not names or path.stat().st_size > limits.RESULT_FILE_BYTES:
            raise
        try:
            table = read_aligned(path, list(logs.lines(path)), 1, names, whole=True)
            return table, limited(_rows(table, output, {}))
        except (InputError, RunFailed) as error:
            raise error if "`from`" in str(error) else plain_error from None


def _leaves_its_first_column_bare(table: Table) -> bool:
    """Then its words match the cells in number only by chance, as over R's coefficients."""
    if not (table.header and table.header[0] and table.separator == r"\s+"):
        return False
    above, row = [*["", ""], *islice(logs.lines(table.path), table.first_line)][-2:]
    first = re.match(r"\s*(\S+)", row)
    if not first or is_number(first[1]) or not above.strip():
        return False
    reaches_last_name = len(row.rstrip()) > above.rstrip().rfind(" ") + 1
    return reaches_last_name and not above[: first.end()].strip()


def _in_block(path: Path, block: blocks.Block, names: Collection[str], output: Output) -> Table:
    names, lines = [name for name in names if name not in block.labels], block.lines
    for mark in _DELIMITERS:
        for i, (line, after) in enumerate(pairwise(lines[:20])):
            if i and mark not in line and all(map(is_number, line.split() or [""])):
                break  # a table of spaces has begun
            if 0 < line.count(mark) == after.count(mark) and any(map(is_number, after.split(mark))):
                rows = takewhile(lambda text: output.until or mark in text, lines[i:])  # noqa: B023
                return table_of_lines(path, [*lines[:i], *rows], names, block.first_line)
    return read_aligned(path, lines, block.first_line, names, whole=output.until is not None)


def _rows(table: Table, output: Output, labels: Mapping[str, str]) -> Iterator[_Found]:
    wanted = {_position(table, k): v for k, v in output.where.items() if k not in labels}
    position, along, decimal = _position(table, str(output.column)), output.along, table.decimal
    axis = _position(table, along) if along and along not in labels else None
    label = parse_place(labels.get(along or "", ""))
    for line, cells in table.rows():
        if all(meets(cells[i], value, decimal) for i, value in wanted.items()):
            place = label if axis is None else parse_place(cells[axis], decimal)
            yield _Found(line, cell_of(cells[position], decimal), place, cells[0])


def _position(table: Table, name: str) -> int:
    position = table.column(name)
    if position is None and name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    if position is None:
        fix = suggest(name, filter(None, table.header)) if table.header else "give its position"
        raise RunFailed(NOT_FOUND, f"{table.path.name} has no column '{name}'; {fix}")
    return position


def read_columns(
    path: Path, column: str | None, along: str | None, where: dict[str, Wanted]
) -> tuple[list[float], list[Place] | None]:
    """Data of the user's own, in which a gap is NaN and any other text a mistake."""
    names = [name for name in (column, along, *where) if name and not name.isdigit()]
    table = read_table(path, names, limits.RESULT_FILE_BYTES)
    if column is None and table.width > 1:
        raise InputError(f"{path.name} has {table.width} columns; say which with `column`")
    output = Output(column=column or "1", along=along, where=where)
    found, position = list(_rows(table, output, {})), _position(table, column or "1")
    for row in _summaries(found):
        raise InputError(
            f"{path.name}, line {row.line}: the row '{row.first_cell}' seems to sum up the others. "
            "Remove it, or rename it if it is a measurement."
        )
    if along:  # a row of dashes for units would turn the others' places into names
        found = [row for row in found if not _is_blank(row)]
    lines = {row.line for row in found}
    values = [table.numbers(row, [position])[0] for row in table.rows() if row[0] in lines]
    if table.width == 1:  # a blank line is a gap
        spaced = with_gaps([*zip(sorted(lines), values, strict=True)], table.first_line - 1)
        values = list(map(float, spaced))
    places = [p if type(p := row.place) is float else spell_with_zone(p) for row in found]
    return values, places if along else None


def _is_blank(row: _Found) -> bool:
    return is_missing(spell_place(row.place)) and is_missing(str(row.cell))


def _sought(output: Output) -> str:
    return f"row with {in_words(output.where)}" if output.where else "number"


TABLE = Reader(_read, _sought, takes=(*blocks.KEYS[:2], "where", "along"))
