"""With no key: every number in a file, or the one number that the program prints."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from sobolrep.errors import NOT_A_NUMBER, RunFailed
from sobolrep.files.logs import matches
from sobolrep.files.numbers import parse_number
from sobolrep.readers.reader import MOST_VALUES, Reader, number, with_gaps
from sobolrep.spec.schema import Output


def _read(output: Output, path: Path) -> Iterable[float]:
    if output.file or output.reduce:
        return with_gaps(list(islice(_words(path), MOST_VALUES + 1)))
    return _the_one_number(path)


def _words(path: Path) -> Iterator[tuple[int, float]]:
    """Every number in a file, with its line."""
    line = 1
    for match in matches(path, r"\S+|\n"):
        if match[0] == "\n":
            line += 1
        elif re.fullmatch(r"[^.]*,[^.]*", match[0]):  # 100,250 may be two values
            raise RunFailed(NOT_A_NUMBER, f"found '{match[0][:40]}'; read a table with `column`")
        else:
            yield line, number(match[0])


def _the_one_number(path: Path) -> list[float]:
    words = (match[0] for match in matches(path, r"[^\s=:]+"))
    numeric = list(islice((w for w in words if parse_number(w) is not None and w.strip("-.?")), 2))
    if len(numeric) > 1:
        raise RunFailed(
            "output unclear",
            "several numbers were printed; pick one with a `regex` under `outputs`",
        )
    return list(map(number, numeric))


PLAIN = Reader(_read)
