"""Split lines into cells, in each of the ways that a table may be written."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from sobolrep.errors import InputError

Row = tuple[int, list[str]]  # line number, cells

DELIMITERS = ("\t", ";", "|", ",")
WIDE_GAP, ANY_GAP, WHOLE_LINE = r"\s{2,}|\t", r"\s+", r"\n"
PHRASE = re.compile(r"\S+(?: \S+)*")
# Fortran fields that fill their width: before a sign, or after an exponent of two digits.
TOUCHING = re.compile(r"(?<=\d)(?=[+-]\d*\.\d)|(?<=[EeDd][+-]\d\d)(?=\d?\.\d)")

_RULE_MARKS = re.compile(r"[-=_+|: \t]*")
_STROKES = re.compile(r"[-=_]{3}")
_WORD = re.compile(r'"(?:\\.|[^"\\]){0,1000}"(?!\S)|\S+')
_AFTER_QUOTES = re.compile(r'"[^"]*" *([^" ])')


class Quoted(str):
    """A row's first cell that stood in quotes, as R writes row names."""

    __slots__ = ()


def is_rule(line: str) -> bool:
    """A line that is drawn under a header or around a table."""
    return bool(_RULE_MARKS.fullmatch(line, 0, 200) and _STROKES.search(line, 0, 200))


def separators_for(first_lines: list[str]) -> list[str]:
    separators = [*DELIMITERS, WIDE_GAP, ANY_GAP, WHOLE_LINE]
    if any(TOUCHING.search(line[:1000]) for line in first_lines):
        separators.append(f"{ANY_GAP}|{TOUCHING.pattern}")
    return separators


def with_quotes_joined(lines: list[str]) -> list[str]:
    """Put a quoted cell that spans lines on one, leaving the others empty to keep their numbers."""
    unclosed = [i for i, line in enumerate(lines) if line.count('"') % 2]
    joined = list(lines) if unclosed else lines
    for first, last in zip(unclosed[0::2], unclosed[1::2], strict=False):
        # A quote that follows a word is an inch mark, and opens nothing.
        if re.search(r'(^|[,;\t] ?)"(""|[^"])*$', lines[first][-1000:]):
            joined[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return joined


def split_rows(path: Path, lines: list[str], first_line: int, separator: str) -> Iterator[Row]:
    """Without empty lines and rules."""
    for number, line in enumerate(lines, start=first_line):
        if not line or (separator != WHOLE_LINE and is_rule(line)):
            continue
        if separator == "|":
            line = line.strip().removeprefix("|").removesuffix("|")
        try:
            cells = _cells(line, separator)
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}. Check its quotes.") from None
        if any(cells) or (cells and line == '""'):
            if line.startswith('"'):
                cells[0] = Quoted(cells[0])
            yield number, cells


def _cells(line: str, separator: str) -> list[str]:
    if separator == ANY_GAP and '"' not in line:
        return line.split()
    if separator == ANY_GAP:
        cells = [cell.strip('"') for cell in _WORD.findall(line)]
    elif len(separator) > 1:
        cells = [cell.strip('"') for cell in re.split(separator, line.strip())]
    elif '"' in line and not _has_stray_quote(line, separator):
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return list(map(str.strip, cells))


def _has_stray_quote(line: str, separator: str) -> bool:
    """The wrong separator would join the cells of `"1",5` into one number."""
    closed = _AFTER_QUOTES.match(line)
    return closed is not None and closed[1] != separator
