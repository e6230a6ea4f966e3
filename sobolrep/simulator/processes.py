"""Start programs, and end them with everything that they started."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import IO, Any

import psutil

# In the environment of a run's processes; it finds those that left the process group.
MARK = "SOBOLREP_RUN_DIR"

_WATCH_SECONDS = 0.05


class Interrupted(Exception):
    """The run was ended from outside, so it neither succeeded nor failed."""


@dataclass
class _Running:
    process: subprocess.Popen[bytes]
    folder: str
    deadline: float | None
    timed_out: bool = False


class Processes:
    """The programs that one executor has going."""

    def __init__(self) -> None:
        self._running: dict[int, _Running] = {}
        self._stopped = threading.Event()
        self._watching = threading.Lock()

    def call(
        self,
        arguments: list[str],
        folder: str,
        streams: tuple[IO[bytes] | int, int, int],
        environment: Mapping[Any, Any],
        deadline: float | None,
        groups: list[int],
    ) -> int | None:
        """The exit code, or None after a timeout. The process group is added to `groups`."""
        if self._stopped.is_set():
            raise Interrupted
        if deadline and self._watching.acquire(blocking=False):
            threading.Thread(target=self._watch, daemon=True).start()
        stdin, stdout, stderr = streams
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            env=environment,
            start_new_session=True,
        )
        groups.append(process.pid)
        running = self._running[process.pid] = _Running(process, folder, deadline)
        if self._stopped.is_set():
            _end([running])
        code = process.wait()
        del self._running[process.pid]
        if self._stopped.is_set() and code:
            raise Interrupted
        if running.timed_out:
            end_marked([folder])  # before a retry reuses the mark
        return None if running.timed_out else code

    def stop(self) -> None:
        self._stopped.set()
        running = list(self._running.values())
        _end(running)
        end_marked([run.folder for run in running])

    def _watch(self) -> None:
        while not self._stopped.wait(_WATCH_SECONDS):
            now = time.monotonic()
            late = [
                run for run in list(self._running.values()) if run.deadline and run.deadline < now
            ]
            for run in late:
                run.timed_out = True
            _end(late)


def _end(runs: list[_Running]) -> None:
    for run in runs:
        with contextlib.suppress(psutil.Error):
            parent = psutil.Process(run.process.pid)
            _kill([parent, *parent.children(recursive=True)])
        end_groups([run.process.pid])


def end_groups(groups: list[int]) -> None:
    if sys.platform != "win32":
        for group in groups:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(group, signal.SIGKILL)


def end_marked(folders: Collection[str]) -> None:
    """End whatever the runs in these folders started and left behind."""
    if folders:
        candidates = psutil.process_iter(["environ"])
        _kill([p for p in candidates if (p.info["environ"] or {}).get(MARK) in folders])


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
