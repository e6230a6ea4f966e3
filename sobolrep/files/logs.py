"""Search text of any size in bounded memory."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from sobolrep.files.text import decode, wide_encoding

_CHUNK = 1 << 22
_OVERLAP = 1 << 16  # the longest match that is sure to be found whole
_TAIL = 2000
_NO_VALUE = r"(?<![A-Za-z])(?:[+-]?(?i:nan|inf(?:inity)?)|N/?A)\b|\*{3,}"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("sobolrep-latin-1", _as_latin_1)


def matches(path: Path, pattern: str) -> Iterator[re.Match[str]]:
    """Every match in a file; ^ and $ match at each line."""
    regex = re.compile(pattern, re.MULTILINE)
    with path.open("rb", buffering=0) as raw:
        if os.fstat(raw.fileno()).st_size <= _CHUNK:
            yield from regex.finditer(decode(raw.readall()))
            return
        encoding = wide_encoding(raw.read(512)) or "utf-8-sig"
        raw.seek(0)
        stream = io.TextIOWrapper(io.BufferedReader(raw), encoding, "sobolrep-latin-1")
        text, start = stream.read(_CHUNK), 0
        while more := stream.read(_CHUNK):
            cut = max(len(text) - _OVERLAP, 1)
            for match in regex.finditer(text, start):
                if match.start() >= cut:
                    break
                start = match.end()
                yield match
            # Some text before the cut stays, for ^ and look-behinds.
            kept = max(cut - _OVERLAP, 0)
            text, start = text[kept:] + more, max(start, cut) - kept
        yield from regex.finditer(text, start)


def captures(path: Path, pattern: str) -> Iterator[str]:
    """What the pattern's group holds in each match, and any NaN that stands in a match's place."""
    strict = re.compile(pattern, re.MULTILINE)
    for match in matches(path, _admitting_no_value(pattern)):
        yield (strict.match(match.string, match.start()) or match)[strict.groups] or ""


@cache
def _admitting_no_value(pattern: str) -> str:
    """`y = ([0-9.]+)` would pass over `y = nan`, and another step's value would take its place."""
    for opening in re.finditer(r"\((\?P<\w+>|(?!\?))", pattern):
        before, after = pattern[: opening.start()], pattern[opening.end() :]
        with suppress(re.error):
            if re.compile(f"{before}(?:{after}").groups < re.compile(pattern).groups:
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
