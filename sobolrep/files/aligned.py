"""Read a table as programs print it in reports: in columns of spaces, among lines of text.

The first rows show the columns. Other rows and the header's words are placed by what they stand
under, so a header may take several lines, and a row may end early or with a remark.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from sobolrep.errors import InputError, listing
from sobolrep.files.numbers import parse_number
from sobolrep.files.places import parse_place
from sobolrep.files.tables import RULE, TOUCHING, Row, Table, header_key

_SAMPLED_ROWS = 200
_BANNER = 20  # stars; no field is as wide
_RUN_TOGETHER = re.compile(r"-?\d*(\.\d{2,}){2,}")  # 100.000200.000, which no reader can part
_PHRASE = re.compile(r"\S+(?: \S+)*")


class _Cell(NamedTuple):
    start: int
    end: int
    text: str
    is_value: bool = False

    def overlap(self, other: "_Cell") -> int:
        """Negative for the gap between two cells."""
        return min(self.end, other.end) - max(self.start, other.start)


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[_Cell]  # none in a blank line or a rule

    @property
    def shape(self) -> tuple[bool, ...]:
        """Which cells are values, up to the last that is."""
        flags = [cell.is_value for cell in self.cells]
        if not any(cell.is_value and cell.text.strip("*") for cell in self.cells):
            return ()  # stars alone are a banner
        return tuple(flags[: len(flags) - flags[::-1].index(True)])


def read_aligned(
    path: Path, texts: Sequence[str], first_line: int, expected: Collection[str], *, whole: bool
) -> Table:
    """If the lines are not `whole`ly one table, it ends where its rows do."""
    lines = [_line(first_line + i, text.expandtabs()) for i, text in enumerate(texts)]
    start = _first_row(lines)
    if start is None:
        raise InputError(f"{path.name} has no rows of numbers from line {first_line} on")
    columns = _Columns(path, lines[start : start + _SAMPLED_ROWS])
    while start > 1 and _has_values(lines[start - 1]) and columns.is_row(lines[start - 1]):
        start -= 1
    headers = _header_lines(lines[:start])
    rows = list(columns.rows(lines[start:], headers, whole=whole))
    width = max(len(cells) for _, cells in rows)
    header = _named(columns.titles(headers, width), expected, path)
    padded = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    return Table(path, header, width, " ", partial(iter, padded), rows[0][0])


def _line(number: int, text: str) -> _Line:
    cells: list[_Cell] = []
    is_padded = "  " in text.strip()
    for word in () if RULE.fullmatch(text[:200].replace("*", "")) else re.finditer(r"\S+", text):
        parts, start = TOUCHING.split(word[0]), word.start()
        for part in parts if all(map(_is_value, parts)) else [word[0]]:
            cell = _Cell(start, start + len(part), part, _is_value(part))
            is_next_word = is_padded and cells and cells[-1].end + 1 == start
            if is_next_word and not (cell.is_value or cells[-1].is_value):
                before = cells.pop()
                cell = _Cell(before.start, cell.end, f"{before.text} {part}".rstrip(" .:"))
            cells.append(cell)
            start = cell.end
    return _Line(number, text, cells)


def _is_value(text: str) -> bool:
    """NaN and a field of stars are values, so that their rows are not passed over."""
    if (number := parse_number(text)) is not None:
        return number == number or bool(re.search(r"(?i)nan|inf|\*\*|^n/?a$", text))
    return bool(_RUN_TOGETHER.fullmatch(text)) or not isinstance(parse_place(text), str)


def _has_values(line: _Line) -> bool:
    """Stars may stand for a row's values, but no banner does."""
    return bool(line.shape) or any(c.is_value for c in line.cells if c.text.count("*") < _BANNER)


def _first_row(lines: list[_Line]) -> int | None:
    """The first of two lines of one shape, or a lone line that is mostly values."""
    for i, (line, after) in enumerate(pairwise([*lines, _Line(0, "", [])])):
        values = sum(line.shape)
        if values and line.shape == after.shape:
            return i
        alone = values > 1 or not after.cells
        if (
            (i or (values == len(line.cells) and not after.shape))
            and alone
            and 2 * values >= len(line.cells) > 0
        ):
            return i
    return next((i for i, line in enumerate(lines) if i and line.shape), None)


def _header_lines(above: list[_Line]) -> list[_Line]:
    """The lines of text just over the rows. A blank line or a rule parts them from a title."""
    upwards = above[::-1]
    while upwards and not upwards[0].cells:
        upwards.pop(0)
    lines = takewhile(lambda line: line.cells and line.text.strip("* "), upwards)
    return [line for line in lines if not all(cell.is_value for cell in line.cells)][::-1]


class _Columns:
    def __init__(self, path: Path, lines: list[_Line]) -> None:
        self.path = path
        sample = list(takewhile(lambda line: line.shape, lines))
        self.shape = Counter(line.shape for line in sample).most_common(1)[0][0]
        usual = [line.cells for line in sample if line.shape == self.shape]
        self.spans = [
            _Cell(min(cell.start for cell in cells), max(cell.end for cell in cells), "")
            for cells in list(zip(*usual, strict=False))[: len(self.shape)]
        ]
        self.are_aligned = all(left.end <= right.start for left, right in pairwise(self.spans))

    def is_row(self, line: _Line) -> bool:
        """A damaged row is still a row, so that it fails the run and is not passed over."""
        wanted, cells = sum(self.shape), line.cells
        found = sum(c.is_value for c, is_value in zip(cells, self.shape, strict=False) if is_value)
        if not cells or line.text.lstrip().startswith("#"):
            return False
        under = self.are_aligned and all(len(self._under(cell)) == 1 for cell in cells)
        starts_alike = self.shape[0] and cells[0].is_value
        return bool(
            starts_alike
            or (found >= 0.7 * wanted and len(line.shape) <= len(self.shape) + 1)
            or (under and line.shape and cells[0].is_value == self.shape[0])
            or (under and len(cells) == len(self.shape) > 2)
        )

    def rows(self, lines: list[_Line], headers: list[_Line], *, whole: bool) -> Iterator[Row]:
        heads, between = {line.text.strip() for line in headers}, list[_Line]()
        for line in lines:
            if line.text.strip() in heads or not self.is_row(line):
                between.append(line)
                continue
            texts = [other for other in between if other.cells]
            remarks = [other for other in texts if other.text.lstrip()[0] != "#"]
            stands_apart = not all(other.cells for other in between)
            if remarks and not whole and (stands_apart or line.shape != self.shape):
                return
            new_page = any(other.text.strip() in heads for other in texts)
            doubtful = [] if new_page else [t for t in texts if self._may_head(t, line, headers)]
            if not whole or (stands_apart and not new_page):
                doubtful += remarks
            for other in doubtful[:1]:
                raise InputError(
                    f"{self.path.name}, line {other.number}: '{other.text.strip()[:40]}' "
                    "stands between rows; let `from` and `until` enclose one table"
                )
            between.clear()
            yield line.number, self._placed(line)

    def _may_head(self, line: _Line, row: _Line, headers: list[_Line]) -> bool:
        """As opposed to a warning or a comment, under which the same table goes on."""
        words, known = line.text.lstrip("# ").split(), {w for h in headers for w in h.text.split()}
        fits = len(row.text.split()) - len(words) in (0, 1) and not line.shape
        is_remark = words[:1] and words[0].endswith(":")
        return bool(fits and not is_remark and (known & set(words) or line.text.lstrip()[0] != "#"))

    def _under(self, cell: _Cell) -> list[int]:
        return [i for i, span in enumerate(self.spans) if cell.overlap(span) > 0]

    def _placed(self, line: _Line) -> list[str]:
        texts, count = [cell.text for cell in line.cells], len(self.shape)
        if line.shape == self.shape:
            return texts
        inside = [cell for cell in line.cells if cell.start < self.spans[-1].end]
        if self.are_aligned and all(len(self._under(cell)) == 1 for cell in inside):
            placed = [" ".join(c.text for c in inside if c.overlap(s) > 0) for s in self.spans]
            return placed + texts[len(inside) :]
        if len(texts) == count or (line.shape[:count] == self.shape and not self.are_aligned):
            return texts
        raise InputError(
            f"{self.path.name}, line {line.number}: the row has {len(texts)} fields that do not "
            f"stand under the table's {count} columns; end the block before it with `until`"
        )

    def titles(self, headers: list[_Line], width: int) -> list[list[str]]:
        """For each column, its part of each line of the header."""
        titles: list[list[str]] = [[] for _ in range(width)]
        for line in headers:
            for column, words in self._heads(re.sub(r"^(\s*)[#%]", r"\1 ", line.text), width):
                titles[column].append(words)
        return titles

    def _heads(self, text: str, width: int) -> list[tuple[int, str]]:
        phrases, words = (
            [_Cell(*match.span(), match[0]) for match in re.finditer(pattern, text)]
            for pattern in (_PHRASE, r"\S+")
        )
        count, are_apart = len(self.spans), all(len(self._under(p)) < 2 for p in phrases)
        if len(words) > count and words[0].text.endswith(":") and len(phrases) == 1:
            return list(enumerate(word.text for word in words[-count:]))  # `ITEM: ATOMS id x y`
        # A header that starts beyond a column of names does not head that column.
        from_the_first = (
            self.shape[0] or not (self.are_aligned and words) or words[0].start < self.spans[0].end
        )
        is_placed = self.are_aligned and are_apart and any(map(self._under, phrases))
        for cells in (phrases, words) if from_the_first else ():
            if len(cells) in (width, count) and (
                not is_placed or (cells is phrases and len(cells) == width)
            ):
                return [(i, cell.text) for i, cell in enumerate(cells)]
        return self._placed_heads(phrases, words, width) if self.are_aligned else []

    def _placed_heads(
        self, phrases: list[_Cell], words: list[_Cell], width: int
    ) -> list[tuple[int, str]]:
        count = len(self.spans)
        heads: dict[int, list[str]] = {}
        beyond = iter(range(count, width))
        for phrase in phrases:
            if len(self._under(phrase)) > 1:
                heads |= self._parted([word for word in words if word.overlap(phrase) > 0])
                continue
            column = max(range(count), key=lambda i: phrase.overlap(self.spans[i]))
            if phrase.start > self.spans[-1].end and (count - 1 in heads or width > count):
                column = next(beyond, -1)
            heads.setdefault(column, []).append(phrase.text)
        return [(column, " ".join(parts)) for column, parts in heads.items() if column >= 0]

    def _parted(self, words: list[_Cell]) -> dict[int, list[str]]:
        """Words one space apart head a column only as far as they share an edge with it."""
        heads = {}
        for i, span in enumerate(self.spans):
            left = self.spans[i - 1].end if i else 0
            before = [word for word in words if left <= word.start and word.end <= span.end + 1]
            if before and abs(before[-1].end - span.end) <= 1:
                heads[i] = [word.text for word in before]
            elif starting := [word.text for word in words if abs(word.start - span.start) <= 1]:
                heads[i] = starting
        return heads


def _named(titles: list[list[str]], expected: Collection[str], path: Path) -> list[str] | None:
    """A column answers to its whole title, or to any lines of it in turn, less a unit."""
    header = [" ".join(parts) for parts in titles]
    whole = list(header)
    for name in expected:
        key = header_key(name)
        found = [i for i, title in enumerate(whole) if header_key(title) == key] or [
            i for i, parts in enumerate(titles) if key in _spellings(parts)
        ]
        if len(found) > 1:
            raise InputError(
                f"{path.name}: '{name}' heads several columns ({listing([whole[i] for i in found])}"
                "); give a whole title, or the column's position"
            )
        for column in found:
            header[column] = name
    return header if any(header) else None


def _spellings(parts: list[str]) -> set[str]:
    joined = {" ".join(parts[i:k]) for k in range(len(parts) + 1) for i in range(k)}
    return {header_key(t) for text in joined for t in (text, re.sub(r"\s*[(\[].*", "", text))}
