"""Hand rows to an executor and record their results, until they are done or a reason to pause."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

from sobolrep.errors import Message, SobolrepError, counted
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.processes import Interrupted, Terminated, raising_on_signals
from sobolrep.simulator.runs import Executor, Record, Row, RunResult
from sobolrep.study.journal import Journal

TRIAL_RUNS = 8
_MOST_SIGNALS = 3


def run_unrecorded(executor: Executor, rows: list[Row]) -> list[RunResult]:
    size = executor.rows_per_call
    calls = (rows[start : start + size] for start in range(0, len(rows), size))
    run_results: list[RunResult] = []
    try:
        with raising_on_signals():
            executor.run(calls, run_results.extend)
    except Interrupted:
        raise SobolrepError("A signal reached the repeated runs. Try again.") from None
    return run_results


class Dispatch:
    def __init__(
        self,
        rows: Iterator[Row],
        count: int,
        executor: Callable[[], Executor],
        after_signal: Callable[[str], None],
    ) -> None:
        """`after_signal` is given a warning, and must discard the executor."""
        self.rows, self.count = rows, count
        self.executor, self.after_signal = executor, after_signal
        self.finished = self.failed = 0
        self.first_failure: RunResult | None = None
        self._in_flight: dict[int, Row] = {}
        self._signals = 0  # in turn, with no result between them

    @property
    def first_all_failed(self) -> bool:
        return self.finished == self.failed >= min(TRIAL_RUNS, self.count)

    def run(self, journal: Journal, record: Record, pause: Callable[[], bool]) -> None:
        """`record` writes to `journal`. On a `pause`, the runs in flight are finished first."""
        executor = self.executor()
        size = min(executor.rows_per_call, -(-self.count // executor.workers))

        def next_call() -> list[Row]:
            call = [] if pause() else list(islice(self.rows, size))
            self._in_flight.update((row.run, row) for row in call)
            return call

        def count_and_record(run_results: list[RunResult]) -> None:
            self._count(run_results)
            record(run_results)

        # A run in flight may end the reason for a pause.
        while self.finished < self.count and not pause():
            before = self.finished
            try:
                with raising_on_signals():
                    self.executor().run(iter(next_call, []), count_and_record)
            except Terminated:
                if isinstance(executor, LocalExecutor):
                    journal.take_back()
                raise
            except Interrupted:
                self._queue_again(journal.take_back(), before)
                continue
            if self.finished == before:
                self.count = self.finished

    def _count(self, run_results: list[RunResult]) -> None:
        for run_result in run_results:
            del self._in_flight[run_result.row.run]
            self.finished += 1
            if run_result.failure:
                self.failed += 1
                self.first_failure = self.first_failure or run_result

    def _queue_again(self, doubted: list[RunResult], finished_before: int) -> None:
        self.finished -= len(doubted)
        self.failed -= sum(bool(run_result.failure) for run_result in doubted)
        again = [*(run_result.row for run_result in doubted), *self._in_flight.values()]
        self.rows = chain(again, self.rows)
        self._signals = 1 if self.finished > finished_before else self._signals + 1
        if self._signals >= _MOST_SIGNALS:
            raise SobolrepError(
                Message(
                    "Signals keep reaching the simulator's processes, so no run can be trusted.",
                    "Find what sends them; the same command then resumes.",
                    in_python="Find what sends them; a call with the same `study` then resumes.",
                )
            )
        self.after_signal(
            f"A signal reached the simulator's processes. Repeating {counted(len(again), 'run')}."
        )
