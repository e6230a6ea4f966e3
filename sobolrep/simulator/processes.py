"""Start programs, notice signals to the job, and end programs with everything that they started."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from sobolrep.simulator import platforms

# In the environment of a run's processes; it finds those that left the process group.
MARK = "SOBOLREP_RUN_DIR"
STDOUT, STDERR = "stdout.txt", "stderr.txt"

WATCH_SECONDS = 0.05
_SUSPENDED_SECONDS = 2  # a longer gap between two looks means that the job was suspended


class Interrupted(Exception):
    """The run may have been ended from outside, so it neither succeeded nor failed."""


class Terminated(KeyboardInterrupt):
    """SIGTERM or SIGHUP. Unlike Ctrl-C, these tend to reach the simulators too."""


@contextlib.contextmanager
def raising_on_signals() -> Iterator[None]:
    """Batch systems send SIGTERM, and a closed terminal SIGHUP. Both then raise `Terminated`."""

    def terminate(*_: object) -> None:
        for number in numbers:  # a second signal must not cut the clearing up short
            signal.signal(number, lambda *_: None)
        raise Terminated

    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, terminate)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@dataclass
class _Running:
    process: subprocess.Popen[bytes]
    folder: str
    deadline: float | None
    timed_out: bool = False


class Processes:
    """The programs that one executor has going, and an idle witness beside them.

    A simulator may catch a signal and exit 0 with half a result. The witness catches nothing, so
    its death shows that a signal has swept the job. `on_watch` is called many times a second.
    """

    def __init__(self, on_watch: Callable[[], object]) -> None:
        self._running: dict[int, _Running] = {}
        self._stopped, self._signalled = threading.Event(), threading.Event()
        self._started = threading.Lock()
        self._on_watch = on_watch
        self._witness: subprocess.Popen[bytes] | None = None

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
        if self._stopped.is_set() or self._signalled.is_set():
            raise Interrupted
        if self._started.acquire(blocking=False):
            self._start_watching()
        stdin, stdout, stderr = streams
        process = subprocess.Popen(
            arguments,
            cwd=folder,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            env=environment,
            **platforms.own_process_group(),
        )
        groups.append(process.pid)
        running = self._running[process.pid] = _Running(process, folder, deadline)
        if self._stopped.is_set():
            _end([running])
        code = process.wait()
        del self._running[process.pid]
        if self._stopped.is_set() or self._signalled.is_set() or (code and self.signalled()):
            raise Interrupted
        return None if running.timed_out else code

    def signalled(self, wait: float = 0) -> bool:
        """Whether a signal has reached the witness, or does within `wait` seconds."""
        deadline = time.monotonic() + wait
        while (witness := self._witness) and witness.poll() is None:
            if time.monotonic() >= deadline:
                break
            time.sleep(0.005)
        if witness and witness.returncode:
            self._signalled.set()
        return self._signalled.is_set()

    def stop(self) -> None:
        self._stopped.set()
        running = list(self._running.values())
        _end(running)
        end_survivors([run.folder for run in running])
        if (witness := self._witness) and witness.stdin:
            witness.stdin.close()  # it then exits 0, as it does if this process is killed
            with contextlib.suppress(subprocess.TimeoutExpired):
                witness.wait(1)

    def _start_watching(self) -> None:
        with contextlib.suppress(FileNotFoundError):  # Windows has no cat, and no such signals
            self._witness = subprocess.Popen(
                ["/bin/cat"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        now = time.monotonic()
        while not self._stopped.wait(WATCH_SECONDS):
            before, now = now, time.monotonic()
            for run in list(self._running.values()):
                if run.deadline and now - before > _SUSPENDED_SECONDS:
                    run.deadline += now - before
                if run.deadline and run.deadline < now and not run.timed_out:
                    run.timed_out = True
                    _end([run])
            if self._running:
                with contextlib.suppress(OSError):
                    self._on_watch()


def _end(runs: list[_Running]) -> None:
    for run in runs:
        _kill_tree(run.process.pid)
        end_groups([run.process.pid])


def end_groups(groups: list[int]) -> None:
    if sys.platform != "win32":
        for group in groups:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(group, signal.SIGKILL)


def end_survivors(folders: Collection[str]) -> None:
    """End whatever the runs in these folders left behind.

    Such a process has the run's mark in its environment. After `env -i` or a move of the study it
    has not, but it still writes to the run's logs.
    """
    if not folders:
        return
    logs = {_inode(Path(folder, log)) for folder in folders for log in (STDOUT, STDERR)} - {None}
    for process in psutil.process_iter(["environ"]):
        streams = (_inode(Path(f"/proc/{process.pid}/fd/{number}")) for number in (1, 2))
        if (process.info["environ"] or {}).get(MARK) in folders or logs.intersection(streams):
            _kill_tree(process.pid)


def _inode(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _kill_tree(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()
