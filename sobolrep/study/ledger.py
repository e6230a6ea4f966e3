"""Where each run stands according to the journals, in a few bytes a run."""

import contextlib
import csv
from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

from sobolrep.errors import InputError, SobolrepError
from sobolrep.files.tables import as_text_cell
from sobolrep.simulator.recipe import digest, reading_fingerprint
from sobolrep.study import journal
from sobolrep.study.folder import Study
from sobolrep.study.journal import Entry

Shape = tuple[tuple[str, int], ...]  # each output's name and length; 0 for a single number

_MOST_OPEN_FILES = 100


class State(IntEnum):
    """When a run has several entries, the highest state counts."""

    PENDING = 0
    UNREAD = 1  # it finished, but `outputs` or the patterns have changed since
    FAILED = 2
    DONE = 3


class Ledger:
    def __init__(
        self,
        folder: Path,
        study: Study,
        runs: int,
        identical: Sequence[int] | None = None,
        model: str | None = None,
    ) -> None:
        """Given a `model`, failures of any other model are forgotten."""
        self.folder, self.runs, self._identical = folder, runs, identical
        self.models: dict[str, dict[str, str]] = {}  # those that gave results, with their parts
        self.seconds, self._own_files = 0.0, study.own_files
        self._study_id, self._reading = study.manifest.id, reading_fingerprint(study.spec)
        self._files = sorted((folder / "journal").glob("*.jsonl"))
        self._state = bytearray(runs + 1)
        self._place = array("q", bytes(8 * (runs + 1)))
        self._shape = array("i", bytes(4 * (runs + 1)))
        self._shapes: dict[Shape, int] = {}
        for number, path in enumerate(self._files):
            self._scan(path, number, model)
        self.columns = self._settle_shape()

    @classmethod
    def of(cls, study: Study, model: str | None = None) -> "Ledger":
        return cls(study.folder, study, study.runs, study.first_identical(), model)

    def _scan(self, path: Path, number: int, model: str | None) -> None:
        header: Entry = {"model": {}, "reading": None}
        its_model = ""
        for offset, entry in journal.entries(path):
            if "header" in entry:
                header, its_model = entry["header"], digest(entry["header"]["model"])
                if header["study"] != self._study_id:
                    raise InputError(
                        f"{path} is the journal of another study. Move it out of this one."
                    )
                continue
            run, failure = entry["run"], entry.get("failure")
            if run > self.runs or (failure and model not in (None, its_model)):
                continue
            state = State.FAILED if failure else State.DONE
            if header["reading"] != self._reading and (not failure or failure["finished"]):
                state = State.UNREAD
            if not failure:
                self.models[its_model] = header["model"]
            self.seconds += entry["seconds"]
            if state >= self._state[run]:
                self._state[run], self._place[run] = state, offset * len(self._files) + number
            if state == State.DONE:
                shape = tuple(
                    (k, len(v) if isinstance(v, list) else 0) for k, v in entry["outputs"].items()
                )
                self._shape[run] = self._shapes.setdefault(shape, len(self._shapes) + 1)

    def _settle_shape(self) -> list[str]:
        """The commonest shape gives the columns. A run of another shape has failed."""
        counts = Counter(filter(None, self._shape))
        if not counts:
            return []
        usual = counts.most_common(1)[0][0]
        for run, shape in enumerate(self._shape if len(counts) > 1 else ()):
            if shape not in (0, usual):
                self._state[run] = State.FAILED
        return [
            f"{name}[{step}]" if length else name
            for name, length in list(self._shapes)[usual - 1]
            for step in range(1, max(length, 1) + 1)
        ]

    def stand_in(self, run: int) -> int:
        """The run whose result this one has: itself, or the first with the same inputs."""
        return run if self._identical is None or self._state[run] else self._identical[run - 1]

    def state(self, run: int) -> int:
        return self._state[self.stand_in(run)]

    def own_runs(self, *states: State) -> Iterator[int]:
        """The runs in these states that no other run stands in for."""
        return (
            r for r in range(1, self.runs + 1) if self._state[r] in states and self.stand_in(r) == r
        )

    def borrowed(self) -> int:
        """The number of rows that have another run's result."""
        runs = range(1, self.runs + 1)
        return sum(self.stand_in(run) != run and self.state(run) == State.DONE for run in runs)

    def entries(self, runs: Iterator[int]) -> Iterator[tuple[int, Entry]]:
        with contextlib.ExitStack() as stack:
            files: dict[int, BinaryIO] = {}
            for run in runs:
                offset, number = divmod(self._place[self.stand_in(run)], len(self._files))
                if number not in files:
                    if len(files) > _MOST_OPEN_FILES:
                        stack.close()
                        files.clear()
                    files[number] = stack.enter_context(self._files[number].open("rb"))
                files[number].seek(offset)
                entry = journal.decode(files[number].readline())
                if entry is None or entry.get("run") != self.stand_in(run):
                    raise SobolrepError("A job has just been stopped in this study. Try again.")
                yield run, entry

    def failures(self) -> Iterator[Entry]:
        odd = {
            "cause": "outputs of another length",
            "detail": "most runs give other outputs",
            "log": "",
        }
        return ({"failure": odd} | entry for _, entry in self.entries(self.own_runs(State.FAILED)))

    def table(self) -> Iterator[tuple[int, list[float] | None]]:
        """Each finished run with its results, or None if it failed."""
        finished = (run for run in range(1, self.runs + 1) if self.state(run) >= State.FAILED)
        for run, entry in self.entries(finished):
            values = entry["outputs"].values() if self.state(run) == State.DONE else None
            yield run, values and [x for v in values for x in (v if isinstance(v, list) else [v])]

    def write_outputs(self, path: Path) -> None:
        with self._own_files.replacing(path, derived=True) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["run", *map(as_text_cell, self.columns)])
            failed = ["NA"] * len(self.columns)
            for run, row in self.table():
                writer.writerow([run, *(failed if row is None else row)])
