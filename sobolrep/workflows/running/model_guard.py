"""Keep the results of two models out of one study. This is the whole rule:

- What the spec names is compared by its content. If that has changed, the job ends.
- Anything else that may matter raises a suspicion, which stops nothing.
- Repeated runs settle a suspicion. They are compared within the model's own scatter.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import chain, zip_longest
from typing import Any

from sobolrep.errors import InputError, Message, SobolrepError, counted, listing
from sobolrep.simulator.function.fingerprint import function_fingerprint
from sobolrep.simulator.recipe import (
    PROGRAM,
    PYTHON_FUNCTION,
    SURROUNDINGS,
    Recipe,
    differing,
    digest,
    program_part,
)
from sobolrep.simulator.watched_files import is_installed
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger, State, Suspects
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.evidence import Evidence, repeat_and_tell
from sobolrep.workflows.running.repeats import MANY_REPEATS, spread_out
from sobolrep.workflows.running.watch import Watch

_IN_WORDS = {SURROUNDINGS: "a value or other code that the Python function uses"}
_MOST_ROWS = MANY_REPEATS[-1].rows
# Repeats cost the time of a run or two, so each worker makes this many calls between them.
_FIRST_WAVES = 10
_MOST_DOUBLINGS = 3  # of that, where files keep changing and the results do not


def changed_parts(study: Study, ledger: Ledger, current: dict[str, str] | None = None) -> list[str]:
    """What differs among the models that gave the recorded results and the current one."""
    accepted = study.manifest.accepted_models
    rivals = [parts for key, parts in ledger.models.items() if key not in accepted]
    return differing([*rivals, current] if current else rivals)


class ModelGuard:
    def __init__(
        self, study: Study, model: Recipe | Callable[[Any], Any], listener: Listener
    ) -> None:
        self.study, self.listener = study, listener
        self.watch: Watch | None = None
        self.reasons: list[str] = []  # to suspect the model, beside its files
        self._installed: list[str] = []
        self._times_settled = 0
        # A function may use anything, so it is suspected once in each job.
        self._is_untested = not isinstance(model, Recipe)
        if not isinstance(model, Recipe):
            self.fingerprint = function_fingerprint(model)
            return
        self.fingerprint = model.fingerprint()
        if model.commands:
            self.watch = Watch(study, model)
            self._installed = [*map(program_part, filter(is_installed, model.located_programs()))]

    def named_changes(self, ledger: Ledger, *, repairing: bool = False) -> list[str]:
        """A script under repair and an installed interpreter are only suspected."""
        suspected = (PYTHON_FUNCTION, PROGRAM) if repairing else (PYTHON_FUNCTION,)
        changed = changed_parts(self.study, ledger, self.fingerprint)
        return [p for p in changed if not p.startswith(suspected) and p not in self._installed]

    def compare_named(self, ledger: Ledger, *, repairing: bool) -> None:
        if named := self.named_changes(ledger, repairing=repairing):
            refusal = _refusal(listing(named))
            if all(part.startswith(PROGRAM) for part in named):
                refusal = refusal.with_advice(
                    "To have repeated runs test it, as after a fix, pass --retry-failed.",
                    in_python="To have repeated runs test it, as after a fix, pass "
                    "`retry_failed=True`.",
                )
            raise InputError(refusal)

    def accept(self, evidence: Evidence) -> None:
        """The user says that nothing which has changed affects the results."""
        ledger, manifest = evidence.ledger, self.study.manifest
        if not (ledger.models or ledger.suspects):
            return
        meanwhile = [name for each in ledger.suspects.values() for name in each.suspicion.files]
        changed = self.changes(ledger, meanwhile)
        if changed:
            self.listener.warn(
                f"The recorded runs are kept, although this has changed since: {listing(changed)}."
            )
        if changed or self._is_untested:
            manifest.accepted_runs = max(manifest.accepted_runs, *ledger.own_runs(State.DONE), 0)
        _record_verdict(evidence, [*ledger.suspects.values()], runs_count=True)
        self.study.own_files.add(*ledger.of_other_copies())
        self._trust(ledger)

    def is_due(self, at_once: int) -> bool:
        """Whether a running job should now settle its suspicions. It makes `at_once` runs."""
        if self.reasons:
            return True
        if not (self.watch and self.watch.suspicions):
            return False
        waves = _FIRST_WAVES * 2 ** min(self._times_settled, _MOST_DOUBLINGS)
        return self.watch.suspicions[-1].is_named or self.watch.recorded >= waves * at_once

    def settle(self, evidence: Evidence, *, resuming: bool) -> None:
        """Raises if the model is no longer the study's. No run may be in flight."""
        ledger = evidence.ledger
        if self.watch and (scripts := self.watch.named_changes()):
            undo = "Undo the change, and the runs that it may have reached are made again"
            raise SobolrepError(
                Message(
                    f"{listing(scripts)} changed while the study was running. {_no_mixing()}",
                    f"{undo}; if it cannot affect results, pass --accept-changes to keep them.",
                    in_python=f"{undo}; if it cannot affect results, "
                    "pass `accept_changes=True` to keep them.",
                )
            )
        reached = [each for each in ledger.suspects.values() if each.suspicion.is_named]
        _record_verdict(evidence, reached, runs_count=False)
        suspects = [each for each in ledger.suspects.values() if not each.suspicion.is_named]
        if not (ledger.models or suspects):
            self.reasons = []
            return
        if resuming:
            self._test_other_copies(evidence)
        self._test_present_model(evidence, suspects)
        if problem := self._test_suspected_runs(evidence, suspects):
            _record_verdict(evidence, suspects, runs_count=False)
            if not resuming:
                raise SobolrepError(
                    Message(
                        problem,
                        "Run the same command again to replace them.",
                        in_python="Call `sobolrep.analyze` again to replace them.",
                    )
                )
            self.listener.warn(problem)
        else:
            _record_verdict(evidence, suspects, runs_count=True)
        self._trust(ledger)
        if not resuming:
            self._times_settled += 1

    def _test_present_model(self, evidence: Evidence, suspects: list[Suspects]) -> None:
        """Against the runs that are beyond suspicion."""
        ledger = evidence.ledger
        changed = self.changes(ledger)
        if not (changed or self.reasons or self._is_untested):
            return
        why = f"This has changed: {listing(changed, 4)}" if changed else "; ".join(self.reasons)
        suspected = set().union(*(each.runs for each in suspects))
        done = list(ledger.own_runs(State.DONE))
        # Runs from before an accepted change may differ for that reason, so they come last.
        later = [run for run in done if run > self.study.manifest.accepted_runs]
        if later or not why:
            done = later
        runs = spread_out([run for run in done if run not in suspected], _MOST_ROWS)
        # If there are too few, the first of the others are the likeliest to precede the change.
        runs += [run for run in done if run in suspected][: _MOST_ROWS - len(runs)]
        if not runs:
            if why and ledger.models:
                self.listener.warn(f"{why}. No recorded run can show whether the results have.")
        elif difference := self._repeat(evidence, runs, why):
            _record_verdict(evidence, suspects, runs_count=False)
            found = f"{listing(changed, 4)}; {difference}" if changed else difference
            raise InputError(_refusal(found, set_aside=len(suspected)))

    def _test_suspected_runs(self, evidence: Evidence, suspects: list[Suspects]) -> str | None:
        """The files may have changed again since they ran, or have changed back."""
        watch = self.watch
        latest = watch.suspicions[-1:] if watch else []
        past = [
            each
            for each in suspects
            if each.suspicion not in latest and not (watch and watch.is_explained(each.suspicion))
        ]
        runs = [
            run for run in _witnesses(past, suspects) if evidence.ledger.state(run) == State.DONE
        ]
        files = listing(sorted({name for each in past for name in each.suspicion.files}), 4)
        why = f"{files} changed while the study was running"
        if runs and (difference := self._repeat(evidence, runs[:_MOST_ROWS], why)):
            count = len(set().union(*(each.runs for each in suspects)))
            return f"{why}, and so did the results: {difference}. {_no_mixing(count)}"
        return None

    def _test_other_copies(self, evidence: Evidence) -> None:
        """Shards that ran on other machines had the files of those."""
        for files, runs in evidence.ledger.of_other_copies().items():
            done = [run for run in runs if evidence.ledger.state(run) == State.DONE]
            if done and self.watch and files != self.watch.digest:
                why = "Shards ran in a copy of the spec's folder whose files differ"
                if difference := self._repeat(evidence, spread_out(done, _MOST_ROWS), why):
                    raise InputError(
                        f"{why}, and so do the results: {difference}. {_no_mixing()} Remove the "
                        "journals of the shards that had the wrong files, and run those again."
                    )
            self.study.own_files.add(files)

    def _repeat(self, evidence: Evidence, runs: list[int], why: str) -> str:
        """How the results differ from the recorded ones, if they do."""
        watching = self.watch.repeating(self._tell_of_scratch) if self.watch else nullcontext()
        is_random = self.study.spec.is_stochastic and not self.study.manifest.is_seeded
        with watching:
            return repeat_and_tell(evidence, runs, why, self.listener, is_random=is_random)

    def _tell_of_scratch(self, files: list[str]) -> None:
        self.listener.warn(
            f"The program rewrites {listing(files)}, so changes there are no longer watched. If it "
            "also reads that, parallel runs spoil each other: keep it in the run's folder."
        )

    def changes(self, ledger: Ledger, more_files: Sequence[str] = ()) -> list[str]:
        """All that has changed, whether the spec names it or not."""
        parts = changed_parts(self.study, ledger, self.fingerprint)
        files = self.watch.changed_files() if self.watch else []
        parts = [_IN_WORDS.get(part, part) for part in parts]
        named_twice = {part.removeprefix(f"{PROGRAM} ") for part in parts}
        return parts + [
            name for name in dict.fromkeys([*files, *more_files]) if name not in named_twice
        ]

    def _trust(self, ledger: Ledger) -> None:
        manifest = self.study.manifest
        accepted = {*manifest.accepted_models, *ledger.models} - {digest(self.fingerprint)}
        manifest.accepted_models = sorted(accepted)
        self.reasons, self._is_untested = [], False
        if self.watch:
            self.watch.trust()


def _refusal(evidence: str, set_aside: int = 0) -> Message:
    undo = "Undo the change or design a new study"
    return Message(
        f"The model has changed since the recorded runs: {evidence}. {_no_mixing(set_aside)}",
        f"{undo}; if the change cannot affect results, pass --accept-changes.",
        in_python=f"{undo}; if the change cannot affect results, pass `accept_changes=True`.",
    )


def _witnesses(past: list[Suspects], suspects: list[Suspects]) -> list[int]:
    """Runs of each state that the files have left, in turn. A program may read them at any time."""
    in_turn = sorted(set().union(*(each.runs for each in suspects)))
    samples = []
    for each in sorted(past, key=lambda each: -len(each.runs)):
        ended = sorted(each.runs)
        # Each run that ended in that state made way for one that began in it.
        start = bisect_left(in_turn, min(ended, default=0)) + each.suspicion.at_once
        samples += [spread_out(runs, _MOST_ROWS) for runs in (in_turn[start:][: len(ended)], ended)]
    return list(dict.fromkeys(filter(None, chain.from_iterable(zip_longest(*samples)))))


def _no_mixing(set_aside: int = 0) -> str:
    rule = "Results of two models must not be mixed"
    if set_aside:
        return f"{rule}, so what ran since the change ({counted(set_aside, 'run')}) is set aside."
    return f"{rule}."


def _record_verdict(evidence: Evidence, suspects: list[Suspects], *, runs_count: bool) -> None:
    if suspects:
        with evidence.journal() as journal:
            journal.settle([each.suspicion.id for each in suspects], runs_count=runs_count)
