"""The journal: one line for each finished run, appended as it finishes.

Each line ends in its own checksum. A crash or a full disk can therefore spoil only the line being
written, which is then skipped. A plain file needs no working locks on a network file system, and
the journals of shards merge by being copied into one folder.
"""

import json
import os
import time
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple, Self

from sobolrep.files.text import sync_folder
from sobolrep.outputs.extents import Extent
from sobolrep.outputs.values import Value, as_json, from_json
from sobolrep.simulator.runs import RunResult

Entry = dict[str, Any]

# A written line survives kill -9 at once. Against power loss, a later line syncs it after this.
_SYNC_SECONDS = 0.5
_SLOW_RUN = 0.05  # seconds; beside such a run, syncing at once costs nothing
SIGNAL_SECONDS = 3  # the most by which a signal to the simulators may precede one to sobolrep


class Suspicion(NamedTuple):
    """In a header: these files changed while the job ran, so its runs await a verdict."""

    id: str
    files: list[str]
    is_named: bool  # by the spec; such runs do not count meanwhile
    at_once: int = 1  # runs that were in flight, and so began before the change


def encode(entry: Entry) -> bytes:
    body = json.dumps(entry, separators=(",", ":")).encode()
    return b"%s\t%08x\n" % (body, zlib.crc32(body))


def decode(line: bytes) -> Entry | None:
    body, _, checksum = line.rstrip().lstrip(b"\0").rpartition(b"\t")
    return dict(json.loads(body)) if body and checksum == b"%08x" % zlib.crc32(body) else None


def entries(path: Path) -> Iterator[tuple[int, Entry]]:
    """Each whole line, with its offset."""
    offset = 0
    with path.open("rb") as file:
        for line in file:
            if (entry := decode(line)) is not None:
                yield offset, entry
            offset += len(line)


def verdicts(path: Path) -> Iterator[tuple[str, bool]]:
    """For each suspicion that was settled in this journal, whether its runs count."""
    with path.open("rb") as file:
        for line in file:
            if b'{"verdict":' in line and (entry := decode(line)) and "verdict" in entry:
                yield from ((suspicion, entry["runs_count"]) for suspicion in entry["verdict"])


class Journal:
    """Opens with a header that says which study, model and reading the lines after it are from."""

    def __init__(self, path: Path, header: Entry) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("ab", buffering=0)
        for folder in path.parents[:2]:
            sync_folder(folder)
        self._synced = 0.0
        self._header = header
        self.mark(None)
        self._recent: deque[tuple[float, int, list[RunResult]]] = deque()  # time, offset, results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def mark(self, suspicion: Suspicion | None) -> None:
        """Record the results from now on under this suspicion, or under none."""
        marks = {"suspicion": suspicion._asdict()} if suspicion else {}
        # The line break ends whatever a crash or a failed write left unfinished.
        self._opening = b"\n" + encode({"header": self._header | marks})
        self._is_open = False

    def settle(self, suspicions: list[str], *, runs_count: bool) -> None:
        self.append([{"verdict": suspicions, "runs_count": runs_count}])

    def record(self, run_results: list[RunResult]) -> None:
        now = time.monotonic()
        while self._recent and self._recent[0][0] < now - SIGNAL_SECONDS:
            self._recent.popleft()
        self._recent.append((now, self._file.tell(), run_results))
        self.append(
            [_entry(run_result) for run_result in run_results],
            sync=sum(o.seconds for o in run_results) > _SLOW_RUN,
        )

    def take_back(self, since: float | None = None) -> list[RunResult]:
        """Cut off the last results; by default those that a signal may have cut short."""
        if since is None:
            since = time.monotonic() - SIGNAL_SECONDS
        taken = []
        while self._recent and self._recent[-1][0] >= since:
            _, offset, run_results = self._recent.pop()
            self._file.truncate(offset)
            self._file.seek(offset)
            self._is_open = False
            taken += run_results
        return taken

    def append(self, new: list[Entry], *, sync: bool = True) -> None:
        content = b"".join([b"" if self._is_open else self._opening, *map(encode, new)])
        self._is_open = False
        while content:
            content = content[self._file.write(content) :]
        self._is_open = True
        if sync or time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def _entry(run_result: RunResult) -> Entry:
    entry: Entry = {
        "run": run_result.row.run,
        "seconds": round(run_result.seconds, 4),
        "folder": run_result.folder,
    }
    if run_result.failure:
        return entry | {"failure": asdict(run_result.failure), "inputs": run_result.row.values}
    entry["outputs"] = {name: as_json(value) for name, value in (run_result.outputs or {}).items()}
    if run_result.extents:
        entry["extents"] = run_result.extents
    return entry | {"absent": run_result.absent} if run_result.absent else entry


def extents_of(entry: Entry) -> dict[str, Extent]:
    """Older journals have none."""
    return {name: Extent(*fields) for name, fields in entry.get("extents", {}).items()}


def outputs_of(entry: Entry) -> dict[str, Value]:
    return {name: from_json(value) for name, value in entry["outputs"].items()}
