"""Read a table as programs print it in reports: in columns of spaces, among lines of text.

The first rows show the columns. Other rows and the header's words are placed by what they stand
under, so a header may take several lines, and a row may end early or with a remark.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, pairwise, takewhile
from pathlib import Path

from sobolrep.errors import InputError, listing
from sobolrep.files.headers import header_key
from sobolrep.files.pages import FORTRAN_PAGE, Break, Course, Header, is_page_mark, title_key
from sobolrep.files.printed_columns import PrintedColumns
from sobolrep.files.printed_lines import Line, printed_line
from sobolrep.files.rows import Table, kept_if_small
from sobolrep.files.splitting import Row

_SAMPLED_ROWS, _SAMPLED_CHARACTERS = 200, 2_000_000
_MOST_LINES_ABOVE = 20_000  # in which the first row is looked for
_LONGEST_BREAK = 200  # lines of text, after which a table has ended
_PAGE_HEAD = 20  # lines


class AlignedTable:
    """If the lines are not `whole`ly one table, it ends where its rows do.

    `page_head` has the first lines of the page on which these lines start.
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
        self.path, self._texts, self._first_line = path, texts, first_line
        self._whole, self._page_head, self._most_strays = whole, page_head, most_strays
        self._doubt = ""
        start = _first_row(islice(self._lines(0), _MOST_LINES_ABOVE))
        if start is None:
            raise InputError(f"{path.name} has no rows of numbers from line {first_line} on")
        sampled = min(_SAMPLED_ROWS, 2 + _SAMPLED_CHARACTERS // len(texts[start]))
        self._columns = PrintedColumns(path, islice(self._lines(start), sampled))
        while start > 1 and self._is_spoilt_row(self._line(start - 1)):
            start -= 1
        self._start = start
        self._headers = _header_lines(list(islice(self._lines(0), start)))

    def may_have(self, name: str) -> bool:
        """A quick look at the header, which spares reading the rows of the wrong table."""
        words = header_key(" ".join(line.text for line in self._headers))
        return all(word in words for word in header_key(name).split())

    def table(self, expected: Collection[str]) -> Table:
        table, titles = self._unnamed
        return replace(table, header=_named(titles, expected, self.path))

    @cached_property
    def _unnamed(self) -> tuple[Table, list[list[str]]]:
        rows = kept_if_small(self._rows, self._texts)
        width = max((len(cells) for _, cells in rows()), default=0)
        if not width:
            raise InputError(f"{self.path.name} has no table from line {self._first_line} on")

        def padded() -> Iterator[Row]:
            return ((number, cells + [""] * (width - len(cells))) for number, cells in rows())

        first, *others = islice(rows(), 2)
        doubt = self._doubt if others else self._doubt or self._doubt_of_lone_row()
        table = Table(self.path, None, width, " ", padded, first[0], doubt=doubt)
        return table, self._columns.titles(self._headers, width)

    def _line(self, position: int) -> Line:
        return printed_line(self._first_line + position, self._texts[position])

    def _lines(self, start: int) -> Iterator[Line]:
        return map(self._line, range(start, len(self._texts)))

    def _is_spoilt_row(self, line: Line) -> bool:
        return line.has_values and self._columns.is_row(line)

    def _rows(self) -> Iterator[Row]:
        course, between, strays = Course(), list[Line](), 0
        position = self._start
        while position < len(self._texts):
            cells = None if between else self._columns.plain_row(self._texts[position])
            if cells is None or self._texts[position].strip() in self._heads:
                strays = self._counted(strays)
                line = self._line(position)
                if not self._is_row(line, after_row=not between) or self._is_title(line, between):
                    between.append(line)
                    position += 1
                    if not self._whole and len(between) > _LONGEST_BREAK and _remarks(between[-9:]):
                        return
                    continue
                if _remarks(between) and line.shape != self._columns.shape:
                    title = self._rest_of_page_head(position)
                    between += title
                    position += len(title)
                    line = self._line(position)
                if between and not self._goes_on(between, line, course):
                    return
                between, cells = [], self._columns.placed(line)
            course.add(cells[0])
            yield self._first_line + position, cells
            position += 1

    def _doubt_of_lone_row(self) -> str:
        """A title such as `STEP 5 TIME 7` passes for a table of one row."""
        if any(self._columns.heads_several(line) for line in self._headers[-1:]):
            return ""
        for line, after in pairwise(islice(self._lines(self._start + 1), _PAGE_HEAD)):
            if line.shape and line.shape == after.shape != self._columns.shape:
                return (
                    f"line {self._first_line + self._start} alone is taken for the table, and "
                    f"rows follow in line {line.number}. If it is a title, start the block later."
                )
        return ""

    def _counted(self, strays: int) -> int:
        if self._most_strays is not None and strays >= self._most_strays:
            raise InputError(
                f"{self.path.name} has over {strays:,} lines that are not plain rows of one table; "
                "let `from` and `until` enclose the table"
            )
        return strays + 1

    def _is_row(self, line: Line, *, after_row: bool) -> bool:
        if line.text.strip() in self._heads or not self._columns.is_row(line):
            return False
        if line.shape == self._columns.shape:  # as "Page 2" has under rows like "J6 8.8"
            return not line.has_page_number or (after_row and not line.starts_page)
        return not self._starts_page(line) and not line.has_page_number

    def _is_title(self, line: Line, between: list[Line]) -> bool:
        """At the top of a page, `PLUME 2.1` may pass for a row. It takes two signs to tell."""
        if not (between or line.starts_page) or self._columns.plain_row(line.text) is not None:
            return False
        recent = between[-_PAGE_HEAD:]
        if self._repeats_header(recent) or line.cells[0].is_value:
            return False
        after = islice(self._lines(line.number - self._first_line + 1), _PAGE_HEAD)
        words = list(takewhile(lambda other: not other.shape, after))
        signs = [
            any(map(self._starts_page, [*recent, line])),
            not self._columns.stand_over(line),
            self._repeats_header(words) or self._is_running_head(line.text),
        ]
        return sum(signs) >= 2

    def _starts_page(self, line: Line) -> bool:
        """By a form feed, or by Fortran's 1 in a first column that the rows leave free."""
        is_free = self._columns.spans[0].start > 0
        return line.starts_page or (is_free and bool(FORTRAN_PAGE.match(line.text)))

    def _rest_of_page_head(self, position: int) -> list[Line]:
        """A title with numbers in it may pass for a damaged row, but the header follows it."""
        lines = islice(self._lines(position), _PAGE_HEAD)
        head = list(takewhile(lambda line: line.shape != self._columns.shape, lines))
        has_row = len(head) < min(_PAGE_HEAD, len(self._texts) - position)
        return head if has_row and self._repeats_header(head) else []

    def _goes_on(self, between: list[Line], row: Line, course: Course) -> bool:
        """Whether a row after these lines is of the same table. Raises InputError if unclear."""
        texts = [line for line in between if line.cells and line.text.strip() not in self._heads]
        remarks, repeats_header = _remarks(texts), self._repeats_header(between)
        stands_apart = not all(line.cells for line in between)
        is_paged = row.starts_page or any(
            self._starts_page(line) or is_page_mark(line.text) for line in between
        )
        is_alike = row.shape == self._columns.shape
        if remarks and not self._whole and (stands_apart or is_paged or not is_alike):
            if not (is_alike or repeats_header):
                return False
            gap = Break(
                self.path,
                [(line.number, line.text) for line in remarks],
                is_paged=is_paged,
                header=self._header_after(between, row),
                is_running_head=self._is_running_head,
            )
            goes_on = gap.goes_on(course, row.cells[0].text)
            self._doubt = self._doubt or gap.doubt
            return goes_on
        unexplained = []
        if not (repeats_header or is_paged):
            unexplained += [line for line in texts if self._may_head(line, row)]
        if not self._whole or (stands_apart and not (repeats_header or is_paged)):
            unexplained += remarks
        if is_paged and self._header_after(between, row) == "other":
            unexplained += remarks
        if unexplained:
            line = unexplained[0]
            raise InputError(
                f"{self.path.name}, line {line.number}: '{line.text.strip()[:40]}' "
                "stands between rows; let `from` and `until` enclose one table"
            )
        return True

    @cached_property
    def _heads(self) -> set[str]:
        return {line.text.strip() for line in self._headers}

    @cached_property
    def _column_heads(self) -> set[str]:
        """The header without any title that stands right over it."""
        lines = [line for line in self._headers if self._columns.heads_several(line)]
        under_heading = [line for line in lines if line.number > self._first_line]
        return {line.text.strip() for line in under_heading or lines or self._headers[-1:]}

    def _repeats_header(self, lines: list[Line]) -> bool:
        texts = {line.text.strip() for line in lines}
        return bool(self._column_heads) and self._column_heads <= texts

    def _header_after(self, between: list[Line], row: Line) -> Header:
        if self._repeats_header(between):
            return "same"
        over_row = [line for line in _header_lines(between) if not is_page_mark(line.text)]
        if not between[-1].text.strip():  # a title rather than a header, if it is in one piece
            parted = [line for line in over_row if "  " in line.text.strip()]
            over_row = [line for line in parted if not self._is_running_head(line.text)]
        if any(self._columns.heads_several(line) or self._may_head(line, row) for line in over_row):
            return "other"
        is_headed = any(not line.shape for line in self._headers)
        return "lacking" if is_headed and self._columns.stand_over(row) else "never"

    def _is_running_head(self, text: str) -> bool:
        """Whether another page has this line too."""
        return self._titles[title_key(text)] > 1

    @cached_property
    def _titles(self) -> Counter[str]:
        """The lines over the table, and those at the top of each later page."""
        titles = Counter({title_key(t) for t in (*self._page_head, *self._texts[: self._start])})
        room = 0
        for text in islice(self._texts, self._start, None):
            if "\f" in text or FORTRAN_PAGE.match(text) or not text.strip():
                room = _PAGE_HEAD
            if room and self._columns.plain_row(text) is None:
                titles[title_key(text)] += 1
            room = max(room - 1, 0)
        return titles

    def _may_head(self, line: Line, row: Line) -> bool:
        """As opposed to a warning or a comment, under which the same table goes on."""
        words = line.text.lstrip("# ").split()
        known = {word for header in self._headers for word in header.text.split()}
        fits = len(row.text.split()) - len(words) in (0, 1) and not line.shape
        is_remark = is_page_mark(line.text) or (words and words[0].endswith(":"))
        return bool(fits and not is_remark and (known & set(words) or not line.is_comment))


def _remarks(lines: list[Line]) -> list[Line]:
    return [line for line in lines if line.cells and not line.is_comment]


def _first_row(lines: Iterator[Line]) -> int | None:
    """The first of two lines of one shape, or a lone line that is mostly values."""
    first_with_values = None
    for i, (line, after) in enumerate(pairwise(chain(lines, [Line(0, "", [])]))):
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
        if i and values and first_with_values is None:
            first_with_values = i
    return first_with_values


def _header_lines(above: list[Line]) -> list[Line]:
    """The lines of text just over the rows. A blank line or a rule parts them from a title."""
    upwards = above[::-1]
    while upwards and not upwards[0].cells:
        upwards.pop(0)
    lines = takewhile(lambda line: line.cells and line.text.strip("* "), upwards)
    return [line for line in lines if not all(cell.is_value for cell in line.cells)][::-1]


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
