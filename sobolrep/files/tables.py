"""Read a table without being told its encoding, separator, decimal mark or header row."""

import csv
import io
import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.numbers import is_number, parse_number
from sobolrep.files.text import decode, read_bytes

Row = tuple[int, list[str]]  # line number, cells

_SAMPLED_ROWS = 60
_SAMPLED_CELLS = 40
_WIDE_GAP, _ANY_GAP, _WHOLE_LINE = r"\s{2,}|\t", r"\s+", r"\n"
_SEPARATORS = ("\t", ";", "|", ",", _WIDE_GAP, _ANY_GAP, _WHOLE_LINE)
_RULE = re.compile(r"[-=_+|: \t]*[-=_]{3}[-=_+|: \t]*")
_FORMULA_STARTS = ("=", "+", "-", "@")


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
    _first_line: int

    def rows(self) -> Iterator[Row]:
        """The rows under the header, each with exactly `width` cells."""
        for line, cells in self._all_rows():
            if line < self._first_line or _is_comment(cells) or cells == self.header:
                continue
            if len(cells) < self.width or any(cells[self.width :]):
                raise InputError(
                    f"{self.path}, line {line}: the row has {len(cells)} cells where the table has "
                    f"{self.width}. Remove the line, or write NA for each missing value."
                )
            yield line, cells[: self.width]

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
                values = [float(cells[column]) for column in columns]
                if math.isfinite(sum(values)):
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
            f"{self.path}, line {doubtful[0]}: the comma in '{doubtful[1]}' may mark decimals or "
            "thousands. Save the file with decimal points and no thousands separators."
        )


def read_table(
    path: Path, expected: Collection[str] = (), limit: int = limits.TABLE_BYTES
) -> Table:
    """Open a table. `expected` column names help to tell its header from a title."""
    content = read_bytes(path, limit)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old Excel file. Save it as .xlsx or .csv.")
    keys = {header_key(name) for name in expected}
    readings: dict[str, Callable[[], Iterator[Row]]]
    if content.startswith(b"PK\x03\x04"):
        readings = {"xlsx": partial(iter, _sheet_rows(path, content, keys))}
    else:
        text = decode(content, expected)
        if "\0" in text:
            raise InputError(f"{path}: this is not a text table. Save it as .csv or .xlsx.")
        lines = _joined_quotes(text.split("\n"))
        readings = {separator: partial(_split, path, lines, separator) for separator in _SEPARATORS}
    candidates = [_lay_out(path, separator, rows, keys) for separator, rows in readings.items()]
    fit, table = max(candidates, key=lambda candidate: candidate[0])
    if not fit:
        raise InputError(f"{path}: the file has no rows of numbers. Is it the right one?")
    return table


def _joined_quotes(lines: list[str]) -> list[str]:
    """Put a quoted cell that spans lines on one, leaving the others empty to keep their numbers."""
    unclosed = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in zip(unclosed[0::2], unclosed[1::2], strict=False):
        # A quote that follows a word is an inch mark, and opens nothing.
        if re.search(r'(^|[,;\t] ?)"(""|[^"])*$', lines[first][-1000:]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    for number, line in enumerate(lines, start=1):
        if _RULE.fullmatch(line[:200]) and separator != _WHOLE_LINE:
            continue
        if separator == "|":
            line = line.strip().removeprefix("|").removesuffix("|")
        if len(separator) > 1:
            cells = [cell.strip('"') for cell in re.split(separator, line.strip())]
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{path}, line {number}: {error}. Check its quotes.") from None
        else:
            cells = line.split(separator)
        cells = [cell.strip() for cell in cells]
        if any(cells) or line == '""':
            yield number, cells


def _sheet_rows(path: Path, content: bytes, keys: set[str]) -> list[Row]:
    """The one sheet of a workbook that holds the table."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {sheet.title: _cells(sheet.iter_rows(values_only=True)) for sheet in book}
    except Exception as error:  # openpyxl has no common base for a damaged file's errors
        raise InputError(f"{path}: not a readable .xlsx file ({error}). Save it as .csv.") from None
    fits = {
        title: _lay_out(path, "xlsx", partial(iter, rows), keys)[0]
        for title, rows in sheets.items()
    }
    named = [title for title, fit in fits.items() if fit and fit[0]]
    titles = named or [title for title, fit in fits.items() if fit]
    if len(titles) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(titles)} each hold a table. Save the right one alone."
        )
    return sheets[titles[0]] if titles else []


def _cells(rows: Iterable[Sequence[object]]) -> list[Row]:
    texts = (["" if cell is None else str(cell).strip() for cell in row] for row in rows)
    filled = [(line, cells) for line, cells in enumerate(texts, start=1) if any(cells)]
    width = max((len(cells) for _, cells in filled), default=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in filled]


def _lay_out(
    path: Path, separator: str, rows: Callable[[], Iterator[Row]], keys: set[str]
) -> tuple[tuple[float, ...], Table]:
    """Find the header under one separator, and score how much the result looks like a table."""
    sample = list(islice(rows(), _SAMPLED_ROWS))
    numeric = [row for row in sample if not _is_comment(row[1]) and _numeric_cells(row[1])]
    if not numeric:
        return (), Table(path, None, 0, separator, rows, 0)
    width = Counter(len(cells) for _, cells in reversed(numeric)).most_common(1)[0][0]
    first_line = next(line for line, cells in numeric if len(cells) == width)
    headers = [
        (line, names)
        for line, cells in sample
        if (line < first_line or keys.intersection(map(header_key, cells)))
        and (names := _as_header(cells, width, separator, keys))
    ]
    named = [row for row in headers if keys.intersection(map(header_key, row[1]))]
    header = None
    if headers:
        line, header = named[0] if named else headers[-1]
        first_line, width = line + 1, len(header)
    body = [cells for line, cells in sample if line >= first_line and not _is_comment(cells)]
    shares = [
        _numeric_cells(cells) / min(width, _SAMPLED_CELLS) for cells in body if len(cells) >= width
    ]
    share = round(sum(shares) / max(len(body), 1), 2)
    fit = (float(bool(named)), share + 0.5 * (header is not None))
    return fit, Table(path, header, width, separator, rows, first_line)


def _as_header(cells: list[str], width: int, separator: str, keys: set[str]) -> list[str] | None:
    """The column names in `cells`, or None if they cannot head a table of this width."""
    names = [
        cell[1:] if cell[:1] == "'" and cell[1:2] in _FORMULA_STARTS else cell for cell in cells
    ]
    commented = _is_comment(names)
    if commented:  # as numpy.savetxt writes a header
        first = names[0].lstrip("# ")
        names = [first, *names[1:]] if first else names[1:]
    while len(names) > width and not names[-1]:
        names.pop()
    known = bool(keys.intersection(map(header_key, names)))
    if len(names) == width - 1 and known and separator != ",":  # R leaves row names unheaded
        names.insert(0, "")
    while len(names) > 1 and not names[-1] and known:
        names, width = names[:-1], width - 1
    if len(names) != width or sum(map(bool, names)) < min(width, 2) - known - (not names[0]):
        return None
    all_missing = all(parse_number(name) is not None for name in names)
    return names if known or not (all_missing or _numeric_cells(names[:1])) else None


def _numeric_cells(cells: list[str]) -> int:
    return sum(map(is_number, cells[:_SAMPLED_CELLS]))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])
