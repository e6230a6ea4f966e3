"""Read a table without being told its encoding, separator, decimal mark or header row."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError, listing
from sobolrep.files.headers import (
    FORMULA_STARTS,
    SAMPLED_ROWS,
    Heading,
    Splitting,
    header_key,
    is_comment,
)
from sobolrep.files.npy import NPY_START, read_npy
from sobolrep.files.numbers import is_number, parse_number
from sobolrep.files.splitting import (
    ANY_GAP,
    DELIMITERS,
    PHRASE,
    WHOLE_LINE,
    WIDE_GAP,
    Row,
    is_rule,
    separators_for,
    split_rows,
    with_quotes_joined,
)
from sobolrep.files.text import as_text, encoding_of, is_unicode, read_bytes, warn_of_code_page
from sobolrep.files.workbooks import read_sheets

__all__ = ["Row", "Table", "TableFile", "TextTable", "as_text_cell", "header_key", "read_table"]

Rows = Callable[[], Iterator[Row]]

_KEPT_CHARACTERS = 20_000_000  # cells take up to 30 times the room of their text
_ROWS_THAT_SHOW_COLUMNS = 3
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def as_text_cell(name: str) -> str:
    """Keep a spreadsheet from reading a name as a formula."""
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name


def kept_if_small(rows: Rows, lines: Sequence[str]) -> Rows:
    """The rows of a large text are split anew for each use, since they might not fit in memory."""
    if sum(map(len, lines)) > _KEPT_CHARACTERS:
        return rows
    kept = cache(lambda: list(rows()))
    return lambda: iter(kept())


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    width: int
    separator: str
    _all_rows: Rows
    first_line: int
    units: list[str] | None = None
    aliases: Mapping[str, int] = field(default_factory=dict)  # further names of columns
    doubt: str = ""  # why these may not be all of its rows

    def rows(self) -> Iterator[Row]:
        """The rows under the header, each with exactly `width` cells."""
        for line, cells in self._all_rows():
            if line > self.first_line and is_comment(cells) and self._is_reordered(cells):
                raise InputError(
                    f"{self.path}, line {line}: the header comes again in another order. "
                    "Give each table its own file, or pick one with `from` and `until`."
                )
            if line < self.first_line or is_comment(cells) or cells in (self.header, self.units):
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                raise InputError(
                    f"{self.path}, line {line}: "
                    f"the row has {len(cells)} cells where the table has {self.width}. "
                    "Remove the line, or write NA for each missing value."
                )
            yield line, cells[: self.width]

    def _is_reordered(self, comment: list[str]) -> bool:
        names = list(filter(None, [comment[0].lstrip("# "), *comment[1:]]))
        return names != self.header and sorted(names) == sorted(self.header or [""])

    def column(self, name: str) -> int | None:
        """The position of a column, by its exact name or else ignoring case and padding."""
        header = self.header or []
        exact = [i for i, cell in enumerate(header) if cell == name]
        found = exact or [
            i for i, cell in enumerate(header) if header_key(cell) == header_key(name)
        ]
        found = found or [i for alias, i in self.aliases.items() if alias == header_key(name)]
        if len(found) > 1:
            raise InputError(f"{self.path}: two columns are called '{name}'. Rename or remove one.")
        return found[0] if found else None

    def numbers(self, row: Row, columns: Sequence[int]) -> list[float]:
        """Some cells of a row as numbers, NaN where there is no value."""
        line, cells = row
        if self.decimal == ".":
            try:
                texts = [cells[column] for column in columns]
                values = list(map(float, texts))
                if math.isfinite(sum(values)) and "_" not in "".join(texts):  # float takes 1_000
                    return values
            except ValueError:
                pass
        return [self._number(cells[column], line, column) for column in columns]

    def _number(self, cell: str, line: int, column: int) -> float:
        value = parse_number(cell, self.decimal)
        if value is None:
            name = f"'{self.header[column]}'" if self.header else column + 1
            mark = " (other rows use a decimal comma)" if self.decimal == "," else ""
            raise InputError(
                f"{self.path}, line {line}, column {name}: '{cell[:40]}' is not a number{mark}. "
                "Correct it, or write NA for a failed run."
            )
        return value

    @cached_property
    def decimal(self) -> str:
        """The decimal mark, from the first cell that can be read in only one way."""
        doubtful = None
        for line, cells in self.rows():
            for cell in cells:
                if "," not in cell and ("." not in cell or _EITHER_MARK.fullmatch(cell)):
                    continue
                if cell.endswith(","):  # that comma parts cells
                    continue
                with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
                if with_point is not None and with_comma is None:
                    return "."
                if with_point is None and with_comma is not None:
                    self._refuse_mixed_marks(cell)
                    return ","
                if with_point is not None and "," in cell:
                    doubtful = doubtful or (line, cell)
        if doubtful is None:
            return "."
        if self.separator == ";":
            return ","
        raise InputError(
            f"{self.path}, line {doubtful[0]}: "
            f"the comma in '{doubtful[1]}' may mark decimals or thousands. "
            "Save the file with decimal points and no thousands separators."
        )

    def _refuse_mixed_marks(self, with_comma: str) -> None:
        """Beside both 1,5 and 2.5, the cell 3.125 may be a thousand times what it seems."""
        cells = [cell for _, row in islice(self.rows(), SAMPLED_ROWS) for cell in row]
        either = next(filter(_EITHER_MARK.fullmatch, cells), None)
        with_point = next((c for c in cells if is_number(c) and parse_number(c, ",") is None), None)
        if either and with_point:
            raise InputError(
                f"{self.path}: it has both '{with_comma}' and '{with_point}', so the point in "
                f"'{either}' may mark decimals or thousands. Write all numbers with one mark."
            )


def read_table(
    path: Path, expected: Collection[str] = (), limit: int = limits.TABLE_BYTES
) -> Table:
    """Open a table. `expected` column names help to tell its header from a title."""
    file = TableFile(path, limit, limits.TABLE_LINES)
    table = file.table(expected)
    file.warn_of_garbling(table, expected)
    return table


class TableFile:
    """A file of text, a workbook or a NumPy array. It is read once, for any number of uses."""

    def __init__(self, path: Path, most_bytes: int, most_lines: int) -> None:
        self.path, self._most_lines = path, most_lines
        self._content = read_bytes(path, most_bytes)
        if self._content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or .csv.")
        self._is_workbook = self._content.startswith(b"PK\x03\x04")
        if self._is_workbook and b".npy" in self._content[:200]:  # the name of its first member
            raise InputError(
                f"{path}: this is a NumPy .npz file, which may hold several arrays. Save the one "
                "that is meant with `numpy.save`, or pass the arrays to `sobolrep.estimate`."
            )
        self.is_text = not (self._is_workbook or self._content.startswith(NPY_START))
        self._usual_encoding = encoding_of(self._content) if self.is_text else "utf-8"
        self._texts: dict[str, TextTable] = {}

    def table(self, expected: Collection[str]) -> Table:
        if self.is_text:
            return self.text(expected).table(expected)
        return self._sheet(expected) if self._is_workbook else self._array

    def text(self, expected: Collection[str]) -> "TextTable":
        """`expected` names tell one code page from another."""
        encoding = self._encoding(expected)
        if encoding not in self._texts:
            self._texts[encoding] = TextTable(self.path, self._lines(encoding))
        return self._texts[encoding]

    def warn_of_garbling(self, table: Table, expected: Collection[str]) -> None:
        """If its names rest on a code page that no expected name bears out."""
        foreign = [name for name in table.header or () if not name.isascii()]
        if foreign and not set(map(header_key, foreign)) & set(map(header_key, expected)):
            warn_of_code_page(self.path, self._encoding(expected), foreign[0])

    def _encoding(self, expected: Collection[str]) -> str:
        if is_unicode(self._usual_encoding) or all(map(str.isascii, expected)):
            return self._usual_encoding
        return encoding_of(self._content, expected)

    def _lines(self, encoding: str) -> list[str]:
        text = as_text(self._content, encoding)
        if "\0" in text:
            raise InputError(f"{self.path}: this is not a text table. Save it as .csv or .xlsx.")
        if text.count("\n") > self._most_lines:
            raise InputError(
                f"{self.path}: the file is over the limit of {self._most_lines:,} lines for a "
                "table. Write fewer rows."
            )
        return text.split("\n")

    @cached_property
    def _array(self) -> Table:
        rows = read_npy(self.path, self._content)
        return Table(self.path, None, len(next(rows())[1]), "npy", rows, 1)

    @cached_property
    def _sheets(self) -> dict[str, tuple[Splitting, list[str]]]:
        """Each with the addresses of its formulas that have no result."""
        return {
            title: (Splitting("xlsx", partial(iter, sheet.rows)), sheet.uncomputed)
            for title, sheet in read_sheets(self.path, self._content).items()
        }

    def _sheet(self, expected: Collection[str]) -> Table:
        """The one sheet of a workbook that holds the table."""
        headings = {
            title: heading
            for title, (splitting, _) in self._sheets.items()
            if (heading := splitting.heading(expected))
        }
        titles = [t for t, heading in headings.items() if heading.fit.has_expected_name]
        titles = titles or list(headings)
        if len(titles) > 1:
            raise InputError(
                f"{self.path}: the sheets {', '.join(titles)} each hold a table. "
                "Save the right one alone; or, if each holds an output, give each its own file."
            )
        for title in titles or self._sheets:
            if addresses := self._sheets[title][1]:
                raise InputError(
                    f"{self.path}, sheet {title}: the formula in {addresses[0]} was saved without "
                    "its result. Open the file in a spreadsheet and save it again."
                )
        if not titles:
            raise _no_numbers(self.path)
        heading = headings[titles[0]]
        _check_header(self.path, heading, expected)
        rows = self._sheets[titles[0]][0].rows
        return Table(
            self.path, heading.names, heading.width, "xlsx", rows, heading.first_line, heading.units
        )


class TextTable:
    """Lines that hold one table, with a separator or with spaces between its cells."""

    def __init__(self, path: Path, lines: list[str], first_line: int = 1) -> None:
        self.path, self.lines, self.first_line = path, lines, first_line
        self._tables: dict[tuple[str, int, int, int], Table] = {}
        if max(map(len, lines), default=0) > limits.TABLE_LINE_LENGTH:
            raise InputError(
                f"{path}: a line is over the limit of {limits.TABLE_LINE_LENGTH:,} characters for "
                "a table. Write its values one under another."
            )

    def table(self, expected: Collection[str], *, needs_all_names: bool = True) -> Table:
        separator, heading = self.best_heading(expected)
        if separator in (WIDE_GAP, ANY_GAP) and (unclear := self._unclear_names(heading)):
            names = heading.names or []
            doubted = set(map(header_key, names[:unclear]))
            if needs_all_names or doubted.intersection(map(header_key, expected)):
                raise InputError(
                    f"{self.path}, line {heading.line}: the header has {len(names) - 1} names "
                    f"({listing(names[1:])}) where the rows have {heading.width} cells. "
                    "Name every column, with at least two spaces between the names."
                )
            heading = heading._replace(names=[""] * unclear + names[unclear:])
        _check_header(self.path, heading, expected)
        key = (separator, heading.line, heading.first_line, heading.width)
        if key not in self._tables:
            first_line, below = heading.first_line, self._line(heading.first_line)
            if heading.names and (is_rule(below) or below.startswith("# ")):
                first_line += 1  # it is no empty cell
            rows = kept_if_small(self._splittings[separator].rows, self.lines)
            self._tables[key] = Table(
                self.path, heading.names, heading.width, separator, rows, first_line, heading.units
            )
        return self._tables[key]

    def best_heading(self, expected: Collection[str]) -> tuple[str, Heading]:
        """With its separator."""
        headings = {
            separator: heading
            for separator, splitting in self._splittings.items()
            if (heading := splitting.heading(expected))
        }
        if not headings:
            raise _no_numbers(self.path)
        best = max(headings, key=lambda separator: headings[separator].fit)
        for mark in DELIMITERS:
            if (
                best not in DELIMITERS
                and mark in headings
                and _outruns(headings[mark], headings[best])
            ):
                best = mark
        if best == WIDE_GAP and ANY_GAP in headings:
            best = self._wide_or_any_gap(headings[WIDE_GAP], headings[ANY_GAP])
        whole = headings.get(WHOLE_LINE)
        if (
            whole
            and not whole.names
            and headings[best].width == 1
            and whole.first_line < headings[best].first_line
        ):
            best = WHOLE_LINE  # a first value such as `4.5 m` is no title
        return best, headings[best]

    def leaves_first_column_bare(self, heading: Heading) -> bool:
        """Whether the header stands over the rows, but not over their first cells."""
        header, rows = self._line(heading.line).expandtabs().rstrip(), self._first_rows(heading)
        indent, last_name = len(header) - len(header.lstrip()), header.rfind(" ") + 1
        firsts = [re.match(r"\s*\S+", row) for row in rows]
        is_bare = all(first.end() <= indent for first in firsts if first)
        return is_bare and any(len(row.rstrip()) > last_name for row in rows)

    def _wide_or_any_gap(self, wide: Heading, plain: Heading) -> str:
        """A single space may part two cells, or stand within one."""
        if wide.fit > plain.fit or (wide.names, wide.width) == (plain.names, plain.width):
            return WIDE_GAP
        if wide.width == plain.width and wide.has_row_names and not plain.has_row_names:
            # As many words as cells: they are the names, unless they stand as pandas prints them.
            is_pandas = self.leaves_first_column_bare(wide) and self._stands_over(wide, 1)
            return WIDE_GAP if is_pandas else ANY_GAP
        if wide.width == plain.width:
            return WIDE_GAP
        cells = self._line(wide.line or wide.first_line).split()
        raise InputError(
            f"{self.path}, line {wide.line or wide.first_line}: the table may have {wide.width} "
            f"columns or {plain.width} ({listing(cells)}), since a single space may part two cells "
            "or stand within one. Write it with tabs or commas between the cells."
        )

    def _unclear_names(self, heading: Heading) -> int:
        """How many of the first columns may have the wrong name.

        A name too few is R's way. But the last name may lack, or two may have joined.
        """
        if not heading.has_row_names or '"' in self._line(heading.line):
            return 0
        if self.leaves_first_column_bare(heading):
            return 0
        is_padded = all("  " in row for row in self._first_rows(heading))
        joined = [i for i, name in enumerate(heading.names or (), start=1) if " " in name]
        if is_padded and self._stands_over(heading, 0):
            return heading.width
        return max(joined, default=0)

    def _stands_over(self, heading: Heading, first_column: int) -> bool:
        """Whether each name stands over its own column, from this one on."""
        names = list(PHRASE.finditer(self._line(heading.line).expandtabs()))
        for line in self._first_rows(heading):
            cells = list(PHRASE.finditer(line))[first_column:]
            pairs = zip(names, cells, strict=False)
            if not all(a.start() < b.end() and b.start() < a.end() for a, b in pairs):
                return False
        return True

    def _first_rows(self, heading: Heading) -> list[str]:
        start = heading.first_line - self.first_line
        rows = (line for line in islice(self.lines, start, None) if not is_rule(line))
        return [line.expandtabs() for line in islice(rows, _ROWS_THAT_SHOW_COLUMNS)]

    def _line(self, number: int) -> str:
        position = number - self.first_line
        return self.lines[position] if 0 <= position < len(self.lines) else ""

    @cached_property
    def _splittings(self) -> dict[str, Splitting]:
        lines = with_quotes_joined(self.lines)
        return {
            mark: Splitting(mark, partial(split_rows, self.path, lines, self.first_line, mark))
            for mark in separators_for(lines[:SAMPLED_ROWS])
        }


def _outruns(delimited: Heading, spaced: Heading) -> bool:
    """A closing remark such as `max = 3.5` is no table, with all true rows for its titles."""
    rows_above = spaced.first_line - delimited.first_line
    is_table = delimited.width > 1 and delimited.rows > spaced.rows + 1
    return is_table and rows_above > spaced.rows and not spaced.fit.has_expected_name


def _no_numbers(path: Path) -> InputError:
    return InputError(f"{path}: the file has no rows of numbers. Is it the right one?")


def _check_header(path: Path, heading: Heading, expected: Collection[str]) -> None:
    if expected and heading.unfit:
        line, names = heading.unfit
        raise InputError(
            f"{path}, line {line}: "
            f"the header has {len(names)} names where the rows have {heading.width} cells. "
            "Name every column, and write NA in each empty cell."
        )
