"""Search text of any size in bounded memory."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from sobolrep.files.text import decode, wide_encoding

_CHUNK = 1 << 22
_OVERLAP = 1 << 16  # the longest match that is sure to be found whole
_TAIL = 2000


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


def tail(path: Path) -> str:
    """The last few lines."""
    try:
        with path.open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - _TAIL, 0) & ~3)
            return "\n".join(decode(file.read(_TAIL + 4)).rstrip().split("\n")[-12:])
    except OSError:
        return ""
