"""Read a table without being told its encoding, separator, decimal mark or header row."""

from collections.abc import Collection
from functools import cached_property, partial
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.headers import (
    FORMULA_STARTS,
    Splitting,
    header_key,
)
from sobolrep.files.npy import NPY_START, read_npy
from sobolrep.files.rows import Table
from sobolrep.files.splitting import (
    Row,
)
from sobolrep.files.text import as_text, encoding_of, is_unicode, read_bytes, warn_of_code_page
from sobolrep.files.text_table import TableLines, check_header, no_numbers
from sobolrep.files.workbooks import read_sheets

__all__ = ["Row", "Table", "TableFile", "as_text_cell", "header_key", "read_table"]


def as_text_cell(name: str) -> str:
    """Keep a spreadsheet from reading a name as a formula."""
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name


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
                f"{path}: this is a NumPy .npz file, which may contain several arrays. Save the "
                "one that is meant with `numpy.save`, or pass the arrays to `sobolrep.estimate`."
            )
        self.is_text = not (self._is_workbook or self._content.startswith(NPY_START))
        self._usual_encoding = encoding_of(self._content) if self.is_text else "utf-8"
        self._texts: dict[str, TableLines] = {}

    def table(self, expected: Collection[str]) -> Table:
        if self.is_text:
            return self.text(expected).table(expected)
        return self._sheet(expected) if self._is_workbook else self._array

    def text(self, expected: Collection[str]) -> TableLines:
        """`expected` names tell one code page from another."""
        encoding = self._encoding(expected)
        if encoding not in self._texts:
            self._texts[encoding] = TableLines(self.path, self._lines(encoding))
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
                f"{self.path}: the sheets {', '.join(titles)} each contain a table. "
                "Save the right one alone; or, if each contains an output, give each its own file."
            )
        for title in titles or self._sheets:
            if addresses := self._sheets[title][1]:
                raise InputError(
                    f"{self.path}, sheet {title}: the formula in {addresses[0]} was saved without "
                    "its result. Open the file in a spreadsheet and save it again."
                )
        if not titles:
            raise no_numbers(self.path)
        heading = headings[titles[0]]
        check_header(self.path, heading, expected)
        rows = self._sheets[titles[0]][0].rows
        return Table(
            self.path, heading.names, heading.width, "xlsx", rows, heading.first_line, heading.units
        )
