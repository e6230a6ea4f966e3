"""Where the columns of a program's results lie. This is the one place that picks a layout.

A file that names its own columns (GROMACS, OpenFOAM) is read as it says. Next comes the plain
reading, with a separator and one line of names. A report is read by what stands under what.
"""

import re
from collections.abc import Callable, Collection
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

from sobolrep import limits
from sobolrep.errors import InputError, RunFailed, with_stop
from sobolrep.files.aligned import AlignedTable
from sobolrep.files.numbers import is_number
from sobolrep.files.openfoam import openfoam_table
from sobolrep.files.pages import FORTRAN_PAGE, Break, Course, Header, is_page_mark
from sobolrep.files.splitting import ANY_GAP, WIDE_GAP, is_rule
from sobolrep.files.tables import Table, TableFile
from sobolrep.files.text_table import TableLines
from sobolrep.files.xvg import xvg_table

Result = TypeVar("Result")

_DELIMITERS = (";", "|", ",")
_LINES_TO_THE_HEADER = 20
_END = re.compile(r"\W*end\b|\s*\[", re.IGNORECASE)  # or the start of another section


class ResultFile:
    """A file that holds one table."""

    def __init__(self, path: Path) -> None:
        self._file = TableFile(path, limits.RESULT_FILE_BYTES, limits.RESULT_LINES)
        self._texts: dict[TableLines, _ResultText] = {}

    def read(
        self, names: Collection[str], cells: Collection[str], use: Callable[[Table], Result]
    ) -> Result:
        """What `use` makes of the table. If it raises for the plain reading, a report is tried.

        The `names` of columns, and `cells` that are looked for, tell the file's code page.
        """
        if not self._file.is_text:
            return use(self._file.table(names))
        return self._text([*names, *cells]).read(names, use)

    def table(self, names: Collection[str], cells: Collection[str]) -> Table:
        """Of a file that is no report."""
        if not self._file.is_text:
            return self._file.table(names)
        text = self._text([*names, *cells])
        return text.self_described or text.plain.table(names)

    def _text(self, words: Collection[str]) -> "_ResultText":
        plain = self._file.text(words)
        return self._texts.setdefault(plain, _ResultText(plain))


class _ResultText:
    def __init__(self, plain: TableLines) -> None:
        self.plain = plain

    def read(self, names: Collection[str], use: Callable[[Table], Result]) -> Result:
        if self.self_described:
            return use(self.self_described)
        try:
            return use(self._plain_table(names))
        except (InputError, RunFailed) as error:
            plain_error = error
        try:
            if (names or self._has_pages) and all(map(self._printed.may_have, names)):
                return use(self._printed.table(names))
        except (InputError, RunFailed) as error:
            if "`until`" in str(error) or self._has_pages:
                raise
        raise self._with_advice(plain_error, names)

    def _with_advice(self, error: Exception, names: Collection[str]) -> Exception:
        """A name that the header lacks, or that comes again, suggests a log of several parts."""
        lines, name = self.plain.lines, next(iter(names), "")
        found = (
            i for i, line in enumerate(lines, start=1) if name in line and name in line.split()
        )
        places = list(islice(found, 2))
        if isinstance(error, RunFailed):
            is_likely = f"has no column '{name}'" in error.detail and bool(places)
        else:
            is_likely = len(places) > 1 or any(place > _LINES_TO_THE_HEADER for place in places)
        if not (is_likely or self._has_pages or (len(lines) > limits.STRAY_LINES and not places)):
            return error
        advice = "If the table is one part of the file, say where it starts with `from`"
        if places:
            advice += f"; '{name}' stands in line {places[0]:,}"
        if isinstance(error, RunFailed):
            return RunFailed(error.cause, f"{with_stop(error.detail)} {advice}")
        return InputError(f"{with_stop(str(error))} {advice}")

    def _plain_table(self, names: Collection[str]) -> Table:
        table = self.plain.table(names, needs_all_names=False)
        if table.separator in (WIDE_GAP, ANY_GAP) and self._has_pages:
            # A page's title may have as many words as a row has cells.
            raise InputError(f"{table.path.name} has page breaks, or its header comes again")
        if names and table.separator == ANY_GAP and table.header and table.header[0]:
            # Its words then match the cells in number only by chance, as over R's coefficients.
            _, heading = self.plain.best_heading(names)
            first_cell = next((cells[0] for _, cells in table.rows()), "0")
            if not is_number(first_cell) and self.plain.leaves_first_column_bare(heading):
                raise InputError(f"the header of {table.path.name} does not stand over its columns")
        return table

    @cached_property
    def self_described(self) -> Table | None:
        path, lines = self.plain.path, self.plain.lines
        return xvg_table(path, lines) or openfoam_table(path, lines)

    @cached_property
    def _has_pages(self) -> bool:
        """Whether a page starts between two rows."""
        lines = self.plain.lines
        try:
            table = self.plain.table((), needs_all_names=False)
        except InputError:
            return any("\f" in line for line in lines)
        start = table.first_line - 1
        heads = {line.strip() for line in lines[max(start - 3, 0) : start] if not is_rule(line)}
        is_indented = all(line[:1] in " " for line in lines[start : start + 2])
        is_after_blank = has_title = has_break = False
        for line in islice(lines, start, None):
            text = line.strip()
            is_word = text[:1].isalpha()
            is_header = has_title and text in heads
            is_new_page = "\f" in line or (is_indented and FORTRAN_PAGE.match(line))
            if is_new_page or (is_after_blank and is_word and is_page_mark(text)):
                has_break = True
            if text and (is_header or (has_break and not is_page_mark(text))):
                return True
            has_title = has_title or (is_after_blank and is_word and text not in heads)
            is_after_blank = not text
        return False

    @cached_property
    def _printed(self) -> AlignedTable:
        plain = self.plain
        return AlignedTable(plain.path, plain.lines, 1, whole=True, most_strays=limits.STRAY_LINES)


def table_in_block(
    path: Path, lines: list[str], first_line: int, page_head: Collection[str], *, whole: bool
) -> TableLines | AlignedTable:
    """If the lines are not `whole`ly one table, it ends where its rows do."""
    for mark in _DELIMITERS:
        start = _start_of_delimited(lines, mark)
        if start is not None:
            end = len(lines) if whole else _end_of_delimited(path, lines, first_line, start, mark)
            return TableLines(path, lines[:end], first_line)
    return AlignedTable(path, lines, first_line, whole=whole, page_head=page_head)


def _start_of_delimited(lines: list[str], mark: str) -> int | None:
    for i, (line, after) in enumerate(pairwise(lines[:_LINES_TO_THE_HEADER])):
        if i and mark not in line and all(map(is_number, line.split() or [""])):
            return None  # a table of spaces has begun
        if 0 < line.count(mark) == after.count(mark) and any(map(is_number, after.split(mark))):
            return i
    return None


def _end_of_delimited(path: Path, lines: list[str], first_line: int, start: int, mark: str) -> int:
    """At the first line without the mark. Raises InputError if rows seem to go on after it."""
    course, end = Course(), start
    while end < len(lines) and mark in lines[end]:
        if end > start:
            course.add(lines[end].partition(mark)[0])
        end += 1
    header: Header = "lacking"
    titles: list[tuple[int, str]] = []
    for number, line in enumerate(islice(lines, end, end + _LINES_TO_THE_HEADER), first_line + end):
        if line.count(mark) != lines[start].count(mark):
            if _END.match(line):
                break
            titles.append((number, line))
        elif line.strip() == lines[start].strip():
            header = "same"
        elif any(map(is_number, line.split(mark))):
            titles = [title for title in titles if title[1].strip()] or titles
            is_paged = any("\f" in text or is_page_mark(text) for _, text in titles)
            gap = Break(path, titles, is_paged, header, is_running_head=lambda _: False)
            if gap.goes_on(course, line.partition(mark)[0]):
                raise gap.unclear()
            break
        else:
            break  # another header
    return end
