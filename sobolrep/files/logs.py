"""Search text of any size in bounded memory."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO

from sobolrep.files.text import decode, wide_encoding

_CHUNK = 1 << 22
_OVERLAP = 1 << 16  # the longest match that is sure to be found whole
_TAIL = 2000
_EXPONENT = re.compile(r"[eEdD][+-]?\d+\b")
_DAYS_AND_HOURS = re.compile(r"\d+d\d+")  # Fortran prints a point before its D
_NO_VALUE = r"(?<![A-Za-z])(?:[+-]?(?i:nan|inf(?:inity)?)|N/?A)\b|\*{3,}"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("sobolrep-latin-1", _as_latin_1)


def matches(path: Path, pattern: str) -> Iterator[re.Match[str]]:
    """Every match in a file; ^ and $ match at each line."""
    return (match for _, match in _matches(path, pattern))


def line_numbers(path: Path, pattern: str) -> Iterator[int]:
    """Of each match."""
    text, place, line = "", 0, 0
    for lines_before, match in _matches(path, pattern):
        if match.string is not text:
            text, place, line = match.string, 0, lines_before + 1
        line, place = line + text.count("\n", place, match.start()), match.start()
        yield line


def _matches(path: Path, pattern: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each with the number of lines before the piece of text that it was found in."""
    regex, lines_before = re.compile(pattern, re.MULTILINE), 0
    with _opened(path) as stream:
        text, start = stream.read(_CHUNK), 0
        while more := stream.read(_CHUNK):
            cut = max(len(text) - _OVERLAP, 1)
            for match in regex.finditer(text, start):
                if match.start() >= cut:
                    break
                start = match.end()
                yield lines_before, match
            # Some text before the cut stays, for ^ and look-behinds.
            kept = max(cut - _OVERLAP, 0)
            lines_before += text.count("\n", 0, kept)
            text, start = text[kept:] + more, max(start, cut) - kept
        yield from ((lines_before, match) for match in regex.finditer(text, start))


@contextmanager
def _opened(path: Path) -> Iterator[IO[str]]:
    with path.open("rb", buffering=0) as raw:
        if os.fstat(raw.fileno()).st_size <= _CHUNK:
            yield io.StringIO(decode(raw.readall()))
            return
        encoding = wide_encoding(raw.read(512)) or "utf-8-sig"
        raw.seek(0)
        yield io.TextIOWrapper(io.BufferedReader(raw), encoding, "sobolrep-latin-1")


def lines(path: Path) -> Iterator[str]:
    """Without their ends. One that is longer than a chunk comes in parts."""
    with _opened(path) as stream:
        while line := stream.readline(_CHUNK):
            yield line.rstrip("\n")


def captures(
    source: Path | str, pattern: str, group: int | None = None
) -> Iterator[tuple[str, re.Match[str]]]:
    """What a group (the last) holds in each match, and any NaN that stands in a match's place."""
    strict = re.compile(pattern, re.MULTILINE)
    group = strict.groups if group is None else group
    wider = _admitting_no_value(pattern, group)
    found = re.finditer(wider, source, re.M) if isinstance(source, str) else matches(source, wider)
    for match in found:
        match = strict.match(match.string, match.start()) or match
        # `([-0-9.]+)` would take 2.5e-07 for 2.5.
        is_open = match.end(group) == match.end() and (match[group] or " ")[-1] in "0123456789."
        exponent = _EXPONENT.match(match.string, match.end()) if is_open else None
        text = (match[group] or "") + (exponent[0] if exponent else "")
        yield match[group] if exponent and _DAYS_AND_HOURS.fullmatch(text) else text, match


@cache
def _admitting_no_value(pattern: str, group: int) -> str:
    """`y = ([0-9.]+)` would pass over `y = nan`, and another step's value would take its place."""
    for opening in re.finditer(r"\((\?P<\w+>|(?!\?))", pattern):
        before, after = pattern[: opening.start()], pattern[opening.end() :]
        with suppress(re.error):
            group -= re.compile(f"{before}(?:{after}").groups < re.compile(pattern).groups
            if group == 0 < re.compile(pattern).groups:
                wider = f"{before}{opening[0]}{_NO_VALUE}|{after}"
                # With no words of its own, it would match every banner of stars.
                return pattern if re.search(wider, "\n***\n *** \n", re.MULTILINE) else wider
    return pattern


def tail(path: Path) -> str:
    """The last few lines."""
    try:
        with path.open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - _TAIL, 0) & ~3)
            return "\n".join(decode(file.read(_TAIL + 4)).rstrip().split("\n")[-12:])
    except OSError:
        return ""
