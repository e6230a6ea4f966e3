"""A table whose layout is known: its names, its rows, and the numbers in them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import islice
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.headers import (
    SAMPLED_ROWS,
    header_key,
    is_comment,
)
from sobolrep.files.numbers import is_number, parse_number
from sobolrep.files.splitting import (
    Row,
)

Rows = Callable[[], Iterator[Row]]

_KEPT_CHARACTERS = 20_000_000  # cells take up to 30 times the room of their text
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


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
            raise InputError(
                f"{self.path}: two columns are called '{name}', at the positions {found[0] + 1} "
                f"and {found[1] + 1}. Rename or remove one; for `column`, give its position."
            )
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
