"""The columns of a printed table, as its first rows show them, and what stands under each."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.printed_lines import Cell, Line, is_value
from sobolrep.files.splitting import PHRASE


class PrintedColumns:
    def __init__(self, path: Path, lines: Iterator[Line]) -> None:
        self.path = path
        sample = list(takewhile(lambda line: line.shape, lines))
        self.shape = Counter(line.shape for line in sample).most_common(1)[0][0]
        usual = [line.cells for line in sample if line.shape == self.shape]
        self._has_equations = any("=" in cell.text for cell in usual[0])
        self.spans = [
            Cell(min(cell.start for cell in cells), max(cell.end for cell in cells), "")
            for cells in list(zip(*usual, strict=False))[: len(self.shape)]
        ]
        self.are_aligned = all(left.end <= right.start for left, right in pairwise(self.spans))
        self._has_phrases = (False, False) in pairwise(self.shape)  # two words may be one cell

    def is_row(self, line: Line) -> bool:
        """A damaged row is still a row, so that it fails the run and is not passed over."""
        wanted, cells = sum(self.shape), line.cells
        found = sum(c.is_value for c, expected in zip(cells, self.shape, strict=False) if expected)
        if not cells or line.is_comment:
            return False
        if cells[0].text.endswith("=") and not self._has_equations:  # a remark: `max = 3.5`
            return False
        under = self.are_aligned and all(len(self._under(cell)) == 1 for cell in cells)
        starts_alike = self.shape[0] and cells[0].is_value
        return bool(
            starts_alike
            or (found >= 0.7 * wanted and len(line.shape) <= len(self.shape) + 1)
            or (under and line.shape and cells[0].is_value == self.shape[0])
            or (under and len(cells) == len(self.shape) > 2)
        )

    def plain_row(self, text: str) -> list[str] | None:
        """The cells of a line with one word for each column. It is the quick way, for most rows."""
        words = text.split()
        if self._has_phrases or tuple(map(is_value, words)) != self.shape:
            return None
        names = (
            word for word, holds_value in zip(words, self.shape, strict=True) if not holds_value
        )
        is_plain = all(name[0].isalpha() and name.lower() != "page" for name in names)
        return words if is_plain and "*" not in text else None

    def stand_over(self, line: Line) -> bool:
        """Whether the cells of a line stand each in its own column, but for a remark at its end."""
        inside = [cell for cell in line.cells if cell.start < self.spans[-1].end]
        places = [self._under(cell) for cell in inside[: len(self.spans)]]
        return not self.are_aligned or places == [[i] for i in range(len(self.spans))]

    def heads_several(self, line: Line) -> bool:
        """Whether a line of words has names for several columns, as a title has not."""
        words = line.text.lstrip("#% ").split()
        is_parted = len(line.cells) > 1 or len(words) == len(self.spans)
        return is_parted and not line.shape and not line.text.rstrip().endswith(":")

    def _under(self, cell: Cell) -> list[int]:
        return [i for i, span in enumerate(self.spans) if cell.overlap(span) > 0]

    def placed(self, line: Line) -> list[str]:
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

    def titles(self, headers: list[Line], width: int) -> list[list[str]]:
        """For each column, its part of each line of the header."""
        titles: list[list[str]] = [[] for _ in range(width)]
        for line in headers:
            for column, words in self._heads(re.sub(r"^(\s*)[#%]", r"\1 ", line.text), width):
                titles[column].append(words)
        return titles

    def _heads(self, text: str, width: int) -> list[tuple[int, str]]:
        phrases, words = (
            [Cell(*match.span(), match[0]) for match in re.finditer(pattern, text)]
            for pattern in (PHRASE, r"\S+")
        )
        count, are_apart = len(self.spans), all(len(self._under(p)) < 2 for p in phrases)
        if len(words) > count and words[0].text.endswith(":") and len(phrases) == 1:
            return list(enumerate(word.text for word in words[-count:]))  # `ITEM: ATOMS id x y`
        # A header that starts beyond a column of names does not head that column.
        from_the_first = (
            self.shape[0] or not (self.are_aligned and words) or words[0].start < self.spans[0].end
        )
        is_placed = self.are_aligned and are_apart and any(map(self._under, phrases))
        for cells in (phrases, words):
            is_one_each = cells is phrases and len(cells) == width
            if from_the_first and len(cells) in (width, count) and (is_one_each or not is_placed):
                return [(i, cell.text) for i, cell in enumerate(cells)]
        return self._placed_heads(phrases, words, width) if self.are_aligned else []

    def _placed_heads(
        self, phrases: list[Cell], words: list[Cell], width: int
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

    def _parted(self, words: list[Cell]) -> dict[int, list[str]]:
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
