"""Lines that interrupt the rows of a printed table: the top of a page, a warning, or its end."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.pages import FORTRAN_PAGE, Break, Course, Header, is_page_mark, title_key
from sobolrep.files.printed_columns import PrintedColumns
from sobolrep.files.printed_header import PrintedHeader, header_lines
from sobolrep.files.printed_lines import Line, Printout

PAGE_HEAD = 20  # the most lines from the top of a page to its first row


@dataclass
class Interruptions:
    """Of one table. In the methods, `between` are the lines since its latest row."""

    path: Path
    printout: Printout
    first_row: int  # its position
    columns: PrintedColumns
    header: PrintedHeader
    page_head: Collection[str]  # the first lines of the page on which the printout starts
    whole: bool  # whether the printout must be one table to its end
    doubt: str = ""  # set by `goes_on`, if the table is taken to end where it may not

    def is_row(self, position: int, line: Line, between: list[Line]) -> bool:
        """Whether the line is a row, perhaps a damaged one, and no part of a page's head."""
        if self.header.has_line(line.text) or not self.columns.is_row(line):
            return False
        if line.shape == self.columns.shape:
            # "Page 2" has the shape of a row like "J6 8.8", and a row may say "page 2" too.
            if line.has_page_number and (between or line.starts_page):
                return False
        elif line.has_page_number or self._starts_page(line):
            return False
        return not self._is_title(position, line, between)

    def rest_of_page_head(self, position: int) -> list[Line]:
        """The lines from here to the next whole row, if the header is among them.

        A title with numbers in it may pass for a damaged row, but no header follows such a row.
        """
        lines = list(self.printout.lines(position, PAGE_HEAD))
        head = list(takewhile(lambda line: line.shape != self.columns.shape, lines))
        has_row = len(head) < len(lines)
        return head if has_row and self.header.comes_again_in(head) else []

    def goes_on(self, between: list[Line], row: Line, course: Course) -> bool:
        """Whether a row after these lines is of the same table. Raises InputError if unclear."""
        texts = [line for line in between if line.cells and not self.header.has_line(line.text)]
        remarks, repeats_header = remarks_among(texts), self.header.comes_again_in(between)
        stands_apart = not all(line.cells for line in between)  # by a blank line or a rule
        is_paged = row.starts_page or any(
            self._starts_page(line) or is_page_mark(line.text) for line in between
        )
        is_alike = row.shape == self.columns.shape
        may_end = remarks and not self.whole and (stands_apart or is_paged or not is_alike)
        if may_end:
            if not (is_alike or repeats_header):
                return False
            gap = Break(
                self.path,
                [(line.number, line.text) for line in remarks],
                is_paged=is_paged,
                header=self._header_over(row, between),
                is_running_head=self._is_running_head,
            )
            goes_on = gap.goes_on(course, row.cells[0].text)
            self.doubt = self.doubt or gap.doubt
            return goes_on

        # The table cannot end here, so no line may look like the start of another one.
        is_explained = repeats_header or is_paged
        if not is_explained:
            self._refuse_any([line for line in texts if self.header.may_be_another(line, row)])
        if not self.whole or (stands_apart and not is_explained):
            self._refuse_any(remarks)
        if is_paged and self._header_over(row, between) == "other":
            self._refuse_any(remarks)
        return True

    def _refuse_any(self, lines: list[Line]) -> None:
        if lines:
            raise InputError(
                f"{self.path.name}, line {lines[0].number}: '{lines[0].text.strip()[:40]}' "
                "stands between rows; let `from` and `until` enclose one table"
            )

    def _is_title(self, position: int, line: Line, between: list[Line]) -> bool:
        """At the top of a page, `PLUME 2.1` may pass for a row. It takes two signs to tell."""
        if not (between or line.starts_page) or self.columns.plain_row(line.text) is not None:
            return False
        recent = between[-PAGE_HEAD:]
        if self.header.comes_again_in(recent) or line.cells[0].is_value:
            return False
        below = self.printout.lines(position + 1, PAGE_HEAD)
        words_below = list(takewhile(lambda other: not other.shape, below))
        signs = [
            any(map(self._starts_page, [*recent, line])),
            not self.columns.stand_over(line),
            self.header.comes_again_in(words_below) or self._is_running_head(line.text),
        ]
        return sum(signs) >= 2

    def _starts_page(self, line: Line) -> bool:
        """By a form feed, or by Fortran's 1 in a first column that the rows leave free."""
        is_free = self.columns.spans[0].start > 0
        return line.starts_page or (is_free and bool(FORTRAN_PAGE.match(line.text)))

    def _header_over(self, row: Line, between: list[Line]) -> Header:
        if self.header.comes_again_in(between):
            return "same"
        candidates = [line for line in header_lines(between) if not is_page_mark(line.text)]
        if not between[-1].text.strip():
            # Over a blank line, text in one piece is a title, and so is text that other pages have.
            parted = [line for line in candidates if "  " in line.text.strip()]
            candidates = [line for line in parted if not self._is_running_head(line.text)]
        for line in candidates:
            if self.columns.heads_several(line) or self.header.may_be_another(line, row):
                return "other"
        is_headed = any(not line.shape for line in self.header.lines)
        return "lacking" if is_headed and self.columns.stand_over(row) else "never"

    def _is_running_head(self, text: str) -> bool:
        """Whether another page has this line too."""
        return self._titles[title_key(text)] > 1

    @cached_property
    def _titles(self) -> Counter[str]:
        """Counts the lines over the table, and those at the top of each later page."""
        texts = self.printout.texts
        titles = Counter({title_key(text) for text in (*self.page_head, *texts[: self.first_row])})
        lines_left = 0  # of the head of the latest page
        for text in islice(texts, self.first_row, None):
            if "\f" in text or FORTRAN_PAGE.match(text) or not text.strip():
                lines_left = PAGE_HEAD
            if lines_left and self.columns.plain_row(text) is None:
                titles[title_key(text)] += 1
            lines_left = max(lines_left - 1, 0)
        return titles


def remarks_among(lines: list[Line]) -> list[Line]:
    """Those that are neither blank, nor rules, nor comments."""
    return [line for line in lines if line.cells and not line.is_comment]
