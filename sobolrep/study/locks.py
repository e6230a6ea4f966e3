"""Keep two jobs from doing the same runs. The system frees a lock when its process dies."""

import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sobolrep.errors import Message, SobolrepError, duration
from sobolrep.study import leases
from sobolrep.study.folder import Study

WHOLE_STUDY = "all"

_LEASE_TRIES = 5


def holders(folder: Path) -> list[str]:
    """The parts of a study that some process is working on."""
    locks = folder / "locks"
    held = leases.leased(locks)
    if not _has_flock(locks):
        return held
    for path in locks.glob("*.lock"):
        try:
            with FileLock(path, timeout=0):
                pass
        except Timeout:
            held.append(path.stem)
        except OSError:  # a read-only copy of a study
            continue
    return held


@contextmanager
def working_on(folder: Path, part: str = WHOLE_STUDY) -> Iterator[None]:
    """`part` is the whole study, or a shard such as 2-of-8. Sibling shards may run together."""
    locks = folder / "locks"
    locks.mkdir(parents=True, exist_ok=True)
    (locks / "probe").open("ab").close()
    with (_locked if _has_flock(locks) else _leased)(folder, part):
        yield


@contextmanager
def locked_study(folder: Path, part: str = WHOLE_STUDY) -> Iterator[Study]:
    Study.open(folder)  # so that no lock is made in a folder that is no study
    with working_on(folder, part):
        yield Study.open(folder)


def _has_flock(locks: Path) -> bool:
    """Without flock, filelock raises, waits or leaves a lasting marker, by version and error."""
    if sys.platform == "win32":
        return True
    import fcntl

    with suppress(OSError), (locks / "probe").open("rb") as file:  # no job has been here yet
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:  # file systems have their own numbers for it, such as Cray's 524
            return isinstance(error, BlockingIOError)
    return True


@contextmanager
def _locked(folder: Path, part: str) -> Iterator[None]:
    lock = FileLock(folder / "locks" / f"{part}.lock", timeout=2)  # `status` may be looking at it
    try:
        with FileLock(folder / "locks" / "gate", timeout=60):
            if _clashes(part, holders(folder)):
                raise Timeout(lock.lock_file)
            lock.acquire()
    except Timeout:
        raise _busy(folder) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _leased(folder: Path, part: str) -> Iterator[None]:
    """A job shows its lease before it looks, so two that start together cannot both go on."""
    for _ in range(_LEASE_TRIES):
        with leases.lease(folder / "locks", part) as own:
            if not _clashes(part, leases.leased(folder / "locks", own)):
                yield
                return
        time.sleep(random.uniform(0, 0.3))  # both may have stood back
    raise _busy(folder)


def _clashes(part: str, others: list[str]) -> bool:
    split = part.partition("-of-")[2]
    return any(other == part or other.partition("-of-")[2] != split for other in others)


def _busy(folder: Path) -> SobolrepError:
    message = Message(
        f"Another sobolrep is already running in {folder}.",
        f"Wait for it or stop it; `sobolrep status {folder}` shows its progress.",
        in_python="Wait for it or stop it. "
        f"In a terminal, `sobolrep status {folder}` shows its progress.",
    )
    if leases.leased(folder / "locks"):
        message = message.with_advice(
            "This file system has no locks, so a job that died on another machine counts "
            f"as running for {duration(leases.EXPIRY_SECONDS)}."
        )
    return SobolrepError(message)
