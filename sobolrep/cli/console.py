"""Results go to stdout; progress, notes and warnings go to stderr."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

import click

from sobolrep.workflows.listener import Listener, progress_counter

if TYPE_CHECKING:
    from rich.console import Console

_LOG_SECONDS = 20
_REDRAW_SECONDS = 0.1
_FILE_WIDTH = 160


def results_console() -> "Console":
    from rich.console import Console

    return Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else _FILE_WIDTH)


class Terminal(Listener):
    def note(self, text: str) -> None:
        click.echo(text, err=True)

    def warn(self, text: str) -> None:
        click.echo(click.style("Warning: ", fg="yellow") + text, err=True)

    @contextmanager
    def progress(self, total: int, noun: str = "runs") -> Iterator[Callable[[int, int], None]]:
        """A bar on a terminal; in a log, a line now and then."""
        interval = _REDRAW_SECONDS if sys.stderr.isatty() else _LOG_SECONDS
        with (
            _bar(total, noun)
            if sys.stderr.isatty()
            else nullcontext(lambda _, text: self.note(text)) as draw
        ):
            yield progress_counter(draw, total, noun, interval)


@contextmanager
def _bar(total: int, noun: str) -> Iterator[Callable[[int, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(f"0 of {total:,} {noun}", total=total)
        yield lambda finished, text: bar.update(task, completed=finished, description=text)
