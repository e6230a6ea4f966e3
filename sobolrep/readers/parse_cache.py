"""Parse a file once for a run, however many outputs use it.

A reader puts `@parsed_once` on the function that parses a whole file:

    @parsed_once
    def _document(path: Path) -> Any:
        return json.loads(path.read_bytes())

The first argument is the path, and any others must be hashable. The result is shared, so nobody
may change it, and it must not hold the file open. A refusal is remembered too. All this lasts only
within `sharing_parses()`, which surrounds the reading of one finished call of the program.
A file that is read in parts is kept open for that long by `opened_once`.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from sobolrep.errors import InputError, RunFailed

_MOST_BYTES = 20_000_000  # of the files that are held together; a larger one is held alone
_MOST_OPEN = 8

Parser = TypeVar("Parser", bound=Callable[..., Any])
Opened = TypeVar("Opened")


class _Parses:
    def __init__(self) -> None:
        self._by_file: dict[Path, dict[Hashable, Any]] = {}
        self._bytes = 0
        self.open_files: dict[Path, Any] = {}
        self.closing = ExitStack()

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
    parses = _Parses()
    token = _current.set(parses)
    try:
        with parses.closing:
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


def opened_once(
    open_file: Callable[[Path], AbstractContextManager[Opened]], path: Path
) -> AbstractContextManager[Opened]:
    parses = _current.get()
    if parses is None:
        return open_file(path)
    if path not in parses.open_files:
        if len(parses.open_files) == _MOST_OPEN:
            parses.closing.close()
            parses.open_files.clear()
        parses.open_files[path] = parses.closing.enter_context(open_file(path))
    return nullcontext(parses.open_files[path])
