"""Keep two jobs from doing the same runs. The system frees a lock when its process dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from sobolrep.errors import SobolrepError
from sobolrep.study.folder import Study

WHOLE_STUDY = "all"


def holders(folder: Path) -> list[str]:
    """The parts of a study that some process is working on."""
    held = []
    for path in (folder / "locks").glob("*.lock"):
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
    (folder / "locks").mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "locks" / f"{part}.lock", timeout=2)  # `status` may be looking at it
    try:
        with FileLock(folder / "locks" / "gate", timeout=60):
            split = part.partition("-of-")[2]
            if any(
                other == part or other.partition("-of-")[2] != split for other in holders(folder)
            ):
                raise Timeout(lock.lock_file)
            lock.acquire()
    except Timeout:
        raise SobolrepError(
            f"Another sobolrep is already running in {folder}. Wait for it or stop it; "
            f"`sobolrep status {folder}` shows its progress."
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def locked_study(folder: Path, part: str = WHOLE_STUDY) -> Iterator[Study]:
    Study.open(folder)  # so that no lock is made in a folder that is no study
    with working_on(folder, part):
        yield Study.open(folder)
