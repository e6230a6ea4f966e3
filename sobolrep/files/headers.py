"""Find a table's header under one way to split its lines, and judge how well that way fits."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple

from sobolrep.files.numbers import is_damaged_number, is_missing, is_number, parse_number
from sobolrep.files.splitting import Quoted, Row
from sobolrep.files.units import are_units

SAMPLED_ROWS = 60
FORMULA_STARTS = ("=", "+", "-", "@")

_SAMPLED_CELLS = 40  # of a row
_WIDE_SAMPLE, _FEWEST_ROWS = 1_000_000, 5  # cells after which these few rows are sample enough
_SHEET_ERROR = re.compile(r"#[¡¿]?([^\W\d_]|[/0.])+[!?]?")


@lru_cache(maxsize=4096)
def header_key(name: str) -> str:
    """A column name without the case and padding that people change."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def is_comment(cells: list[str]) -> bool:
    """A spreadsheet's error, such as #N/A or #ЗНАЧ!, is a missing value instead."""
    first = cells[0]
    return first.startswith("#") and not (
        first.lower() == "#n/a" or (first.isupper() and _SHEET_ERROR.fullmatch(first))
    )


class Likeness(NamedTuple):
    """How much a way to split looks like a table. The fields count in their order."""

    has_expected_name: bool
    score: float  # the share of cells that are numbers, and a half for a header
    tie_break: float


class Heading(NamedTuple):
    fit: Likeness
    names: list[str] | None
    width: int
    first_line: int  # of the rows
    rows: int = 0  # of full width and with a number, in the sample
    line: int = 0  # of the names
    units: list[str] | None = None
    has_row_names: bool = False  # in a first column that has no name, as R writes them
    unfit: Row | None = None  # seems to be the header, but has too few or too many names


class Splitting:
    """The first rows of a file under one separator."""

    def __init__(self, separator: str, rows: Callable[[], Iterator[Row]]) -> None:
        self.separator, self.rows = separator, rows
        self._sample: list[Row] = []
        cell_count = 0
        for row in islice(rows(), SAMPLED_ROWS):
            self._sample.append(row)
            cell_count += len(row[1])
            if cell_count > _WIDE_SAMPLE and len(self._sample) >= _FEWEST_ROWS:
                break
        self._numbers = {line: _numeric_cells(cells) for line, cells in self._sample}
        self._headings: dict[frozenset[int], Heading | None] = {}

    def heading(self, expected: Collection[str]) -> Heading | None:
        """None if no row has a number. Names that stand on the same lines share the work."""
        named = frozenset(
            line for name in expected for line in self._lines_by_key.get(header_key(name), ())
        )
        if named not in self._headings:
            self._headings[named] = self._heading(named)
        return self._headings[named]

    @cached_property
    def _lines_by_key(self) -> dict[str, set[int]]:
        lines = defaultdict(set)
        for line, cells in self._sample:
            for name in set(_names(cells)):
                lines[header_key(name)].add(line)
        return lines

    def _heading(self, named: frozenset[int]) -> Heading | None:
        """`named` are the lines that hold an expected name."""
        numeric = [row for row in self._sample if self._numbers[row[0]] and not is_comment(row[1])]
        if not numeric:
            return None
        width = Counter(len(cells) for _, cells in reversed(numeric)).most_common(1)[0][0]
        full = [row for row in numeric if len(row[1]) == width]
        has_numbered_header = _numbers_the_columns([cells for _, cells in full])
        first_line = full[0][0]
        above = [row for row in self._sample if row[0] < first_line]
        # Values that are missing or damaged from the start keep their places.
        while above and above[-1][0] not in named and _is_spoilt_row(above, full[0][1]):
            first_line = above.pop()[0]
        data = [cells for line, cells in full if line not in named] or [c for _, c in full]

        heading = Heading(Likeness(False, 0, 0), None, width, first_line, len(full))
        if header := self._header(first_line, data, named):
            heading = self._under(heading, *header)
        elif has_numbered_header and first_line == full[0][0]:
            heading = self._under(heading, first_line, _names(full[0][1]))
        elif above and not is_comment(above[-1][1]) and not self._numbers[above[-1][0]]:
            line, last = above[-1]
            if len(last) == width - 1 or (line in named and len(last) > width):
                heading = heading._replace(unfit=above[-1])
        score = self._share_of_numbers(heading) + (0.5 if heading.names is not None else 0)
        tie_break = _tie_break(heading.names, data, self.separator)
        return heading._replace(fit=Likeness(heading.line in named, score, tie_break))

    def _header(self, first_line: int, data: list[list[str]], named: frozenset[int]) -> Row | None:
        """The first line with an expected name, or else the last over the rows but for units."""
        headers = [
            (line, names)
            for line, cells in self._sample
            if (line < first_line or line in named)
            and (names := _as_header(cells, data, self.separator, known=line in named))
        ]
        if known := [header for header in headers if header[0] in named]:
            return known[0]
        if len(headers) > 1:
            (line, names), (next_line, next_names) = headers[-2:]
            if line + 1 == next_line and are_units(next_names, names):
                return line, names
        return headers[-1] if headers else None

    def _under(self, heading: Heading, line: int, names: list[str]) -> Heading:
        heading = heading._replace(
            names=names,
            width=len(names),
            first_line=line + 1,
            line=line,
            has_row_names=len(names) > len(dict(self._sample)[line]),
        )
        below = next((row for row in self._sample if row[0] > line), None)
        if below and not is_comment(below[1]) and are_units(below[1], names):
            return heading._replace(first_line=below[0] + 1, units=below[1])
        return heading

    def _share_of_numbers(self, heading: Heading) -> float:
        body = [r for r in self._sample if r[0] >= heading.first_line and not is_comment(r[1])]
        shares = [
            self._numbers[line] / min(heading.width, _SAMPLED_CELLS)
            for line, cells in body
            if len(cells) >= heading.width
        ]
        return round(sum(shares) / max(len(body), 1), 2)


def _tie_break(header: list[str] | None, data: list[list[str]], separator: str) -> float:
    """Settles whether `1,5` or `1 250` is one number or two, where both readings fit as well."""
    if data[0][0].endswith(","):
        return -1  # in `1, 2.500` the comma parts the cells, and is no decimal mark
    if len(data[0]) == 1:
        return 2 if header and ", " in header[0] else 0  # a name like "Flow, m3"
    firsts = [cells[0] for cells in data]
    counts = len(firsts) > 2 and any(
        firsts == [str(start + i) for i in range(len(firsts))] for start in (0, 1)
    )
    return 1 if header or counts or separator != "," else 0


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Whether the first row is a header like `time 0 1 2`, over a first column of numbers."""
    (label, *numbers), *others = rows
    if not (len(numbers) > 1 and others and all(re.fullmatch("[0-9]{1,9}", n) for n in numbers)):
        return False
    is_label = not label or parse_number(label) is None
    ascend = all(int(a) < int(b) for a, b in pairwise(numbers))
    return is_label and ascend and all(is_number(cells[0]) for cells in others)


def _is_spoilt_row(above: list[Row], first_numbers: list[str]) -> bool:
    """Whether the last of the lines `above` the first row of numbers is a row too."""
    cells = above[-1][1]
    if len(cells) != len(first_numbers) or is_comment(cells):
        return False
    if all(map(is_missing, cells)) or (len(cells) == 1 and is_damaged_number(cells[0])):
        return True
    # Under a header, it may keep its label, as a failed run keeps its name. A dash is a unit.
    values = [cell for cell, below in zip(cells, first_numbers, strict=True) if is_number(below)]
    has_header = len(above) > 1 and len(above[-2][1]) == len(cells)
    return has_header and all(is_missing(cell) and cell != "-" for cell in values)


def _names(cells: list[str]) -> list[str]:
    """Without the marks that keep a name from being a formula, or that make it a comment."""
    names = [
        cell[1:] if cell[:1] == "'" and cell[1:2] in FORMULA_STARTS else str(cell) for cell in cells
    ]
    if not is_comment(names):
        return names
    first = names[0].lstrip("# ")  # as numpy.savetxt writes a header
    return [first, *names[1:]] if first else names[1:]


def _as_header(
    cells: list[str], data: list[list[str]], separator: str, *, known: bool
) -> list[str] | None:
    """The column names in `cells`, or None if they cannot head these rows."""
    width, names = len(data[0]), _names(cells)
    while len(names) > width and not names[-1]:
        names.pop()
    if not known and (all(map(is_missing, names)) or _numeric_cells(names[:1])):
        return None
    if len(names) == width - 1 and not any(row[-1] for row in data):
        width -= 1  # each row ends with a separator
    elif len(names) == width - 1 and not is_comment(cells) and _has_row_names(data, separator):
        if not known and _is_wrongly_split(data):
            return None  # a title, which is one cell short only under this separator
        names.insert(0, "")
    while len(names) > 1 and not names[-1] and (known or not any(row[width - 1] for row in data)):
        names, width = names[:-1], width - 1
    if len(names) != width or sum(map(bool, names)) < min(width, 2) - known - (not names[0]):
        return None
    return names


def _is_wrongly_split(data: list[list[str]]) -> bool:
    cells = (cell for cell in data[0] if not isinstance(cell, Quoted))
    return any(re.search(r"[,;|]", cell) and not is_number(cell) for cell in cells)


def _has_row_names(data: list[list[str]], separator: str) -> bool:
    """R heads no column for them. They all differ, and are quoted, words or whole numbers."""
    firsts = [cells[0] for cells in data]
    if len(set(firsts)) < len(firsts):
        return False
    if all(isinstance(cell, Quoted) or parse_number(cell) is None for cell in firsts):
        return True
    # A decimal comma or a mark for thousands also makes one cell too many.
    inside = r"\d+" if separator == "," else r"(?!)"
    split = separator not in (";", "\t", "|") and any(
        all(re.fullmatch(rf"{inside}|\d{{3}}([.,]\d*)?", cell) for cell in column)
        for column in list(zip(*data, strict=True))[1:]
    )
    counted = firsts == [str(row) for row in range(1, len(firsts) + 1)]
    return all(map(str.isdigit, firsts)) and (not split or (counted and separator != ","))


def _numeric_cells(cells: list[str]) -> int:
    return sum(map(is_number, cells[:_SAMPLED_CELLS]))
