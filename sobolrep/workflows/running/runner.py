"""Run what a study lacks, and record each result as it comes. Needs neither SciPy nor pandas."""

import contextlib
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep.errors import InputError, SobolrepError, counted, with_stop
from sobolrep.simulator.advice import describe_failure, doubts
from sobolrep.simulator.formats import format_warnings
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.processes import Interrupted, Terminated, raising_on_signals
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe, digest, reading_fingerprint
from sobolrep.simulator.runs import Executor, Row, RunResult
from sobolrep.study.folder import Study
from sobolrep.study.journal import Journal
from sobolrep.study.ledger import Ledger, State
from sobolrep.study.recorded import Recorded
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running import changes
from sobolrep.workflows.running.first_runs import FirstRuns
from sobolrep.workflows.running.model_guard import ModelChanged, ModelGuard
from sobolrep.workflows.running.rereading import read_again

_TRIAL_RUNS = 8
_MOST_SIGNALS = 3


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


class Tally(NamedTuple):
    done: int
    failed: int
    missing: int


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
                "The spec has no `model` to run. Add one, or run the rows of design.csv yourself "
                "and give the results to `sobolrep estimate STUDY --outputs FILE`."
            )
        study.spec, study.manifest.spec = spec, spec.as_data()
        self._restore_design()
        self.recipe = (
            Recipe.of(spec, study.spec_folder, study.rows()) if not options.function else None
        )
        self._executors: dict[Path, Executor] = {}
        self._guard = ModelGuard(
            study, self.recipe, options.function, listener, accept=options.accept_changes
        )
        self.model = self._guard.fingerprint
        study.manifest.every_row_is_run = bool(self.recipe and self.recipe.passes_run_number)
        study.manifest.is_seeded = bool(self.recipe and self.recipe.is_seeded)
        self._told: set[str] = set()
        self._first_runs = FirstRuns(self.recipe, self._tell, keep_going=options.keep_going)
        for warning in changes.reading_warnings(spec):
            listener.warn(warning)
        try:
            self.reconcile(self.ledger(), study.rows)
        except BaseException:
            for executor in self._executors.values():
                executor.close()
            raise

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        for executor in self._executors.values():
            executor.close()
        self._guard.finish()
        with contextlib.suppress(OSError):
            self._save()

    def reconcile(self, ledger: Ledger, rows: Callable[[], Iterator[Row]]) -> None:
        """Bring a journal's runs in line with the spec as it is now, or refuse."""
        options = self.options
        self._guard.refuse_mixing(
            ledger,
            rows,
            lambda: self.executor(ledger.folder),
            repairing=options.retry_failed,
        )
        self._reread(ledger, rows())
        self._save()

    def _save(self) -> None:
        if self.study.manifest != self._saved:
            self.study.save()
            self._saved = self.study.manifest.model_copy(deep=True)

    def ledger(self) -> Ledger:
        return Ledger.of(self.study, digest(self.model))

    def run(self) -> Tally:
        """Run the design's missing rows, and write the outputs table."""
        study, shard, ledger = self.study, self.options.shard, self.ledger()
        if self.recipe and self.recipe.commands:
            format_warnings(self.recipe, study.spec, study.rows())
        # Failures with no success beside them were most likely a fault of the set-up.
        retry = self.options.retry_failed or not ledger.has_results
        states = (State.PENDING, State.UNREAD, *[State.FAILED] * retry)
        wanted = bytearray(study.runs + 1)
        spoilt = Recorded(study, ledger).spoilt_runs() if self.options.retry_failed else []
        for run in () if self.options.reread_only else (*ledger.own_runs(*states), *spoilt):
            wanted[run] = self._is_mine(run)
        try:
            rows = (row for row in study.rows() if wanted[row.run])
            self.execute(study.folder, rows, sum(wanted), trial=not ledger.has_results)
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
            reason = with_stop(recorded.reasons[name])
            self._tell(f"{name} is missing in {counted(count, 'run')}. {reason}")
        unusable = {run for run, (*_, has_failed) in recorded.incomplete.items() if has_failed}
        mine = Counter(
            State.FAILED if r in unusable else ledger.state(r)
            for r in range(1, study.runs + 1)
            if self._is_mine(ledger.stand_in(r))
        )
        return Tally(mine[State.DONE], mine[State.FAILED], mine[State.PENDING] + mine[State.UNREAD])

    def execute(
        self, folder: Path, rows: Iterator[Row], count: int, *, trial: bool = False
    ) -> None:
        """Run rows below `folder` and record them in its journal. A `trial` stops if all fail."""
        if not count:
            return
        executor = self.executor(folder)
        size = min(executor.rows_per_call, -(-count // executor.workers))
        finished, failed, signals = 0, 0, 0
        first_failure: RunResult | None = None
        first_runs = self._first_runs
        in_flight: dict[int, Row] = {}

        def hopeless() -> bool:
            return (
                trial
                and not self.options.keep_going
                and finished == failed >= min(_TRIAL_RUNS, count)
            )

        def next_call() -> list[Row]:
            call = [] if hopeless() or first_runs.objection else list(islice(rows, size))
            in_flight.update((row.run, row) for row in call)
            return call

        with self._journal(folder) as journal, self.listener.progress(count) as show:

            def record(run_results: list[RunResult]) -> None:
                nonlocal finished, failed, first_failure
                self._guard.look_at_files()
                self._save()
                journal.record(run_results)
                for run_result in run_results:
                    del in_flight[run_result.row.run]
                failures = [run_result for run_result in run_results if run_result.failure]
                finished, failed = finished + len(run_results), failed + len(failures)
                first_failure = first_failure or next(iter(failures), None)
                first_runs.see(run_results, folder.resolve() / "runs")
                show(finished, failed)

            # A run in flight may still succeed after the trial has closed the tap.
            while finished < count and not hopeless():
                before = finished
                try:
                    with raising_on_signals():
                        self.executor(folder).run(iter(next_call, []), record)
                except Terminated:
                    if isinstance(executor, LocalExecutor):
                        journal.take_back()
                    raise
                except ModelChanged:
                    journal.take_back()
                    raise
                except Interrupted:
                    doubted = journal.take_back()
                    finished -= len(doubted)
                    failed -= sum(bool(run_result.failure) for run_result in doubted)
                    again = [*(run_result.row for run_result in doubted), *in_flight.values()]
                    rows, self._executors = chain(again, rows), {}
                    signals = 1 if finished > before else signals + 1
                    self._tell_of_signal(len(again), signals)
                    continue
                if finished == before:
                    break
        if first_runs.objection:
            raise SobolrepError(first_runs.objection)
        if hopeless() and first_failure:
            raise SobolrepError(
                f"The first {counted(failed, 'run')} all failed, so no more were started.\n"
                + describe_failure(first_failure, folder / "runs", self.recipe)
                + "\nMend the spec and run again; `sobolrep check SPEC` tries a single run. "
                "If most runs are expected to fail, pass --keep-going."
            )

    def _tell(self, warning: str) -> None:
        if warning not in self._told:
            self._told.add(warning)
            self.listener.warn(warning)

    def _tell_of_signal(self, runs: int, times_in_turn: int) -> None:
        if times_in_turn >= _MOST_SIGNALS:
            raise SobolrepError(
                "Signals keep reaching the simulator's processes, so no run can be trusted. "
                "Find what sends them; the same command then resumes."
            )
        self.listener.warn(
            f"A signal reached the simulator's processes. Repeating {counted(runs, 'run')}."
        )

    def executor(self, folder: Path) -> Executor:
        if folder not in self._executors:
            for other in self._executors.values():
                other.close()
            self._executors = {folder: self._new_executor(folder)}
        return self._executors[folder]

    def _new_executor(self, folder: Path) -> Executor:
        spec, options = self.study.spec, self.options
        if not (self.recipe and self.recipe.commands):
            from sobolrep.factors.space import Space
            from sobolrep.simulator.function import FunctionExecutor, formula_function

            return FunctionExecutor(options.function or formula_function(spec), Space(spec), spec)
        program = Program(self.recipe, folder.resolve() / "runs")
        program.root.mkdir(parents=True, exist_ok=True)
        if spec.cluster and not (options.local or options.shard):
            from sobolrep.simulator.cluster import DaskExecutor

            return DaskExecutor(program, spec.cluster, self.listener.note)
        return LocalExecutor(program, options.jobs or usable_cores())

    def _journal(self, folder: Path) -> Journal:
        name = f"shard-{self.options.shard}" if self.options.shard else "main"
        reading = reading_fingerprint(self.study.spec)
        header = {"study": self.study.manifest.id, "model": self.model, "reading": reading}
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

    def _reread(self, ledger: Ledger, rows: Iterator[Row]) -> None:
        """Read finished runs' files again after a change to `outputs` or to the patterns."""
        unread = dict(ledger.entries(filter(self._is_mine, ledger.own_runs(State.UNREAD))))
        if not unread or self.recipe is None:
            return
        program = Program(self.recipe, ledger.folder.resolve() / "runs")
        run_results = read_again(
            program, rows, unread, self.listener, accept=self.options.accept_changes
        )
        for doubt in doubts(run_results, program.root, self.recipe):
            self._tell(doubt)
        with self._journal(ledger.folder) as journal:
            journal.record(run_results)
        self.listener.note(f"Read the kept files of {counted(len(run_results), 'run')} again.")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
