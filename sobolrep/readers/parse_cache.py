"""Parse a file once for a run, however many outputs use it.

A reader puts `@parsed_once` on the function that parses a whole file:

    @parsed_once
    def _document(path: Path) -> Any:
        return json.loads(path.read_bytes())

The first argument is the path, and any others must be hashable. The result is shared, so nobody
may change it, and it must not hold the file open. A refusal is remembered too. All this lasts only
within `sharing_parses()`, which surrounds the reading of one finished call of the program.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from sobolrep.errors import InputError, RunFailed

_MOST_BYTES = 20_000_000  # of the files that are held together; a larger one is held alone

Parser = TypeVar("Parser", bound=Callable[..., Any])


class _Parses:
    def __init__(self) -> None:
        self._by_file: dict[Path, dict[Hashable, Any]] = {}
        self._bytes = 0

    def of(self, path: Path) -> dict[Hashable, Any]:
        if path not in self._by_file:
            size = path.stat().st_size if path.is_file() else 0
            if self._bytes + size > _MOST_BYTES:
                self._by_file, self._bytes = {}, 0
            self._by_file[path] = {}
            self._bytes += size
        return self._by_file[path]


_current: ContextVar[_Parses | None] = ContextVar("parses", default=None)


@contextmanager
def sharing_parses() -> Iterator[None]:
    token = _current.set(_Parses())
    try:
        yield
    finally:
        _current.reset(token)


def parsed_once(parse: Parser) -> Parser:
    @wraps(parse)
    def shared(path: Path, *arguments: Hashable) -> Any:
        parses = _current.get()
        if parses is None:
            return parse(path, *arguments)
        known, key = parses.of(path), (parse, arguments)
        if key not in known:
            try:
                known[key] = parse(path, *arguments)
            except (InputError, RunFailed) as refusal:
                known[key] = refusal
        if isinstance(known[key], InputError | RunFailed):
            raise known[key].with_traceback(None)
        return known[key]

    return cast(Parser, shared)
