"""What runs on a Dask worker."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sobolrep.errors import Message, SobolrepError
from sobolrep.simulator.processes import Interrupted
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Row, RunResult

LONGEST_HOLD = 1.0  # seconds
_SHORTEST_HOLD = 0.05


@dataclass
class _Guest:
    """One executor's use of this worker."""

    program: Program
    longest: float = 0  # of its calls, in seconds


_guests: dict[str, _Guest] = {}
_lock = threading.Lock()


def dask_setup(worker: Any) -> None:
    """Dask calls this in the jobs that we submit. The HTTP port asks for no certificate."""
    worker.http_server.stop()


def take(ticket: Path) -> bool:
    """A call starts only by taking its ticket, so Dask cannot repeat it unasked."""
    try:
        ticket.unlink()
    except FileNotFoundError:
        return False
    return True


def call(
    key: str, recipe: Recipe, root: Path, ticket: Path, rows: list[Row]
) -> list[RunResult] | None:
    """None if the call was cut short, here or on a worker that has died."""
    if not root.is_dir():
        raise SobolrepError(
            Message(
                f"A worker cannot see {root}.",
                "Put the study and the spec on a file system that the workers share, "
                "or use `run --shard`.",
                in_python="Put the study and the spec on a file system that the workers share. "
                "Python has no argument that splits a study among machines. "
                "In a terminal, use `sobolrep run STUDY --shard I/N`.",
            )
        )
    with _lock:
        if not take(ticket):
            return None
        guest = _guests.get(key) or _guests.setdefault(key, _Guest(Program(recipe, root)))
    try:
        return _settled(guest, rows)
    except Interrupted:
        with _lock:
            if _guests.get(key) is guest:
                del _guests[key]
        guest.program.processes.stop()
        time.sleep(LONGEST_HOLD)  # a job that is being ended should begin nothing new
        return None


def stop(key: str) -> None:
    with _lock:
        guest = _guests.pop(key, None)
    if guest:
        guest.program.processes.stop()


def _settled(guest: _Guest, rows: list[Row]) -> list[RunResult]:
    """A batch system signals a job's processes in any order, so the simulator may hear first."""
    started = time.monotonic()
    run_results = guest.program.call(rows)
    seconds = time.monotonic() - started
    # A run that was cut short says nothing of how long runs take, so go by the earlier ones too.
    hold = max(guest.longest, seconds) / 10 if guest.longest else LONGEST_HOLD
    if guest.program.processes.signalled(wait=min(max(hold, _SHORTEST_HOLD), LONGEST_HOLD)):
        raise Interrupted
    guest.longest = max(guest.longest, seconds)
    return run_results
