"""Look at the model's files while a job runs, and mark the runs that a change may have reached."""

import time
import uuid

from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import RunResult
from sobolrep.simulator.watched_files import Stamps, WatchedFiles, is_installed
from sobolrep.study.folder import Study
from sobolrep.study.journal import Journal, Suspicion

_LOOK_SECONDS = 0.5  # between two looks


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
        self._grew_at_once: set[str] = set()

    def changed_files(self) -> list[str]:
        """Since the runs that are beyond suspicion."""
        return self.files.changed(self._trusted, self._now)

    def trust(self) -> None:
        """The files as they were last seen belong to the study's model."""
        self._trusted, self.suspicions, self.recorded = dict(self._now), [], 0
        self.manifest.watched_files, self.manifest.dependencies = self._trusted, None

    def record(self, journal: Journal, run_results: list[RunResult]) -> None:
        is_time = self._looked is None or time.monotonic() > self._looked + _LOOK_SECONDS
        if is_time:
            self.look(journal)
        journal.record(run_results)
        self.recorded += len(run_results)
        if is_time:
            self._looked = time.monotonic()

    def look(self, journal: Journal) -> None:
        now = self.files.stamps(self._now)
        if self._looked is None:
            self.trust()
        changed = [
            name for name in self.files.changed(self._now, now) if not self._is_log(name, now)
        ]
        self._now = now
        if changed:
            named = [name for name in changed if name in self._named] or self.named_changes()
            self.suspicions.append(Suspicion(uuid.uuid4().hex, named or changed, bool(named)))
            since_last_look = journal.take_back(self._looked) if self._looked else []
            journal.mark(self.suspicions[-1])
            journal.record(since_last_look)

    def _is_log(self, name: str, now: Stamps) -> bool:
        """The program's own files appear before its first result, or grow then and again later."""
        before = self._now.get(name)
        if name not in now or not self.files.may_be_log(name, before, now[name]):
            self._grew_at_once.discard(name)
            return False
        if (before is None and self._looked is None) or name in self._grew_at_once:
            self._trusted[name] = now[name] = now[name]._replace(is_log=True)
            return True
        if self._looked is None:
            self._grew_at_once.add(name)
        return False

    def is_explained(self, suspicion: Suspicion) -> bool:
        """Whether its files have turned out to be logs."""
        logs = {name for name in self._grew_at_once & self._now.keys() if self._now[name].is_log}
        return all(name in logs for name in suspicion.files)

    def named_changes(self) -> list[str]:
        """The scripts that the spec names, and that have changed under this job."""
        return next((each.files for each in self.suspicions if each.is_named), [])

    def learn_from_repeats(self) -> list[str]:
        """A file that grew meanwhile is the program's log. Returns those that were rewritten."""
        now, rewritten = self.files.stamps(self._now), []
        for name in self.files.changed(self._now, now):
            if name in self._now and name in now:
                if self.files.may_be_log(name, self._now[name], now[name]):
                    self._now[name] = now[name]._replace(is_log=True)
                else:
                    rewritten.append(name)
        return rewritten
