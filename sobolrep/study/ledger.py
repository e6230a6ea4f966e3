"""Where each run stands according to the journals, in a few bytes a run."""

import contextlib
from array import array
from collections.abc import Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO, NamedTuple

from sobolrep.errors import InputError, SobolrepError
from sobolrep.simulator.recipe import differing, digest
from sobolrep.study import journal
from sobolrep.study.folder import Study
from sobolrep.study.journal import Entry, Suspicion

_MOST_OPEN_FILES = 100


class State(IntEnum):
    """When a run has several entries, the highest state counts."""

    PENDING = 0
    UNREAD = 1  # it finished, but `outputs` or the patterns have changed since
    FAILED = 2
    DONE = 3


class Suspects(NamedTuple):
    """The runs that finished under a suspicion which has no verdict yet."""

    suspicion: Suspicion
    runs: set[int]


class Ledger:
    def __init__(
        self,
        folder: Path,
        study: Study,
        runs: int,
        identical: Sequence[int] | None = None,
        model: dict[str, str] | None = None,
    ) -> None:
        """Given a `model`, failures of any other model are forgotten."""
        self.folder, self.runs, self._identical = folder, runs, identical
        self.models: dict[str, dict[str, str]] = {}  # those that gave results, with their parts
        self.suspects: dict[str, Suspects] = {}
        self._by_files: dict[str, array[int]] = {}  # the shards' runs, by their watched files
        self._own_files = study.own_files
        self.seconds = 0.0
        self._shapes: set[tuple[object, ...]] = set()  # the first few
        self._study_id, self._reading = study.manifest.id, study.reading
        self._files = sorted((folder / "journal").glob("*.jsonl"))
        self._state = bytearray(runs + 1)
        self._place = array("q", bytes(8 * (runs + 1)))
        # Should two shards disagree, the runs do not count.
        verdicts = [pair for path in self._files for pair in journal.verdicts(path)]
        self._verdicts = dict(sorted(verdicts, reverse=True))
        for number, path in enumerate(self._files):
            self._scan(path, number, model)

    @classmethod
    def of(cls, study: Study, model: dict[str, str] | None = None) -> "Ledger":
        return cls(study.folder, study, study.runs, study.first_identical(), model)

    def _scan(self, path: Path, number: int, model: dict[str, str] | None) -> None:
        header: Entry = {"model": {}, "reading": None}
        its_model, is_other_model = "", False
        runs_count, suspects = True, None
        for offset, entry in journal.entries(path):
            if "header" in entry:
                header, its_model = entry["header"], digest(entry["header"]["model"])
                if header["study"] != self._study_id:
                    raise InputError(
                        f"{path} is the journal of another study. Move it out of this one."
                    )
                is_other_model = model is not None and bool(differing([model, header["model"]]))
                runs_count, suspects = self._standing(header)
            if "run" not in entry or not runs_count:
                continue
            run, failure = entry["run"], entry.get("failure")
            if run > self.runs or (failure and is_other_model):
                continue
            if suspects:
                suspects.runs.add(run)
            state = State.FAILED if failure else State.DONE
            if header["reading"] != self._reading and (not failure or failure["finished"]):
                state = State.UNREAD
            if not failure and "files" in header:
                self._by_files.setdefault(header["files"], array("i")).append(run)
            if not failure:
                self.models[its_model] = header["model"]
            self.seconds += entry["seconds"]
            if state >= self._state[run]:
                self._state[run], self._place[run] = state, offset * len(self._files) + number
            if state == State.DONE and len(self._shapes) < 2:
                outputs = entry["outputs"].items()
                self._shapes.add(tuple((k, _shape(value, offset)) for k, value in outputs))

    def _standing(self, header: Entry) -> tuple[bool, Suspects | None]:
        """Whether the runs under a header count, and where to list them if they are suspected."""
        if "suspicion" not in header:
            return True, None
        suspicion = Suspicion(**header["suspicion"])
        if suspicion.id in self._verdicts:
            return self._verdicts[suspicion.id], None
        suspects = self.suspects.setdefault(suspicion.id, Suspects(suspicion, set()))
        return not suspicion.is_named, suspects

    @property
    def has_results(self) -> bool:
        return bool(self._shapes)

    @property
    def is_irregular(self) -> bool:
        """Otherwise all runs give the same numbers and vectors, and the first shows which."""
        return len(self._shapes) > 1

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

    def of_other_copies(self) -> dict[str, list[int]]:
        """The runs of shards that ran elsewhere, by the digest of their files, until tested."""
        if not self._by_files:
            return {}
        known = self._own_files.digests()
        return {files: sorted(runs) for files, runs in self._by_files.items() if files not in known}

    def has_unlike_copies(self) -> bool:
        return len(self._by_files) > 1 and bool(self.of_other_copies())

    def suspicion_of(self, run: int) -> Suspicion | None:
        """The one without a verdict that the run finished under."""
        return next((each.suspicion for each in self.suspects.values() if run in each.runs), None)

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


def _shape(value: object, place: int) -> object:
    """A series, or a vector that is missing, is like no other."""
    return -1 - place if isinstance(value, dict) else isinstance(value, list) and len(value)
