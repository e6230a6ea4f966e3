"""Names in formulas and constraints, where `wolf-gain` may be one input or a subtraction."""

import re
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import TypeVar

from sobolrep.errors import InputError

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
WORD = r"[^\W\d]\w*"

Parsed = TypeVar("Parsed")


def with_backticks(text: str, names: Collection[str]) -> str:
    """Backticks around each name that is no plain word. The longest name wins."""
    pattern = _odd_names(frozenset(names))
    return pattern.sub(lambda m: f"`{m[1]}`" if m[1] else m[0], text) if pattern else text


@lru_cache(maxsize=8)
def _odd_names(names: frozenset[str]) -> re.Pattern[str] | None:
    odd = [name for name in names if name and not re.fullmatch(f"{WORD}|{NUMBER}", name)]
    choices = "|".join(map(re.escape, sorted(odd, key=len, reverse=True)))
    return re.compile(rf"`[^`]*`|(?<![\w.])({choices})(?![\w.])") if odd else None


def as_written_first(parse: Callable[[str], Parsed], text: str, names: Collection[str]) -> Parsed:
    """Where `a`, `b` and `a-b` are all names, released specs mean the subtraction."""
    try:
        return parse(text)
    except InputError:
        return parse(with_backticks(text, names))
