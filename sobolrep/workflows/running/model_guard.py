"""Keep the results of two models out of one study. This is the whole rule:

- What the spec names is compared by its content. If that has changed, the job ends.
- Anything else that may matter raises a suspicion, which stops nothing.
- Repeated runs settle a suspicion. They are compared within the model's own scatter.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, zip_longest
from statistics import fmean
from typing import Any

from sobolrep.errors import InputError, SobolrepError, counted, listing
from sobolrep.simulator.function_fingerprint import function_fingerprint
from sobolrep.simulator.recipe import (
    PROGRAM,
    PYTHON_FUNCTION,
    Recipe,
    differing,
    digest,
    program_part,
)
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.simulator.watched_files import is_installed
from sobolrep.study.folder import Study
from sobolrep.study.journal import Journal, outputs_of
from sobolrep.study.ledger import Ledger, State, Suspects
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.repeats import (
    FEW_REPEATS,
    MANY_REPEATS,
    Repeats,
    Verdict,
    spread_out,
)
from sobolrep.workflows.running.watch import Watch

_FREE_SECONDS = 0.001  # of a run; below this, many repeats cost nothing
_MOST_ROWS = MANY_REPEATS[-1].rows
# Repeats cost the time of a run or two, so each worker makes this many runs between them.
_FIRST_WAVES = 10
_MOST_DOUBLINGS = 3  # of that, where files keep changing and the results do not


@dataclass(frozen=True)
class Evidence:
    """What a suspicion is settled by."""

    ledger: Ledger
    rows: Callable[[], Iterator[Row]]
    run: Callable[[list[Row]], list[RunResult]]  # records nothing
    journal: Callable[[], Journal]  # takes the verdict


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
        self._flag = "--accept-changes"
        # A function may use anything, so it is suspected once in each job.
        self._is_untested = not isinstance(model, Recipe)
        if not isinstance(model, Recipe):
            self.fingerprint, self._flag = function_fingerprint(model), "accept_changes=True"
            return
        self.fingerprint = model.fingerprint()
        if model.commands:
            self.watch = Watch(study, model)
            self._installed = [*map(program_part, filter(is_installed, model.located_programs()))]

    def compare_named(self, ledger: Ledger, *, repairing: bool) -> None:
        """A script under repair and an installed interpreter are only suspected."""
        suspected = (PYTHON_FUNCTION, PROGRAM) if repairing else (PYTHON_FUNCTION,)
        changed = changed_parts(self.study, ledger, self.fingerprint)
        named = [p for p in changed if not p.startswith(suspected) and p not in self._installed]
        if named:
            raise self._refusal(listing(named))

    def accept(self, evidence: Evidence) -> None:
        """The user says that nothing which has changed affects the results."""
        ledger, manifest = evidence.ledger, self.study.manifest
        if not (ledger.models or ledger.suspects):
            return
        changed = self._changes(ledger)
        if changed:
            self.listener.warn(
                f"The recorded runs are kept, although this has changed since: {listing(changed)}."
            )
        if changed or self._is_untested:
            manifest.accepted_runs = max(manifest.accepted_runs, *ledger.own_runs(State.DONE), 0)
        _record_verdict(evidence, [*ledger.suspects.values()], runs_count=True)
        self._trust(ledger)

    def is_due(self, workers: int) -> bool:
        """Whether a running job should now settle its suspicions."""
        if self.reasons:
            return True
        if not (self.watch and self.watch.suspicions):
            return False
        waves = _FIRST_WAVES * 2 ** min(self._times_settled, _MOST_DOUBLINGS)
        return self.watch.suspicions[-1].is_named or self.watch.recorded >= waves * workers

    def settle(self, evidence: Evidence, *, resuming: bool) -> None:
        """Raises if the model is no longer the study's. No run may be in flight."""
        ledger = evidence.ledger
        if self.watch and (scripts := self.watch.named_changes()):
            raise SobolrepError(
                f"{listing(scripts)} changed while the study was running. {_no_mixing()} "
                "Undo the change, and the runs that it may have reached are made again; "
                f"if it cannot affect results, pass {self._flag} to keep them."
            )
        reached = [each for each in ledger.suspects.values() if each.suspicion.is_named]
        _record_verdict(evidence, reached, runs_count=False)
        suspects = [each for each in ledger.suspects.values() if not each.suspicion.is_named]
        if not (ledger.models or suspects):
            self.reasons = []
            return
        self._test_present_model(evidence, suspects)
        if problem := self._test_suspected_runs(evidence, suspects):
            _record_verdict(evidence, suspects, runs_count=False)
            if not resuming:
                raise SobolrepError(f"{problem} Run the same command again to replace them.")
            self.listener.warn(problem)
        else:
            _record_verdict(evidence, suspects, runs_count=True)
        self._trust(ledger)
        if not resuming:
            self._times_settled += 1

    def _test_present_model(self, evidence: Evidence, suspects: list[Suspects]) -> None:
        """Against the runs that are beyond suspicion."""
        ledger = evidence.ledger
        changed = self._changes(ledger, with_suspects=False)
        if not (changed or self.reasons or self._is_untested):
            return
        why = "; ".join([f"{listing(changed)} changed"] if changed else self.reasons)
        suspected = set().union(*(each.runs for each in suspects))
        accepted = self.study.manifest.accepted_runs
        done = [run for run in ledger.own_runs(State.DONE) if run > accepted]
        runs = spread_out([run for run in done if run not in suspected], _MOST_ROWS)
        # If there are too few, the first of the others are the likeliest to precede the change.
        runs += [run for run in done if run in suspected][: _MOST_ROWS - len(runs)]
        if not runs:
            if why:
                self.listener.warn(f"{why}, and no recorded run can show whether results did.")
            return
        if difference := self._repeat(evidence, runs, why):
            _record_verdict(evidence, suspects, runs_count=False)
            found = f"{listing(changed)}; {difference}" if changed else difference
            raise self._refusal(found, set_aside=len(suspected))

    def _test_suspected_runs(self, evidence: Evidence, suspects: list[Suspects]) -> str | None:
        """The files may have changed again since they ran, or have changed back."""
        if self.watch:
            suspects = [each for each in suspects if not self.watch.is_explained(each.suspicion)]
        if not suspects:
            return None
        done = set(evidence.ledger.own_runs(State.DONE))
        suspected = set().union(*(each.runs for each in suspects))
        latest = self.watch.suspicions[-1:] if self.watch else []
        earlier = [sorted(each.runs & done) for each in suspects if each.suspicion not in latest]
        samples = [spread_out(runs, _MOST_ROWS) for runs in sorted(earlier, key=len, reverse=True)]
        in_turn = chain.from_iterable(zip_longest(*samples))
        runs = list(dict.fromkeys(filter(None, in_turn)))[:_MOST_ROWS]
        files = listing(sorted({name for each in suspects for name in each.suspicion.files}))
        why = f"{files} changed while the study was running"
        if runs and (difference := self._repeat(evidence, runs, why)):
            return f"{why}, and so did the results: {difference}. {_no_mixing(len(suspected))}"
        return None

    def _repeat(self, evidence: Evidence, runs: list[int], why: str) -> str:
        """How the results differ from the recorded ones, if they do."""
        entries = dict(evidence.ledger.entries(iter(runs)))
        rows = {row.run: row for row in evidence.rows() if row.run in entries}
        is_free = fmean(entry["seconds"] for entry in entries.values()) < _FREE_SECONDS
        made = 0

        def run(wanted: list[Row]) -> list[RunResult]:
            nonlocal made
            if why and not made:
                self.listener.note(
                    f"{why}. Repeating {counted(len(wanted), 'recorded run')} "
                    "to see whether the model still gives the same results."
                )
            elif why and made == min(len(runs), stages[0].rows):
                self.listener.note("They differ. Repeating more, to measure the model's scatter.")
            made += len(wanted)
            return evidence.run(wanted)

        stages = MANY_REPEATS if is_free else FEW_REPEATS
        is_random = self.study.spec.is_stochastic and not self.study.manifest.is_seeded
        recorded = [(rows[number], outputs_of(entries[number])) for number in runs]
        verdict = Repeats(recorded, run, is_random=is_random).verdict(stages)
        self._tell(verdict, made, why)
        return verdict.difference

    def _tell(self, verdict: Verdict, made: int, why: str) -> None:
        repeats = counted(made, "repeat")
        if verdict.doubt:
            self.listener.warn(f"{repeats} showed no change of the model, but {verdict.doubt}.")
        elif why and not verdict.difference:
            self.listener.note(f"The results are unchanged ({repeats}), so the study goes on.")
        if self.watch and (rewritten := self.watch.learn_from_repeats()):
            self.listener.warn(
                f"The program seems to rewrite {listing(rewritten)}. If it also reads that, "
                "parallel runs spoil each other. Keep such files in the run's folder."
            )

    def _changes(self, ledger: Ledger, *, with_suspects: bool = True) -> list[str]:
        parts = changed_parts(self.study, ledger, self.fingerprint)
        files = self.watch.changed_files() if self.watch else []
        for each in ledger.suspects.values():
            if with_suspects:
                files += each.suspicion.files
        named_twice = {part.removeprefix(f"{PROGRAM} ") for part in parts}
        return parts + [name for name in dict.fromkeys(files) if name not in named_twice]

    def _trust(self, ledger: Ledger) -> None:
        manifest = self.study.manifest
        accepted = {*manifest.accepted_models, *ledger.models} - {digest(self.fingerprint)}
        manifest.accepted_models = sorted(accepted)
        self.reasons, self._is_untested = [], False
        if self.watch:
            self.watch.trust()

    def _refusal(self, evidence: str, set_aside: int = 0) -> InputError:
        return InputError(
            f"The model has changed since the recorded runs: {evidence}. {_no_mixing(set_aside)} "
            "Undo the change or design a new study; "
            f"if the change cannot affect results, pass {self._flag}."
        )


def _no_mixing(set_aside: int = 0) -> str:
    rule = "Results of two models must not be mixed"
    if set_aside:
        return f"{rule}, so what ran since the change ({counted(set_aside, 'run')}) is set aside."
    return f"{rule}."


def _record_verdict(evidence: Evidence, suspects: list[Suspects], *, runs_count: bool) -> None:
    if suspects:
        with evidence.journal() as journal:
            journal.settle([each.suspicion.id for each in suspects], runs_count=runs_count)
