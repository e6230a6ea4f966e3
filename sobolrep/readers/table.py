"""`column`: one column of a table, in the rows that `where` picks."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest, warn
from sobolrep.files.numbers import is_missing
from sobolrep.files.places import (
    DateOrder,
    Place,
    may_be_day_or_month_first,
    parse_place,
    parse_time,
    spell_place,
    spell_with_zone,
    with_year_first,
)
from sobolrep.files.result_tables import ResultFile
from sobolrep.files.tables import Row, Table, header_key
from sobolrep.readers import blocks
from sobolrep.readers.conditions import in_words, meets, names_a_summary
from sobolrep.readers.parse_cache import parsed_once
from sobolrep.readers.reader import (
    Cell,
    Reader,
    Reading,
    cell_of,
    check_count,
    on_lines,
    with_gaps,
)
from sobolrep.spec.schema import Output, Wanted

# `2` alone may be either, if a column is headed 2.
_NUMBERED = re.compile(r"(?:(?P<kind>position|name) )?(?P<number>[0-9]{1,9})")

_FEW = 2  # rows that start with a word, among rows that start with a number

_result_file = parsed_once(ResultFile)


@dataclass
class _Picked:
    """What some tables hold in one column, in the rows that are wanted."""

    lines: list[int] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    summaries: list[tuple[int, str]] = field(default_factory=list)  # rows such as "Total"
    worded: list[tuple[int, str]] = field(default_factory=list)  # the first that start with a word
    all_rows: int = 0
    column: str = ""  # in words
    doubt: str = ""

    def add(self, table: Table, output: Output, labels: Mapping[str, str]) -> "_Picked":
        """`labels` are further columns, which are the same in all rows."""
        position, decimal = _position(table, str(output.column)), table.decimal
        place_of = _place_finder(table, output, labels)
        for line, cells in self.wanted_rows(table, output, labels):
            self.lines.append(line)
            self.cells.append(cell_of(cells[position], decimal))
            if output.along:
                self.places.append(place_of(cells))
            if cells[0][:1].isalpha():
                self._note_word(line, cells[0])
        check_count(len(self.cells))
        name = table.header[position] if table.header else ""
        self.column = (
            f"column {name} (position {position + 1})" if name else f"column {position + 1}"
        )
        self.doubt = self.doubt or table.doubt
        return self

    def _note_word(self, line: int, word: str) -> None:
        if names_a_summary(word):
            self.summaries.append((line, word))
        if len(self.worded) <= _FEW:
            self.worded.append((line, word))

    def wanted_rows(self, table: Table, output: Output, labels: Mapping[str, str]) -> Iterator[Row]:
        conditions = [(_position(table, k), v) for k, v in output.where.items() if k not in labels]
        position = _position(table, str(output.column))
        for line, cells in table.rows():
            self.all_rows += 1
            try:
                if not conditions or _meets_all(cells, conditions, table.decimal, output.dates):
                    yield line, cells
            except RunFailed as failure:
                # A row of units or a closing remark has neither a place nor a value.
                telling = "".join(cells[i] for i in (position, *dict(conditions)))
                if re.search(r"(?i)(?<![a-z])\d|nan|inf|\*", telling):
                    detail = f"{table.path.name}, line {line}: {failure.detail}"
                    raise RunFailed(failure.cause, detail) from None

    @property
    def summary(self) -> tuple[int, str] | None:
        """A row that seems to sum up the others."""
        are_all_alike = len(self.summaries) == len(self.lines) and (
            len({name for _, name in self.summaries}) < 2
        )
        return self.summaries[0] if self.summaries and not are_all_alike else None


def _place_finder(
    table: Table, output: Output, labels: Mapping[str, str]
) -> Callable[[list[str]], Place]:
    """From a row's cells to its place. Several columns make one name, such as `2 / North`."""

    def finder(name: str) -> Callable[[list[str]], Place]:
        if name in labels:
            label = parse_place(labels[name])
            return lambda _: label
        position = _position(table, name)
        return lambda cells: _place(cells[position], table, output)

    finders = [finder(name) for name in output.along_columns]
    if len(finders) == 1:
        return finders[0]
    return lambda cells: " / ".join(spell_place(find(cells)) for find in finders)


def _place(cell: str, table: Table, output: Output) -> Place:
    if output.dates is None:
        return parse_place(cell, table.decimal)
    place = parse_time(with_year_first(cell, output.dates), table.decimal)
    if isinstance(place, str) and may_be_day_or_month_first(cell):
        raise InputError(f"{table.path.name}: '{cell[:40]}' is not a {output.dates} date")
    return place


def _meets_all(
    cells: list[str], conditions: list[tuple[int, Wanted]], decimal: str, dates: DateOrder | None
) -> bool:
    """A cell that cannot be placed does not matter in a row that another condition rules out."""
    unplaced = None
    for position, wanted in conditions:
        try:
            if not meets(with_year_first(cells[position], dates), wanted, decimal):
                return False
        except RunFailed as failure:
            unplaced = failure
    if unplaced:
        raise unplaced
    return True


def _read(output: Output, path: Path) -> Reading:
    if blocks.has_blocks(output):
        picked = _in_blocks(output, path)
        cells = picked.cells
    else:
        table, picked = _in_file(_result_file(path), output)
        cells = picked.cells
        if table.width == 1 and not (output.where or output.along):
            cells = _with_blank_lines(table, picked.lines, cells)
    return Reading(
        cells,
        lambda: on_lines(picked.lines),
        picked.places if output.along else None,
        lambda: blocks.several_blocks(output, path) or picked.doubt or _odd_row(picked),
        taken=picked.column,
        out_of=picked.all_rows + len(cells) - len(picked.cells),
        counts="row",
    )


def _in_file(file: ResultFile, output: Output) -> tuple[Table, _Picked]:
    def picked(table: Table) -> tuple[Table, _Picked]:
        return table, _Picked().add(table, output, {})

    return file.read(_names(output), _wanted_words(output), picked)


def _wanted_words(output: Output) -> list[str]:
    lists = (wanted if isinstance(wanted, tuple) else [wanted] for wanted in output.where.values())
    return [word for choices in lists for word in choices if isinstance(word, str)]


def _in_blocks(output: Output, path: Path) -> _Picked:
    picked, where = _Picked(), output.where
    for block in blocks.blocks_of(output, path):
        if all(meets(block.labels[k], where[k]) for k in block.labels.keys() & where.keys()):
            names = [name for name in _names(output) if name not in block.labels]
            picked.add(block.layout.table(names), output, block.labels)
    return picked


def _with_blank_lines(table: Table, lines: list[int], cells: list[Cell]) -> list[Cell]:
    return list(with_gaps(list(zip(lines, cells, strict=True)), table.first_line - 1))


def _odd_row(picked: _Picked) -> str:
    if picked.summary is None and 0 < len(picked.worded) <= min(_FEW, len(picked.lines) // 2):
        line, word = picked.worded[0]
        return (
            f"line {line} starts with '{word[:40]}', unlike the other rows, and is taken too. "
            "If it is no row, leave it out with `until`."
        )
    if picked.summary is None:
        return ""
    line, name = picked.summary
    return (
        f"the row '{name}' (line {line}) is taken with the others. "
        "If it sums them up, leave it out with `until` or `where`."
    )


def _names(output: Output) -> list[str]:
    """Those that help to find the header. A number may stand in any row."""
    names = (output.column, *output.where, *output.along_columns)
    return [name for name in names if name and not name.isdigit() and not _is_numbered(name)]


def _is_numbered(name: str) -> bool:
    return _NUMBERED.fullmatch(name) is not None


def _position(table: Table, name: str) -> int:
    position, numbered = table.column(name), _NUMBERED.fullmatch(name)
    if numbered and not (numbered["kind"] and position is not None):
        position = _numbered_position(table, numbered["number"], numbered["kind"])
    if position is None:
        named = [head for head in table.header or () if head]
        parts = [head for head in named if header_key(head).startswith(f"{header_key(name)} ")]
        fix = suggest(name, named) if named else "give its position"
        if len(parts) > 1:
            fix = f"use one of: {', '.join(parts[:9])}"
        raise RunFailed(NOT_FOUND, f"{table.path.name} has no column '{name}'; {fix}")
    return position


def _numbered_position(table: Table, number: str, kind: str | None) -> int | None:
    by_name = table.column(number) if kind != "position" else None
    by_position = int(number) - 1 if kind != "name" and 1 <= int(number) <= table.width else None
    if by_name is not None and by_position not in (None, by_name):
        raise RunFailed(
            "output unclear",
            f"in {table.path.name}, {number} may be a column's position, or the name of column "
            f"{by_name + 1}; write `position {number}` or `name {number}`",
        )
    return by_position if by_name is None else by_name


def read_columns(
    path: Path,
    column: str | None,
    along: str | tuple[str, ...] | None,
    where: dict[str, Wanted],
    dates: DateOrder | None = None,
) -> tuple[list[float], list[Place] | None]:
    """Data of the user's own, in which a gap is NaN and any other text a mistake."""
    output = Output(column=column or "position 1", along=along, where=where, dates=dates)
    table = ResultFile(path).table(_names(output), _wanted_words(output))
    if column is None:
        _check_single_column(table)
    position = _position(table, str(output.column))
    axes = [_position(table, name) for name in output.along_columns]
    place_of = _place_finder(table, output, {})
    picked, places = _Picked(), list[Place]()
    for row in picked.wanted_rows(table, output, {}):
        line, cells = row
        if names_a_summary(cells[0]):
            picked.summaries.append((line, cells[0]))
        if axes and all(is_missing(cells[i]) for i in (*axes, position)):
            continue  # a row of dashes for units would turn the others' places into names
        if len(picked.lines) == limits.DATA_VALUES:
            raise InputError(
                f"{path.name} is over the limit of {limits.DATA_VALUES:,} rows; thin it"
            )
        picked.lines.append(line)
        picked.cells += table.numbers(row, [position])
        if axes:
            place = place_of(cells)
            places.append(place if type(place) is float else spell_with_zone(place))
    if picked.summary:
        raise InputError(
            f"{path.name}, line {picked.summary[0]}: the row '{picked.summary[1]}' seems to sum up "
            "the others. Remove it, or rename it if it is a measurement."
        )
    values = picked.cells
    if table.width == 1:
        values = _with_blank_lines(table, picked.lines, values)
    return list(map(float, values)), places if along else None


def _check_single_column(table: Table) -> None:
    if table.width > 1:
        raise InputError(f"{table.path.name} has {table.width} columns; say which with `column`")
    if table.header:
        warn(
            f"{table.path.name}: '{table.header[0][:40]}' is taken as the column's name, and not "
            "as a value. If that is right, give it as `column`."
        )


def _sought(output: Output) -> str:
    return f"row with {in_words(output.where)}" if output.where else "number"


TABLE = Reader(_read, _sought, takes=(*blocks.KEYS[:2], "where", "along", "dates"))
