"""How Python hears of warnings, errors and progress."""

import functools
import html
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

from sobolrep.errors import Message, SobolrepError, warn
from sobolrep.workflows.listener import Listener, progress_counter

_REDRAW_SECONDS = 0.25

Arguments = ParamSpec("Arguments")
Returns = TypeVar("Returns")


def in_pythons_terms(text: str | BaseException) -> str:
    return Message.of(text).for_python()


def with_python_advice(function: Callable[Arguments, Returns]) -> Callable[Arguments, Returns]:
    """Our errors get Python's advice, and lose the frames that only we could use."""

    @functools.wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returns:
        try:
            return function(*arguments, **keywords)
        except SobolrepError as error:
            error.args = (in_pythons_terms(error),)
            raise error.with_traceback(None) from None

    return wrapper


class ScriptListener(Listener):
    def warn(self, text: str) -> None:
        warn(in_pythons_terms(text))


class NotebookListener(ScriptListener):
    """One line below the cell, which is gone when the work is done."""

    def __init__(self, display: Callable[..., Any]) -> None:
        self._handle = display({}, raw=True, display_id=True)
        self._latest_note = ""

    def note(self, text: str) -> None:
        self._latest_note = in_pythons_terms(text).strip()

    @contextmanager
    def progress(self, total: int, noun: str = "runs") -> Iterator[Callable[[int, int], None]]:
        def draw(finished: int, text: str) -> None:
            bar = f'<progress value="{finished}" max="{total}"></progress>'
            markup = f"{bar} {text}<br><small>{html.escape(self._latest_note)}</small>"
            self._handle.update({"text/plain": text, "text/html": markup}, raw=True)

        draw(0, f"0 of {total:,} {noun}")
        try:
            yield progress_counter(draw, total, noun, _REDRAW_SECONDS)
        finally:
            self._handle.update({}, raw=True)


def listener_here() -> Listener:
    """A script stays silent but for warnings. IPython is never imported for this."""
    ipython = sys.modules.get("IPython")
    if ipython and hasattr(ipython.get_ipython(), "kernel"):
        return NotebookListener(ipython.display.display)
    return ScriptListener()
