"""Name the drafts of files that are being written, and clear away those of killed jobs."""

import contextlib
import os
import re
import socket
import time
import uuid
import zlib
from functools import cache
from pathlib import Path

_DRAFT = re.compile(r"\..+\.(?:(?P<machine>[0-9a-f]{8})-(?P<pid>\d+)-)?[0-9a-f]{8}\.tmp")
_ABANDONED_SECONDS = 86_400  # for a draft whose writer cannot be asked for


def this_machine() -> str:
    """Containers may share a host name without seeing each other's processes."""
    return f"{socket.gethostname()} {os.path.realpath('/proc/self/ns/pid').rpartition('/')[2]}"


def draft_for(path: Path) -> Path:
    clear_drafts(path.parent.absolute())
    writer = f"{_machine_tag()}-{os.getpid()}"
    return path.with_name(f".{path.name}.{writer}-{uuid.uuid4().hex[:8]}.tmp")


@cache
def clear_drafts(folder: Path) -> None:
    """Only once in each job, since a folder may hold thousands of files."""
    for path in folder.glob(".*.tmp"):
        with contextlib.suppress(OSError):
            if _is_abandoned(path):
                path.unlink()


def _is_abandoned(path: Path) -> bool:
    import psutil

    name = _DRAFT.fullmatch(path.name)
    if name is None:
        return False
    if name["machine"] == _machine_tag():
        return not psutil.pid_exists(int(name["pid"]))
    # Outside a study, only the full form of the name shows that the file is ours.
    is_ours = name["machine"] or (path.parent / "study.json").exists()
    return bool(is_ours) and time.time() - path.stat().st_mtime > _ABANDONED_SECONDS


@cache
def _machine_tag() -> str:
    return f"{zlib.crc32(this_machine().encode()):08x}"
