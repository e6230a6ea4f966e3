"""Look at the model's files while a job runs, and mark the runs that a change may have reached."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from sobolrep.simulator.recipe import Recipe, digest
from sobolrep.simulator.runs import RunResult
from sobolrep.simulator.watched_files import WatchedFiles, is_installed
from sobolrep.study.folder import Study
from sobolrep.study.journal import Journal, Suspicion
from sobolrep.workflows.running.own_writing import OwnWriting

_LOOK_SECONDS = 0.5  # between two looks
_FIRST_LOOKS = 8  # come with each result, so that even a short job learns which files are logs


class Watch:
    def __init__(self, study: Study, recipe: Recipe) -> None:
        self.manifest, spec_file = study.manifest, study.spec_file
        self.files = WatchedFiles(recipe, lambda path: path == spec_file or study.owns(path))
        self.suspicions: list[Suspicion] = []  # of this job, without a verdict
        self.recorded = 0  # runs since the files were last trusted
        scripts = (path for path in recipe.own_programs() if not is_installed(path))
        self._named = set(map(self.files.name_of, scripts))
        known = self.manifest.watched_files or self.manifest.dependencies or {}
        self._now = self.files.stamps(known)
        self._trusted = known
        if self.manifest.watched_files is None:  # a file without a stamp is then no new one
            self._trusted = {name: known.get(name, stamp) for name, stamp in self._now.items()}
        self._looked: float | None = None
        self._looks = 0
        self._own_writing, self._explained = OwnWriting(self.files), set[str]()
        # A job that was killed may have left further files of a kind that the program writes.
        self._trusted = dict(self._trusted)
        self._own_writing.mark_logs(self._trusted, self._now, self.changed_files(), is_first=False)
        new = self._now.keys() - self._trusted.keys()
        self._trusted |= {name: self._now[name] for name in new if self._now[name].is_log}

    def changed_files(self) -> list[str]:
        """Since the runs that are beyond suspicion."""
        return self.files.changed(self._trusted, self._now)

    def trust(self) -> None:
        """The files as they were last seen belong to the study's model."""
        self._trusted, self.suspicions, self.recorded = dict(self._now), [], 0
        self.manifest.watched_files, self.manifest.dependencies = self._trusted, None

    @property
    def digest(self) -> str:
        """Of the files in the spec's folder. It is the same for a copy on another machine."""
        return digest(
            {
                name: stamp.digest or stamp.size
                for name, stamp in self._now.items()
                if not (stamp.is_log or stamp.is_scratch or Path(name).is_absolute())
            }
        )

    def record(self, journal: Journal, run_results: list[RunResult], at_once: int) -> None:
        since = time.monotonic() - (self._looked or 0)
        is_time = self._looks < _FIRST_LOOKS or since > _LOOK_SECONDS
        if is_time:
            self._looks += 1
            self.look(journal, at_once)
        journal.record(run_results)
        self.recorded += len(run_results)
        if is_time:
            self._looked = time.monotonic()

    def look(self, journal: Journal, at_once: int) -> None:
        """`at_once` runs may be in flight."""
        is_first = self._looked is None
        if is_first:
            self.trust()
        before, now = self._now, self.files.stamps(self._now)
        changed = self.files.changed(before, now)
        self._own_writing.mark_logs(before, now, changed, is_first=is_first)
        self._now = now
        logs = {name for name, stamp in now.items() if stamp.is_log}
        new_logs = {name for name in logs if name not in before or not before[name].is_log}
        self._trusted.update((name, now[name]) for name in new_logs)
        self._explained |= new_logs
        changed = [name for name in changed if name not in new_logs]
        since_last_look = journal.take_back(self._looked) if changed and self._looked else []
        if self.suspicions and all(map(self.is_explained, self.suspicions)):
            journal.settle([each.id for each in self.suspicions], runs_count=True)
            journal.mark(None)
            self.suspicions = []
        if changed:
            self._explained -= set(changed)
            named = [name for name in changed if name in self._named] or self.named_changes()
            files = named or changed
            self.suspicions.append(Suspicion(uuid.uuid4().hex, files, bool(named), at_once))
            journal.mark(self.suspicions[-1])
            journal.record(since_last_look)

    def is_explained(self, suspicion: Suspicion) -> bool:
        """Whether its files have since turned out to be the program's own."""
        return self._explained.issuperset(suspicion.files)

    def named_changes(self) -> list[str]:
        """The scripts that the spec names, and that have changed under this job."""
        return next((each.files for each in self.suspicions if each.is_named), [])

    @contextmanager
    def repeating(self, tell_of_scratch: Callable[[list[str]], None]) -> Iterator[None]:
        before = self.files.stamps(self._now)
        yield
        now = self.files.stamps(before)
        if scratch := self._own_writing.mark_after_repeats(self._now, before, now):
            self._explained.update(scratch)
            tell_of_scratch(scratch)
