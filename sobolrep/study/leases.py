"""Stand in for locks where a file system has none: a file that its job keeps touching."""

import contextlib
import json
import os
import threading
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import psutil

from sobolrep.files.drafts import this_machine

EXPIRY_SECONDS = 120  # well above the time for which NFS caches a file's attributes
_RENEW_SECONDS = 10


def leased(locks: Path, own: Path | None = None) -> list[str]:
    """The parts that live jobs have leased. A job with its `own` lease clears away the dead."""
    now = own.stat().st_mtime if own else time.time()  # the file server's clock, if we can
    parts = []
    for path in [path for path in locks.glob("*.lease") if path != own]:
        with contextlib.suppress(OSError):  # given up meanwhile
            if _is_live(path, now):
                parts.append(path.name.partition(".")[0])
            elif own:
                path.unlink()
    return parts


@contextlib.contextmanager
def lease(locks: Path, part: str) -> Iterator[Path]:
    path, ended = locks / f"{part}.{uuid.uuid4().hex}.lease", threading.Event()
    owner = json.dumps([this_machine(), os.getpid(), psutil.Process().create_time()])

    def renew() -> None:
        while not ended.wait(_RENEW_SECONDS):
            with contextlib.suppress(OSError):
                path.write_text(owner)

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        path.write_text(owner)
        yield path
    finally:
        ended.set()
        renewing.join()
        path.unlink(missing_ok=True)


def _is_live(path: Path, now: float) -> bool:
    try:
        machine, pid, born = json.loads(path.read_bytes())
        if machine == this_machine():
            process = psutil.Process(pid)
            if process.status() == psutil.STATUS_ZOMBIE:
                return False
            if process.create_time() == born:
                return True  # even if it is suspended
    except psutil.NoSuchProcess:
        return False
    except (OSError, ValueError, TypeError, psutil.Error):  # half written, or another user's
        pass
    return abs(now - path.stat().st_mtime) < EXPIRY_SECONDS
