"""`regex`: the matches of a regular expression."""

import re
from collections import deque
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.logs import captures
from sobolrep.readers.reader import Reader, number
from sobolrep.spec.schema import Output


def _read(output: Output, path: Path) -> Iterable[float]:
    found: Iterable[str] = captures(path, str(output.regex))
    if output.match != "all":
        found = islice(found, 1) if output.match == "first" else deque(found, maxlen=1)
    return map(number, found)


def check_regex(pattern: str, most_groups: int = 1) -> None:
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        fix = "put \\ before ( [ * + ?"
        raise InputError(f"is not a regular expression ({error}); {fix}") from None
    if groups > most_groups:
        raise InputError(f"has {groups} groups; keep one, and write the others as (?:...)")


REGEX = Reader(_read, lambda output: f"match of '{output.regex}'", check_regex, ("match",))
