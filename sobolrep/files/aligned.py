"""Read a table as programs print it in reports: in columns of spaces, among lines of text.

The first rows show the columns (`printed_columns.py`), and the text over them is the header
(`printed_header.py`). Other rows and the header's words are placed by what they stand under, so a
header may take several lines, and a row may end early or with a remark. Where text comes between
rows, `interruptions.py` decides whether the table goes on.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.interruptions import PAGE_HEAD, Interruptions, remarks_among
from sobolrep.files.pages import Course
from sobolrep.files.printed_columns import PrintedColumns
from sobolrep.files.printed_header import PrintedHeader, names_of_columns
from sobolrep.files.printed_lines import Line, Printout
from sobolrep.files.rows import Table, kept_if_small
from sobolrep.files.splitting import Row

_SAMPLED_ROWS, _SAMPLED_CHARACTERS = 200, 2_000_000
_MOST_LINES_ABOVE = 20_000  # in which the first row is looked for
# A table has ended after so many lines that are no rows, if a remark is among the last few.
_LONGEST_BREAK, _LAST_FEW = 200, 9


class AlignedTable:
    """With `whole`, all the lines are one table. Otherwise the table ends where its rows do.

    `page_head` has the first lines of the page on which these lines start. A file that has more
    than `most_strays` lines that are not plain rows is refused, since those are slow to read.
    """

    def __init__(
        self,
        path: Path,
        texts: Sequence[str],
        first_line: int,
        *,
        whole: bool,
        page_head: Collection[str] = (),
        most_strays: int | None = None,
    ) -> None:
        self.path, self._whole, self._most_strays = path, whole, most_strays
        self._printout = printout = Printout(texts, first_line)
        start = _first_row(printout.lines(0, _MOST_LINES_ABOVE))
        if start is None:
            raise InputError(f"{path.name} has no rows of numbers from line {first_line} on")
        sampled = min(_SAMPLED_ROWS, 2 + _SAMPLED_CHARACTERS // len(texts[start]))
        self._columns = PrintedColumns(path, printout.lines(start, sampled))
        while start > 1 and self._is_damaged_row(printout.line(start - 1)):
            start -= 1
        self._start = start
        self._header = PrintedHeader(list(printout.lines(0, start)), self._columns)
        self._interruptions = Interruptions(
            path, printout, start, self._columns, self._header, page_head, whole
        )

    def may_have(self, name: str) -> bool:
        """A quick look at the header, which spares reading the rows of the wrong table."""
        return self._header.has_words_of(name)

    def table(self, expected: Collection[str]) -> Table:
        table, titles = self._unnamed
        return replace(table, header=names_of_columns(titles, expected, self.path))

    @cached_property
    def _unnamed(self) -> tuple[Table, list[list[str]]]:
        """The rows, and each column's part of each line of the header."""
        rows = kept_if_small(self._rows, self._printout.texts)
        width = max((len(cells) for _, cells in rows()), default=0)
        if not width:
            first_line = self._printout.first_line
            raise InputError(f"{self.path.name} has no table from line {first_line} on")

        def padded() -> Iterator[Row]:
            return ((number, cells + [""] * (width - len(cells))) for number, cells in rows())

        (first_number, _), *others = islice(rows(), 2)
        doubt = self._interruptions.doubt
        if not (doubt or others):
            doubt = self._doubt_of_lone_row()
        table = Table(self.path, None, width, " ", padded, first_number, doubt=doubt)
        return table, self._columns.titles(self._header.lines, width)

    def _is_damaged_row(self, line: Line) -> bool:
        return line.has_values and self._columns.is_row(line)

    def _rows(self) -> Iterator[Row]:
        printout, columns, interruptions = self._printout, self._columns, self._interruptions
        course, position, strays = Course(), self._start, 0
        between: list[Line] = []  # the lines since the latest row
        while position < len(printout.texts):
            text = printout.texts[position]
            cells = None if between else columns.plain_row(text)
            if cells is None or self._header.has_line(text):
                strays += 1
                self._check_strays(strays)
                line = printout.line(position)
                if not interruptions.is_row(position, line, between):
                    between.append(line)
                    position += 1
                    if self._has_ended(between):
                        return
                    continue
                if remarks_among(between) and line.shape != columns.shape:
                    page_head = interruptions.rest_of_page_head(position)
                    between += page_head
                    position += len(page_head)
                    line = printout.line(position)
                if between and not interruptions.goes_on(between, line, course):
                    return
                between, cells = [], columns.placed(line)
            course.add(cells[0])
            yield printout.first_line + position, cells
            position += 1

    def _has_ended(self, between: list[Line]) -> bool:
        if self._whole or len(between) <= _LONGEST_BREAK:
            return False
        return bool(remarks_among(between[-_LAST_FEW:]))

    def _check_strays(self, strays: int) -> None:
        if self._most_strays is not None and strays > self._most_strays:
            raise InputError(
                f"{self.path.name} has over {self._most_strays:,} lines that are not plain rows of "
                "one table; let `from` and `until` enclose the table"
            )

    def _doubt_of_lone_row(self) -> str:
        """A title such as `STEP 5 TIME 7` passes for a table of one row."""
        header, printout = self._header.lines, self._printout
        if header and self._columns.heads_several(header[-1]):
            return ""
        for line, after in pairwise(printout.lines(self._start + 1, PAGE_HEAD)):
            if line.shape and line.shape == after.shape != self._columns.shape:
                return (
                    f"line {printout.first_line + self._start} alone is taken for the table, and "
                    f"rows follow in line {line.number}. If it is a title, start the block later."
                )
        return ""


def _first_row(lines: Iterator[Line]) -> int | None:
    """The position of the first of two lines of one shape, or of a line that is a row by itself.

    If there is neither, it is that of the first line with a value, apart from the block's first.
    """
    first_with_values = None
    for position, (line, after) in enumerate(pairwise(chain(lines, [Line(0, "", [])]))):
        if not line.shape:
            continue
        if line.shape == after.shape or _is_a_row_by_itself(line, after, is_first=position == 0):
            return position
        if position and first_with_values is None:
            first_with_values = position
    return first_with_values


def _is_a_row_by_itself(line: Line, after: Line, *, is_first: bool) -> bool:
    """It must be mostly values. A block's first line is often a title, so it needs more."""
    values = sum(line.shape)
    if is_first and (values < len(line.cells) or after.shape):
        return False
    return 2 * values >= len(line.cells) and (values > 1 or not after.cells)
