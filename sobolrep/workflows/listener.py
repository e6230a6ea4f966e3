"""How a workflow tells whoever is watching. The base class tells no one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
