"""A line of a printed report: its cells, where each stands, and which of them are values."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sobolrep.files.numbers import is_number, parse_number
from sobolrep.files.pages import PAGE_NUMBER
from sobolrep.files.places import parse_place
from sobolrep.files.splitting import TOUCHING, is_rule

_BANNER = 20  # stars; no field is as wide
_RUN_TOGETHER = re.compile(r"-?\d*(\.\d{2,}){2,}")  # 100.000200.000, which no reader can part
_NO_VALUE = re.compile(r"nan|inf|\*\*|^n/?a$", re.IGNORECASE)
# Its stars are no field that overflowed.
_STARRED_MESSAGE = re.compile(r"\s*\*+ ?(warning|error|note|info|caution)\b", re.IGNORECASE)


class Cell(NamedTuple):
    start: int
    end: int
    text: str
    is_value: bool = False

    def overlap(self, other: "Cell") -> int:
        """Negative for the gap between two cells."""
        return min(self.end, other.end) - max(self.start, other.start)


@dataclass
class Line:
    number: int
    text: str
    cells: list[Cell]  # none in a blank line or a rule
    starts_page: bool = False  # with a form feed

    @cached_property
    def shape(self) -> tuple[bool, ...]:
        """Which cells are values, up to the last that is."""
        flags = [cell.is_value for cell in self.cells]
        if not any(cell.is_value and cell.text.strip("*") for cell in self.cells):
            return ()  # stars alone are a banner
        return tuple(flags[: len(flags) - flags[::-1].index(True)])

    @property
    def has_values(self) -> bool:
        """Stars may stand for a row's values, but no banner does."""
        fields = (cell for cell in self.cells if cell.text.count("*") < _BANNER)
        return bool(self.shape) or any(cell.is_value for cell in fields)

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith("#")

    @property
    def has_page_number(self) -> bool:
        return bool(PAGE_NUMBER.search(self.text))


@dataclass(frozen=True)
class Printout:
    """A stretch of a file's lines. Positions count from 0 within it; cells are found on demand."""

    texts: Sequence[str]
    first_line: int  # its number in the file

    def line(self, position: int) -> Line:
        return _printed_line(self.first_line + position, self.texts[position])

    def lines(self, start: int, most: int | None = None) -> Iterator[Line]:
        positions = range(start, len(self.texts))
        return map(self.line, positions[:most])


def _printed_line(number: int, raw: str) -> Line:
    text = raw.replace("\f", "").expandtabs()
    cells = [] if is_rule(text[:200].replace("*", "")) else _cells(text)
    return Line(number, text, cells, starts_page="\f" in raw)


def _cells(text: str) -> list[Cell]:
    """Where cells are padded, words that are one space apart belong together."""
    if _STARRED_MESSAGE.match(text):
        return [Cell(len(text) - len(text.lstrip()), len(text.rstrip()), text.strip())]
    cells: list[Cell] = []
    is_padded = "  " in text.strip()
    for word in re.finditer(r"\S+", text):
        parts, start = TOUCHING.split(word[0]), word.start()
        if len(parts) > 1 and not all(map(is_value, parts)):
            parts = [word[0]]
        for part in parts:
            cell = Cell(start, start + len(part), part, is_value(part))
            is_next_word = is_padded and cells and cells[-1].end + 1 == start
            if is_next_word and not (cell.is_value or cells[-1].is_value):
                before = cells.pop()
                cell = Cell(before.start, cell.end, f"{before.text} {part}".rstrip(" .:"))
            cells.append(cell)
            start = cell.end
    return cells


def is_value(text: str) -> bool:
    """NaN and a field of stars are values, so that their rows are not passed over."""
    if (number := parse_number(text)) is not None:
        return number == number or bool(_NO_VALUE.search(text))
    if text[0].isalpha():
        return False
    if "," in text and is_number(text):  # with a decimal comma
        return True
    return bool(_RUN_TOGETHER.fullmatch(text)) or not isinstance(parse_place(text), str)
