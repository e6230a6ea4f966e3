"""Keep runs clear of a full disk or quota, where programs write half a number and exit 0.

A program may delete its scratch files before it ends, so the space left afterwards proves little.
Free space is therefore watched during a run, and set against what runs have been seen to write.
"""

import contextlib
import errno
import os
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from sobolrep.errors import SobolrepError

_LEAST_MARGIN = 16_384  # bytes
_MOST_MARGIN = 256_000_000  # more than programs write between two looks at the free space
_LARGEST_PROBE = 16_000_000
_ASSUMED_WRITES = 1_000_000  # by one run, where the system does not count them
_ONE_BLOCK = 4096  # so little is written whole or not at all


class DiskFull(SobolrepError):
    def __init__(self, place: object, sign: str) -> None:
        super().__init__(
            f"The disk or quota of {place} is full or nearly so: {sign}. "
            "Recorded runs are safe; free some disk space and run again."
        )

    def __reduce__(self) -> tuple[type[SobolrepError], tuple[str]]:
        return SobolrepError, (str(self),)  # as a Dask worker sends it home


class Disk:
    def __init__(self, root: Path) -> None:
        self.root = str(root)
        self._tight: deque[tuple[float, int]] = deque()  # times and free bytes, both ascending
        self._lock, self._probing = threading.Lock(), threading.Lock()
        self._running = self._most_running = 0
        self._written = _bytes_written()
        self._most_written = 0 if self._written else _ASSUMED_WRITES
        self._free = 0
        self._has_measured, self._going_alone = False, threading.Lock()

    @property
    def _margin(self) -> int:
        """What the runs in flight may write together, and one more."""
        return min(_LEAST_MARGIN + (self._most_running + 1) * self._most_written, _MOST_MARGIN)

    def look(self) -> None:
        self._free = free = shutil.disk_usage(self.root).free
        if free < _MOST_MARGIN:
            with self._lock:
                while self._tight and self._tight[-1][1] >= free:
                    self._tight.pop()
                self._tight.append((time.monotonic(), free))

    @contextlib.contextmanager
    def guarding_run(self) -> Iterator[None]:
        """Where space is tight, the first run goes alone, to show how much a run writes."""
        with contextlib.ExitStack() as stack:
            if not self._has_measured:
                stack.enter_context(self._going_alone)
                self.look()
                if self._has_measured or self._free > 2 * _MOST_MARGIN:
                    stack.close()
            with self._watching_run():
                yield

    @contextlib.contextmanager
    def _watching_run(self) -> Iterator[None]:
        """Refuses to start near the margin, so that the runs in flight can still be trusted."""
        if self._free < 2 * self._margin:
            self.look()
            self._require(self._free, 2 * self._margin)
        started = time.monotonic()
        with self._lock:
            self._running += 1
            self._most_running = max(self._most_running, self._running)
        try:
            yield
        finally:
            with self._lock:
                self._running -= 1
                before, self._written = self._written, _bytes_written()
                self._most_written = max(self._most_written, written := self._written - before)
                self._has_measured = True
        if self._free < 2 * _MOST_MARGIN or written > _ONE_BLOCK:
            self.look()
        with self._lock:
            lowest = next((free for seen, free in self._tight if seen >= started), _MOST_MARGIN)
        self._require(lowest, self._margin)
        if written > _ONE_BLOCK or not self._written:
            self.probe()

    def probe(self) -> None:
        """Quotas do not show in the free space: only taking some space meets them."""
        try:
            with self._probing, tempfile.TemporaryFile(dir=self.root, buffering=0) as file:
                size = min(self._margin, _LARGEST_PROBE, self._free // 4 + 1)
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(file.fileno(), 0, size)
                else:
                    file.write(bytes(size))
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise DiskFull(self.root, str(error.strerror).lower()) from None

    def _require(self, free: int, needed: int) -> None:
        if free < needed:
            raise DiskFull(self.root, f"{free:,} bytes were free, and runs may need {needed:,}")


@cache
def _counters(pid: int) -> int | None:
    """Kept open, since it is read after every run."""
    try:
        return os.open(f"/proc/{pid}/io", os.O_RDONLY)
    except OSError:
        return None


def _bytes_written() -> int:
    """By this process and by all the programs that it has waited for; 0 if unknown."""
    counters = _counters(os.getpid())
    return 0 if counters is None else int(os.pread(counters, 256, 0).split()[3]) + 1
