"""Run what a study lacks, and record each result as it comes. Needs neither SciPy nor pandas."""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep.errors import InputError, Message, SobolrepError, counted
from sobolrep.simulator.advice import describe_failure, doubts
from sobolrep.simulator.formats import format_warnings
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Executor, Row, RunResult
from sobolrep.study.folder import Study
from sobolrep.study.journal import Journal
from sobolrep.study.ledger import Ledger, State
from sobolrep.study.recorded import Recorded
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running import changes
from sobolrep.workflows.running.dispatch import TRIAL_RUNS, Dispatch, run_unrecorded
from sobolrep.workflows.running.evidence import Evidence
from sobolrep.workflows.running.first_runs import FirstRuns
from sobolrep.workflows.running.model_guard import ModelGuard
from sobolrep.workflows.running.repeats import spread_out
from sobolrep.workflows.running.rereading import first_read_otherwise, read_again

_READ_AFTER_UPGRADE = 32  # runs


class Shard(NamedTuple):
    number: int
    total: int

    def __str__(self) -> str:
        return f"{self.number}-of-{self.total}"


@dataclass(frozen=True)
class RunOptions:
    jobs: int | None = None
    retry_failed: bool = False
    accept_changes: bool = False
    reread_only: bool = False
    keep_going: bool = False
    local: bool = False
    shard: Shard | None = None
    function: Callable[[Any], Any] | None = None  # stands in for the spec's model


class RunSet(NamedTuple):
    """The runs of a study, or those of its calibration."""

    folder: Path
    ledger: Callable[[], Ledger]
    rows: Callable[[], Iterator[Row]]


class Tally(NamedTuple):
    done: int
    failed: int
    missing: int
    warnings: list[str]  # on all runs so far; an estimate gives them too


class Runner:
    """Checks the model against the recorded runs once, then serves any number of blocks.

    The caller holds the study's lock.
    """

    def __init__(self, study: Study, options: RunOptions, listener: Listener) -> None:
        self.study, self.options, self.listener = study, options, listener
        self._saved = study.manifest.model_copy(deep=True)
        spec = changes.spec_to_run(study, listener)
        if options.function:
            spec = spec.model_copy(update={"model": spec.model and spec.model.randomness})
        elif not (spec.model and spec.model.can_run):
            raise InputError(
                Message(
                    "The spec has no `model` to run.",
                    "Add one, or run the rows of design.csv yourself "
                    "and give the results to `sobolrep estimate STUDY --outputs FILE`.",
                    in_python="Add one, or pass a function as `model`.",
                )
            )
        study.spec, study.manifest.spec = spec, spec.as_data()
        self._restore_design()
        self.recipe = (
            Recipe.of(spec, study.spec_folder, study.rows()) if not options.function else None
        )
        self._executors: dict[Path, Executor] = {}
        model = options.function or self.recipe
        assert model is not None
        self._guard = ModelGuard(study, model, listener)
        self._runs = self._latest = RunSet(study.folder, self.ledger, study.rows)
        self.model = self._guard.fingerprint
        study.manifest.every_row_is_run = bool(self.recipe and self.recipe.passes_run_number)
        study.manifest.is_seeded = bool(self.recipe and self.recipe.is_seeded)
        self._told: set[str] = set()
        self._first_runs = FirstRuns(self.recipe, self._tell, keep_going=options.keep_going)
        for warning in changes.reading_warnings(spec):
            listener.warn(warning)
        try:
            self.reconcile(self._runs)
        except BaseException:
            for executor in self._executors.values():
                executor.close()
            raise

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        for executor in self._executors.values():
            executor.close()
        with contextlib.suppress(OSError):
            self._save()

    def reconcile(self, runs: RunSet) -> None:
        """Bring a journal's runs in line with the spec as it is now, or refuse."""
        options, evidence = self.options, self._evidence(runs)
        if not options.accept_changes:
            self._guard.compare_named(evidence.ledger, repairing=options.retry_failed)
        if self._reads_otherwise(evidence.ledger, runs):
            self.study.manifest.rereadings += 1
            evidence = self._evidence(runs)
        if self._reread(evidence.ledger, runs.rows()):
            evidence = self._evidence(runs)
        if options.accept_changes:
            self._guard.accept(evidence)
        elif not options.reread_only:
            self._guard.settle(evidence, resuming=True)
        self._save()

    def _save(self) -> None:
        if self.study.manifest != self._saved:
            self.study.save()
            self._saved = self.study.manifest.model_copy(deep=True)

    def ledger(self) -> Ledger:
        return Ledger.of(self.study, self.model)

    def run(self) -> Tally:
        """Run the design's missing rows, and write the outputs table."""
        study, shard, ledger = self.study, self.options.shard, self.ledger()
        if self.recipe and self.recipe.commands:
            format_warnings(self.recipe, study.spec, study.rows())
        wanted = bytearray(study.runs + 1)
        for run in self._runs_to_make(ledger):
            wanted[run] = self._is_mine(run)
        try:
            rows = (row for row in study.rows() if wanted[row.run])
            self.execute(self._runs, rows, sum(wanted), trial=not ledger.has_results)
            self.settle_suspicions()
        finally:
            ledger = self.ledger()
            with (
                contextlib.suppress(OSError, InputError)
                if sys.exception()
                else contextlib.nullcontext()
            ):
                recorded = Recorded(study, ledger)
                recorded.write(
                    study.folder / f"outputs-{shard}.csv" if shard else study.outputs_file
                )
        for name, count in recorded.lacking.items():
            reason = Message.of(recorded.reasons[name])
            self._tell(
                Message(f"{name} is missing in {counted(count, 'run')}.").with_advice(reason)
            )
        unusable = {run for run, (*_, has_failed) in recorded.incomplete.items() if has_failed}
        mine = Counter(
            State.FAILED if r in unusable else ledger.state(r)
            for r in range(1, study.runs + 1)
            if self._is_mine(ledger.stand_in(r))
        )
        missing = mine[State.PENDING] + mine[State.UNREAD]
        return Tally(mine[State.DONE], mine[State.FAILED], missing, recorded.extents.warnings())

    def _runs_to_make(self, ledger: Ledger) -> list[int]:
        """Of all shards."""
        if self.options.reread_only:
            return []
        states = [State.PENDING, State.UNREAD]
        # Failures with no success beside them were most likely a fault of the set-up.
        if self.options.retry_failed or not ledger.has_results:
            states.append(State.FAILED)
        runs = list(ledger.own_runs(*states))
        if self.options.retry_failed:
            runs += Recorded(self.study, ledger).spoilt_runs()
        return runs

    def execute(
        self, runs: RunSet, rows: Iterator[Row], count: int, *, trial: bool = False
    ) -> None:
        """Run rows and record them in the journal of `runs`. A `trial` stops if all fail."""
        if not count:
            return
        self._latest = runs
        dispatch = Dispatch(rows, count, lambda: self.executor(runs.folder), self._after_signal)
        # Where runs have succeeded before, failures alone are a reason to suspect the model.
        heeds_failures = not self.options.keep_going and (
            trial or (count >= TRIAL_RUNS and not self.options.retry_failed)
        )

        def only_failures() -> bool:
            return heeds_failures and dispatch.first_all_failed

        with self.listener.progress(count) as show:
            while dispatch.finished < dispatch.count:
                self._record(runs, dispatch, show, only_failures)
                if self._first_runs.objection:
                    raise SobolrepError(self._first_runs.objection)
                if only_failures() and trial:
                    raise self._all_failed(dispatch, runs.folder)
                if only_failures():
                    heeds_failures = False
                    self._guard.reasons.append(f"The first {dispatch.failed:,} runs all failed")
                if self._guard.is_due(self._at_once(runs)):
                    self._guard.settle(self._evidence(runs), resuming=False)

    def _record(
        self,
        runs: RunSet,
        dispatch: Dispatch,
        show: Callable[[int, int], None],
        only_failures: Callable[[], bool],
    ) -> None:
        """Until all are done, or something needs attention."""
        guard, watch, first_runs = self._guard, self._guard.watch, self._first_runs
        at_once = self._at_once(runs)

        def pause() -> bool:
            return only_failures() or bool(first_runs.objection) or guard.is_due(at_once)

        with self._journal(runs.folder) as journal:

            def record(run_results: list[RunResult]) -> None:
                if watch:
                    watch.record(journal, run_results, at_once)
                else:
                    journal.record(run_results)
                self._save()
                first_runs.see(run_results, runs.folder.resolve() / "runs")
                show(dispatch.finished, dispatch.failed)

            if watch and watch.suspicions:
                journal.mark(watch.suspicions[-1])
            dispatch.run(journal, record, pause)
            if watch:
                watch.look(journal, at_once)

    def _at_once(self, runs: RunSet) -> int:
        executor = self.executor(runs.folder)
        return executor.workers * executor.rows_per_call

    def _all_failed(self, dispatch: Dispatch, folder: Path) -> SobolrepError:
        assert dispatch.first_failure is not None
        first = describe_failure(dispatch.first_failure, folder / "runs", self.recipe)
        return SobolrepError(
            Message(
                f"The first {counted(dispatch.failed, 'run')} all failed, so no more were "
                f"started.\n{first}\n",
                "Fix the spec and run again; `sobolrep check SPEC` tries three runs. "
                "If most runs are expected to fail, pass --keep-going.",
                in_python="Fix the model or the spec, and call `sobolrep.analyze` again. Python "
                "has no argument to go on if most runs are expected to fail. In a terminal, for "
                "a spec that has the model, `sobolrep check SPEC` tries three runs, and "
                "`sobolrep run STUDY --keep-going` goes on.",
            )
        )

    def settle_suspicions(self) -> None:
        """Of this job, before its results are used."""
        if self._guard.watch and self._guard.watch.suspicions:
            self._guard.settle(self._evidence(self._latest), resuming=False)

    def _evidence(self, runs: RunSet) -> Evidence:
        def repeat(rows: list[Row]) -> list[RunResult]:
            return run_unrecorded(self.executor(runs.folder), rows)

        return Evidence(runs.ledger(), runs.rows, repeat, lambda: self._journal(runs.folder))

    def _tell(self, warning: str) -> None:
        if warning not in self._told:
            self._told.add(warning)
            self.listener.warn(warning)

    def _note_mixed_rows(self) -> None:
        self.study.manifest.mixes_rows = True

    def _after_signal(self, warning: str) -> None:
        self._executors = {}
        self.listener.warn(warning)

    def executor(self, folder: Path) -> Executor:
        if folder not in self._executors:
            for other in self._executors.values():
                other.close()
            self._executors = {folder: self._new_executor(folder)}
        return self._executors[folder]

    def _new_executor(self, folder: Path) -> Executor:
        spec, options = self.study.spec, self.options
        if not (self.recipe and self.recipe.commands):
            from sobolrep.simulator.function.caller import Caller
            from sobolrep.simulator.function.executor import FunctionExecutor, formula_function

            caller = Caller(options.function or formula_function(spec), spec, self._tell)
            return FunctionExecutor(caller, self._note_mixed_rows)
        program = Program(self.recipe, folder.resolve() / "runs")
        program.root.mkdir(parents=True, exist_ok=True)
        if spec.cluster and not (options.local or options.shard):
            from sobolrep.simulator.cluster import DaskExecutor

            return DaskExecutor(program, spec.cluster, self.listener.note)
        return LocalExecutor(program, options.jobs or usable_cores())

    def _journal(self, folder: Path) -> Journal:
        name = f"shard-{self.options.shard}" if self.options.shard else "main"
        study, watch = self.study, self._guard.watch
        header = {"study": study.manifest.id, "model": self.model, "reading": study.reading}
        if watch and self.options.shard:  # its journal may be copied to another machine
            header["files"] = watch.digest
            study.own_files.add(watch.digest)
        return Journal(folder / "journal" / f"{name}.jsonl", header)

    def _is_mine(self, run: int) -> bool:
        shard = self.options.shard
        return shard is None or (run - 1) % shard.total == shard.number - 1

    def _restore_design(self) -> None:
        if not self.study.design_is_intact():
            from sobolrep.study.design_files import restore_design_file
            from sobolrep.workflows.setup import Setup

            setup = Setup.of(self.study)
            restore_design_file(self.study, setup.space, setup.design)

    def _reads_otherwise(self, ledger: Ledger, runs: RunSet) -> bool:
        """Whether kept files now give other values under the same spec, as after an upgrade."""
        if not (self._guard.watch and self.recipe):
            return False
        is_upgraded = self._saved.watched_files is None
        if not (self.options.reread_only or is_upgraded):
            return False
        done = list(filter(self._is_mine, ledger.own_runs(State.DONE)))
        chosen = done if self.options.reread_only else spread_out(done, _READ_AFTER_UPGRADE)
        program = Program(self.recipe, ledger.folder.resolve() / "runs")
        run = first_read_otherwise(program, runs.rows(), dict(ledger.entries(iter(chosen))))
        if run is not None:
            self.listener.warn(
                f"The kept files of run {run} now give other values than were recorded. Either "
                "they were edited, or an earlier release read them otherwise. All are read again."
            )
        return run is not None

    def _reread(self, ledger: Ledger, rows: Iterator[Row]) -> bool:
        """Read finished runs' files again if `outputs` or the patterns have changed."""
        unread = dict(ledger.entries(filter(self._is_mine, ledger.own_runs(State.UNREAD))))
        if not unread or self.recipe is None:
            return False
        program = Program(self.recipe, ledger.folder.resolve() / "runs")
        run_results = read_again(
            program, rows, unread, self.listener, accept=self.options.accept_changes
        )
        for doubt in doubts(run_results, program.root, self.recipe):
            self._tell(doubt)
        with self._journal(ledger.folder) as journal:
            for suspicion, same in groupby(run_results, lambda r: ledger.suspicion_of(r.row.run)):
                journal.mark(suspicion)
                journal.record(list(same))
        self.listener.note(f"Read the kept files of {counted(len(run_results), 'run')} again.")
        return True


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
