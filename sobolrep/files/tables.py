"""Read a table without being told its encoding, separator, decimal mark or header row."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.npy import NPY_START, read_npy
from sobolrep.files.numbers import is_missing, is_number, parse_number
from sobolrep.files.text import decode, read_bytes
from sobolrep.files.units import are_units
from sobolrep.files.workbooks import read_sheets

Row = tuple[int, list[str]]  # line number, cells

_SAMPLED_ROWS = 60
_SAMPLED_CELLS = 40
_WIDE_GAP, _ANY_GAP, _WHOLE_LINE = r"\s{2,}|\t", r"\s+", r"\n"
_SEPARATORS = ("\t", ";", "|", ",", _WIDE_GAP, _ANY_GAP, _WHOLE_LINE)
# Fortran fields that fill their width: before a sign, or after an exponent of two digits.
TOUCHING = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)|(?<=[EeDd][+-]\d\d)(?=\d?\.\d)")
RULE = re.compile(r"[-=_+|: \t]*[-=_]{3}[-=_+|: \t]*")
_FORMULA_STARTS = ("=", "+", "-", "@")
_WORD = re.compile(r'"(?:\\.|[^"\\]){0,1000}"(?!\S)|\S+')
_AFTER_QUOTES = re.compile(r'"[^"]*" *([^" ])')
_SHEET_ERROR = re.compile(r"#[¡¿]?([^\W\d_]|[/0.])+[!?]?")


class _Quoted(str):
    """A row's first cell that stood in quotes, as R writes row names."""

    __slots__ = ()


def as_text_cell(name: str) -> str:
    """Keep a spreadsheet from reading a name as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def header_key(name: str) -> str:
    """A column name without the case and padding that people change."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    width: int
    separator: str
    _all_rows: Callable[[], Iterator[Row]]
    first_line: int
    _unfit_header: Row | None = None

    def rows(self) -> Iterator[Row]:
        """The rows under the header, each with exactly `width` cells."""
        for line, cells in self._all_rows():
            if line > self.first_line and _is_comment(cells) and self._is_reordered(cells):
                raise InputError(
                    f"{self.path}, line {line}: the header comes again in another order. "
                    "Give each table its own file, or pick one with `from` and `until`."
                )
            if line < self.first_line or _is_comment(cells) or cells == self.header:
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
                if "," not in cell and "." not in cell:
                    continue
                with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
                if (with_point is None) != (with_comma is None):
                    return "." if with_comma is None else ","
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


def read_table(
    path: Path, expected: Collection[str] = (), limit: int = limits.TABLE_BYTES
) -> Table:
    """Open a table. `expected` column names help to tell its header from a title."""
    content = read_bytes(path, limit)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or .csv.")
    if content.startswith(b"PK\x03\x04"):
        rows = _sheet_rows(path, content, set(map(header_key, expected)))
        return _best_reading(path, {"xlsx": partial(iter, rows)}, expected)
    if content.startswith(NPY_START):
        rows = read_npy(path, content)
        return Table(path, None, len(rows[0][1]), "npy", lambda: ((n, [*c]) for n, c in rows), 1)
    text = decode(content, expected)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text table. Save it as .csv or .xlsx.")
    return table_of_lines(path, text.split("\n"), expected)


def table_of_lines(
    path: Path, lines: list[str], expected: Collection[str], first_line: int = 1
) -> Table:
    lines = _joined_quotes(lines)
    touch = any(TOUCHING.search(line[:1000]) for line in lines[:_SAMPLED_ROWS])
    separators = [*_SEPARATORS, *[f"{_ANY_GAP}|{TOUCHING.pattern}"] * touch]
    readings = {mark: partial(_split, path, lines, first_line, mark) for mark in separators}
    table = _best_reading(path, readings, expected)
    below = table.first_line - first_line
    under_header = "".join(lines[below : below + 1])[:200]
    if table.header and (RULE.fullmatch(under_header) or under_header.startswith("# ")):
        return replace(table, first_line=table.first_line + 1)  # it is no empty cell
    return table


def _best_reading(
    path: Path, readings: Mapping[str, Callable[[], Iterator[Row]]], expected: Collection[str]
) -> Table:
    keys = set(map(header_key, expected))
    candidates = [_lay_out(path, separator, rows, keys) for separator, rows in readings.items()]
    fit, table = max(candidates, key=lambda candidate: candidate[0])
    if not fit:
        raise InputError(f"{path}: the file has no rows of numbers. Is it the right one?")
    if keys and table._unfit_header:
        line, names = table._unfit_header
        raise InputError(
            f"{path}, line {line}: "
            f"the header has {len(names)} names where the rows have {table.width} cells. "
            "Name every column, and write NA in each empty cell."
        )
    return table


def _joined_quotes(lines: list[str]) -> list[str]:
    """Put a quoted cell that spans lines on one, leaving the others empty to keep their numbers."""
    unclosed = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(unclosed[0::2], unclosed[1::2], strict=False):
        # A quote that follows a word is an inch mark, and opens nothing.
        if re.search(r'(^|[,;\t] ?)"(""|[^"])*$', lines[first][-1000:]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _split(path: Path, lines: list[str], first_line: int, separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines, start=first_line):
        if RULE.fullmatch(line[:200]) and separator != _WHOLE_LINE:
            continue
        if separator == "|":
            line = line.strip().removeprefix("|").removesuffix("|")
        # The wrong separator would join the cells of `"1",5` into one number.
        stray = (closed := _AFTER_QUOTES.match(line)) and closed[1] != separator
        if separator == _ANY_GAP and '"' in line:
            cells = [cell.strip('"') for cell in _WORD.findall(line)]
        elif len(separator) > 1:
            cells = [cell.strip('"') for cell in re.split(separator, line.strip())]
        elif '"' in line and not stray:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}. Check its quotes.") from None
        else:
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells]
        if any(cells) or line == '""':
            if line.startswith('"'):
                cells[0] = _Quoted(cells[0])
            yield number, cells


def _sheet_rows(path: Path, content: bytes, keys: set[str]) -> list[Row]:
    """The one sheet of a workbook that holds the table."""
    sheets = read_sheets(path, content)
    fits = {
        title: _lay_out(path, "xlsx", partial(iter, sheet.rows), keys)[0]
        for title, sheet in sheets.items()
    }
    named = [title for title, fit in fits.items() if fit and fit[0]]
    titles = named or [title for title, fit in fits.items() if fit]
    if len(titles) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(titles)} each hold a table. Save the right one alone."
        )
    for title in titles or sheets:
        for address in sheets[title].uncomputed:
            raise InputError(
                f"{path}, sheet {title}: the formula in {address} was saved without its result. "
                "Open the file in a spreadsheet and save it again."
            )
    return sheets[titles[0]].rows if titles else []


def _lay_out(
    path: Path, separator: str, rows: Callable[[], Iterator[Row]], keys: set[str]
) -> tuple[tuple[float, ...], Table]:
    """Find the header under one separator, and score how much the result looks like a table."""
    sample = list(islice(rows(), _SAMPLED_ROWS))
    numeric = [row for row in sample if not _is_comment(row[1]) and _numeric_cells(row[1])]
    if not numeric:
        return (), Table(path, None, 0, separator, rows, 0)
    width = Counter(len(cells) for _, cells in reversed(numeric)).most_common(1)[0][0]
    full = [row for row in numeric if len(row[1]) == width]
    first_line = full[0][0]
    above = [row for row in sample if row[0] < first_line]
    # Values that are missing from the start keep their places.
    while above and len(above[-1][1]) == width and _all_missing(above[-1][1], keys):
        first_line = above.pop()[0]
    data = [cells for _, cells in full if not keys.intersection(map(header_key, cells))]
    data = data or [cells for _, cells in full]
    headers = [
        (line, names)
        for line, cells in sample
        if (line < first_line or keys.intersection(map(header_key, cells)))
        and (names := _as_header(cells, data, separator, keys))
    ]
    named = [row for row in headers if keys.intersection(map(header_key, row[1]))]
    header, unfit = None, None
    if (
        len(headers) > 1
        and headers[-2][0] + 1 == headers[-1][0]
        and are_units(headers[-1][1], headers[-2][1])
    ):
        headers.pop()
    if headers:
        line, header = named[0] if named else headers[-1]
        below = next((row for row in sample if row[0] > line), None)
        has_units = below and not _is_comment(below[1]) and are_units(below[1], header)
        first_line, width = (below[0] if below and has_units else line) + 1, len(header)
    elif above and not _is_comment(last := above[-1][1]) and not _numeric_cells(last):
        known = keys.intersection(map(header_key, last))
        unfit = above[-1] if len(last) == width - 1 or (known and len(last) > width) else None
    body = [cells for line, cells in sample if line >= first_line and not _is_comment(cells)]
    shares = [
        _numeric_cells(cells) / min(width, _SAMPLED_CELLS) for cells in body if len(cells) >= width
    ]
    share = round(sum(shares) / max(len(body), 1), 2)
    fit = (float(bool(named)), share + 0.5 * (header is not None), _parted(header, data, separator))
    return fit, Table(path, header, width, separator, rows, first_line, unfit)


def _parted(header: list[str] | None, data: list[list[str]], separator: str) -> float:
    """Settles whether `1,5` or `1 250` is one number or two, where both readings fit as well."""
    if data[0][0].endswith(","):
        return -1  # in `1, 2.500` the comma parts the cells, and is no decimal mark
    if len(data[0]) == 1:
        return 2 * bool(header and ", " in header[0])  # a name like "Flow, m3"
    firsts = [cells[0] for cells in data]
    counts = len(firsts) > 2 and any(
        firsts == [str(start + i) for i in range(len(firsts))] for start in (0, 1)
    )
    return bool(header or counts or separator != ",")


def _all_missing(cells: list[str], keys: set[str]) -> bool:
    is_data = not (_is_comment(cells) or keys.intersection(map(header_key, cells)))
    return is_data and all(map(is_missing, cells))


def _as_header(
    cells: list[str], data: list[list[str]], separator: str, keys: set[str]
) -> list[str] | None:
    """The column names in `cells`, or None if they cannot head these rows."""
    width = len(data[0])
    names = [
        cell[1:] if cell[:1] == "'" and cell[1:2] in _FORMULA_STARTS else str(cell)
        for cell in cells
    ]
    commented = _is_comment(names)
    if commented:  # as numpy.savetxt writes a header
        first = names[0].lstrip("# ")
        names = [first, *names[1:]] if first else names[1:]
    while len(names) > width and not names[-1]:
        names.pop()
    known = bool(keys.intersection(map(header_key, names)))
    if not known and (all(map(is_missing, names)) or _numeric_cells(names[:1])):
        return None
    if len(names) == width - 1 and not any(row[-1] for row in data):
        width -= 1  # each row ends with a separator
    elif len(names) == width - 1 and not commented and _has_row_names(data, separator):
        if not known and _is_wrongly_split(data):
            return None  # a title, which is one cell short only under this separator
        names.insert(0, "")
    while len(names) > 1 and not names[-1] and (known or not any(row[width - 1] for row in data)):
        names, width = names[:-1], width - 1
    if len(names) != width or sum(map(bool, names)) < min(width, 2) - known - (not names[0]):
        return None
    return names


def _is_wrongly_split(data: list[list[str]]) -> bool:
    cells = (cell for cell in data[0] if not isinstance(cell, _Quoted))
    return any(re.search(r"[,;|]", cell) and not is_number(cell) for cell in cells)


def _has_row_names(data: list[list[str]], separator: str) -> bool:
    """R heads no column for them. They all differ, and are quoted, words or whole numbers."""
    firsts = [cells[0] for cells in data]
    if len(set(firsts)) < len(firsts):
        return False
    if all(isinstance(cell, _Quoted) or parse_number(cell) is None for cell in firsts):
        return True
    # A decimal comma or a mark for thousands also makes one cell too many.
    inside = r"\d+" if separator == "," else r"(?!)"
    split = separator not in (";", "\t", "|") and any(
        all(re.fullmatch(rf"{inside}|\d{{3}}([.,]\d*)?", cell) for cell in column)
        for column in list(zip(*data, strict=True))[1:]
    )
    counted = firsts == [str(row) for row in range(1, len(firsts) + 1)]
    return all(map(str.isdigit, firsts)) and (not split or (counted and separator != ","))


def _numeric_cells(cells: list[str]) -> int:
    return sum(map(is_number, cells[:_SAMPLED_CELLS]))


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error, such as #N/A or #ЗНАЧ!, is a missing value instead."""
    first = cells[0]
    return first.startswith("#") and not (
        first.lower() == "#n/a" or (first.isupper() and _SHEET_ERROR.fullmatch(first))
    )
