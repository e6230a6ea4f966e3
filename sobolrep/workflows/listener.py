"""How a workflow tells whoever is watching. The base class tells no one."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sobolrep.errors import duration


class Listener:
    def note(self, text: str) -> None:
        """Something that happened as it should."""

    def warn(self, text: str) -> None:
        """Something that the user should weigh."""

    @contextmanager
    def progress(self, total: int, noun: str = "runs") -> Iterator[Callable[[int, int], None]]:
        """Yields a function that takes the numbers finished and failed so far."""
        yield lambda finished, failed: None


class Collector(Listener):
    """Holds warnings back, to be told later or not at all. The rest goes on to `watcher`."""

    def __init__(self, watcher: Listener) -> None:
        self.warnings: list[str] = []
        self.progress = watcher.progress  # type: ignore[method-assign]
        self.note = watcher.note  # type: ignore[method-assign]

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def repeat_to(self, listener: Listener) -> None:
        for text in self.warnings:
            listener.warn(text)


class Recorder(Collector):
    """Tells warnings at once, and keeps them for a report."""

    def __init__(self, watcher: Listener) -> None:
        super().__init__(watcher)
        self._watcher = watcher

    def warn(self, text: str) -> None:
        super().warn(text)
        self._watcher.warn(text)


def progress_counter(
    draw: Callable[[int, str], None], total: int, noun: str, interval: float
) -> Callable[[int, int], None]:
    """For `Listener.progress`. At most once in `interval` seconds, it draws a count and a text."""
    started = shown = time.monotonic()

    def update(finished: int, failed: int) -> None:
        nonlocal shown
        now = time.monotonic()
        if now - shown >= interval:
            shown, left = now, (now - started) / finished * (total - finished)
            failures = f", {failed:,} failed" if failed else ""
            draw(finished, f"{finished:,} of {total:,} {noun}{failures}, {duration(left)} left")

    return update
