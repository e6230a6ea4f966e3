"""The header of a printed table: which lines it is, where it comes again, and what it names."""

import re
from collections.abc import Collection
from itertools import takewhile
from pathlib import Path

from sobolrep.errors import InputError, listing
from sobolrep.files.headers import header_key
from sobolrep.files.pages import is_page_mark
from sobolrep.files.printed_columns import PrintedColumns
from sobolrep.files.printed_lines import Line


class PrintedHeader:
    def __init__(self, above: list[Line], columns: PrintedColumns) -> None:
        """`above` are all the lines before the first row, from the start of the block."""
        self.lines = header_lines(above)
        self._texts = {line.text.strip() for line in self.lines}
        # A title may stand right over the columns' names, or be the block's own first line.
        naming = [line for line in self.lines if columns.heads_several(line)]
        below_the_start = [line for line in naming if line.number > above[0].number]
        self._naming_texts = {
            line.text.strip() for line in below_the_start or naming or self.lines[-1:]
        }

    def has_line(self, text: str) -> bool:
        return text.strip() in self._texts

    def has_words_of(self, name: str) -> bool:
        words = header_key(" ".join(line.text for line in self.lines))
        return all(word in words for word in header_key(name).split())

    def comes_again_in(self, lines: list[Line]) -> bool:
        """Whether these lines hold all those that name the columns."""
        texts = {line.text.strip() for line in lines}
        return bool(self._naming_texts) and self._naming_texts <= texts

    def may_be_another(self, line: Line, row: Line) -> bool:
        """Whether `line` may be a header over `row`, rather than a warning or a comment."""
        words = line.text.lstrip("# ").split()
        names_each_cell = len(row.text.split()) - len(words) in (0, 1)  # all, or all but one
        if line.shape or not names_each_cell or is_page_mark(line.text):
            return False
        if words and words[0].endswith(":"):  # as in "Warning: slow"
            return False
        own_words = {word for own in self.lines for word in own.text.split()}
        return not line.is_comment or bool(own_words.intersection(words))


def header_lines(above: list[Line]) -> list[Line]:
    """The lines of text just over the rows. A blank line or a rule parts them from a title."""
    upwards = above[::-1]
    while upwards and not upwards[0].cells:
        upwards.pop(0)
    lines = takewhile(lambda line: line.cells and line.text.strip("* "), upwards)
    return [line for line in lines if not all(cell.is_value for cell in line.cells)][::-1]


def names_of_columns(
    titles: list[list[str]], expected: Collection[str], path: Path
) -> list[str] | None:
    """Each column's title, or the `expected` name that stands for it. None if none has a title.

    `titles` has each column's part of each line of the header. A name stands for a whole title, or
    else for some lines of it that follow each other, with or without a unit.
    """
    whole = [" ".join(parts) for parts in titles]
    names = list(whole)
    for name in expected:
        key = header_key(name)
        found = [i for i, title in enumerate(whole) if header_key(title) == key]
        if not found:
            found = [i for i, parts in enumerate(titles) if key in _spellings(parts)]
        if len(found) > 1:
            raise InputError(
                f"{path.name}: '{name}' heads several columns ({listing([whole[i] for i in found])}"
                "); give a whole title, or the column's position"
            )
        if found:
            names[found[0]] = name
    return names if any(names) else None


def _spellings(parts: list[str]) -> set[str]:
    joined = {" ".join(parts[start:end]) for end in range(len(parts) + 1) for start in range(end)}
    without_units = {re.sub(r"\s*[(\[].*", "", text) for text in joined}
    return set(map(header_key, joined | without_units))
