"""Choose how lines of text split into columns: by a separator, or by spaces."""

import re
from collections.abc import Collection
from functools import cached_property, partial
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError, listing
from sobolrep.files.headers import (
    SAMPLED_ROWS,
    Heading,
    Splitting,
    header_key,
)
from sobolrep.files.rows import Table, kept_if_small
from sobolrep.files.splitting import (
    ANY_GAP,
    DELIMITERS,
    PHRASE,
    WHOLE_LINE,
    WIDE_GAP,
    is_rule,
    separators_for,
    split_rows,
    with_quotes_joined,
)

_ROWS_THAT_SHOW_COLUMNS = 3


class TableLines:
    """Lines that hold one table, with a separator or with spaces between its cells."""

    def __init__(self, path: Path, lines: list[str], first_line: int = 1) -> None:
        self.path, self.lines, self.first_line = path, lines, first_line
        self._tables: dict[tuple[str, int, int, int], Table] = {}
        if max(map(len, lines), default=0) > limits.TABLE_LINE_LENGTH:
            raise InputError(
                f"{path}: a line is over the limit of {limits.TABLE_LINE_LENGTH:,} characters for "
                "a table. Write its values one under another."
            )

    def table(self, expected: Collection[str], *, needs_all_names: bool = True) -> Table:
        separator, heading = self.best_heading(expected)
        if separator in (WIDE_GAP, ANY_GAP) and (unclear := self._unclear_names(heading)):
            names = heading.names or []
            doubted = set(map(header_key, names[:unclear]))
            if needs_all_names or doubted.intersection(map(header_key, expected)):
                raise InputError(
                    f"{self.path}, line {heading.line}: the header has {len(names) - 1} names "
                    f"({listing(names[1:])}) where the rows have {heading.width} cells. "
                    "Name every column, with at least two spaces between the names."
                )
            heading = heading._replace(names=[""] * unclear + names[unclear:])
        check_header(self.path, heading, expected)
        key = (separator, heading.line, heading.first_line, heading.width)
        if key not in self._tables:
            first_line, below = heading.first_line, self._line(heading.first_line)
            if heading.names and (is_rule(below) or below.startswith("# ")):
                first_line += 1  # it is no empty cell
            rows = kept_if_small(self._splittings[separator].rows, self.lines)
            self._tables[key] = Table(
                self.path, heading.names, heading.width, separator, rows, first_line, heading.units
            )
        return self._tables[key]

    def best_heading(self, expected: Collection[str]) -> tuple[str, Heading]:
        """With its separator."""
        headings = {
            separator: heading
            for separator, splitting in self._splittings.items()
            if (heading := splitting.heading(expected))
        }
        if not headings:
            raise no_numbers(self.path)
        best = max(headings, key=lambda separator: headings[separator].fit)
        for mark in DELIMITERS:
            if (
                best not in DELIMITERS
                and mark in headings
                and _outruns(headings[mark], headings[best])
            ):
                best = mark
        if best == WIDE_GAP and ANY_GAP in headings:
            best = self._wide_or_any_gap(headings[WIDE_GAP], headings[ANY_GAP])
        whole = headings.get(WHOLE_LINE)
        if (
            whole
            and not whole.names
            and headings[best].width == 1
            and whole.first_line < headings[best].first_line
        ):
            best = WHOLE_LINE  # a first value such as `4.5 m` is no title
        return best, headings[best]

    def leaves_first_column_bare(self, heading: Heading) -> bool:
        """Whether the header stands over the rows, but not over their first cells."""
        header, rows = self._line(heading.line).expandtabs().rstrip(), self._first_rows(heading)
        indent, last_name = len(header) - len(header.lstrip()), header.rfind(" ") + 1
        firsts = [re.match(r"\s*\S+", row) for row in rows]
        is_bare = all(first.end() <= indent for first in firsts if first)
        return is_bare and any(len(row.rstrip()) > last_name for row in rows)

    def _wide_or_any_gap(self, wide: Heading, plain: Heading) -> str:
        """A single space may part two cells, or stand within one."""
        if wide.fit > plain.fit or (wide.names, wide.width) == (plain.names, plain.width):
            return WIDE_GAP
        if wide.width == plain.width and wide.has_row_names and not plain.has_row_names:
            # As many words as cells: they are the names, unless they stand as pandas prints them.
            is_pandas = self.leaves_first_column_bare(wide) and self._stands_over(wide, 1)
            return WIDE_GAP if is_pandas else ANY_GAP
        if wide.width == plain.width:
            return WIDE_GAP
        cells = self._line(wide.line or wide.first_line).split()
        raise InputError(
            f"{self.path}, line {wide.line or wide.first_line}: the table may have {wide.width} "
            f"columns or {plain.width} ({listing(cells)}), since a single space may part two cells "
            "or stand within one. Write it with tabs or commas between the cells."
        )

    def _unclear_names(self, heading: Heading) -> int:
        """How many of the first columns may have the wrong name.

        A name too few is R's way. But the last name may lack, or two may have joined.
        """
        if not heading.has_row_names or '"' in self._line(heading.line):
            return 0
        if self.leaves_first_column_bare(heading):
            return 0
        is_padded = all("  " in row for row in self._first_rows(heading))
        joined = [i for i, name in enumerate(heading.names or (), start=1) if " " in name]
        if is_padded and self._stands_over(heading, 0):
            return heading.width
        return max(joined, default=0)

    def _stands_over(self, heading: Heading, first_column: int) -> bool:
        """Whether each name stands over its own column, from this one on."""
        names = list(PHRASE.finditer(self._line(heading.line).expandtabs()))
        for line in self._first_rows(heading):
            cells = list(PHRASE.finditer(line))[first_column:]
            pairs = zip(names, cells, strict=False)
            if not all(a.start() < b.end() and b.start() < a.end() for a, b in pairs):
                return False
        return True

    def _first_rows(self, heading: Heading) -> list[str]:
        start = heading.first_line - self.first_line
        rows = (line for line in islice(self.lines, start, None) if not is_rule(line))
        return [line.expandtabs() for line in islice(rows, _ROWS_THAT_SHOW_COLUMNS)]

    def _line(self, number: int) -> str:
        position = number - self.first_line
        return self.lines[position] if 0 <= position < len(self.lines) else ""

    @cached_property
    def _splittings(self) -> dict[str, Splitting]:
        lines = with_quotes_joined(self.lines)
        return {
            mark: Splitting(mark, partial(split_rows, self.path, lines, self.first_line, mark))
            for mark in separators_for(lines[:SAMPLED_ROWS])
        }


def _outruns(delimited: Heading, spaced: Heading) -> bool:
    """A closing remark such as `max = 3.5` is no table, with all true rows for its titles."""
    rows_above = spaced.first_line - delimited.first_line
    is_table = delimited.width > 1 and delimited.rows > spaced.rows + 1
    return is_table and rows_above > spaced.rows and not spaced.fit.has_expected_name


def no_numbers(path: Path) -> InputError:
    return InputError(f"{path}: the file has no rows of numbers. Is it the right one?")


def check_header(path: Path, heading: Heading, expected: Collection[str]) -> None:
    if expected and heading.unfit:
        line, names = heading.unfit
        raise InputError(
            f"{path}, line {line}: "
            f"the header has {len(names)} names where the rows have {heading.width} cells. "
            "Name every column, and write NA in each empty cell."
        )
