"""Run a calibration's points through the study's runner, and never run one twice."""

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.space import Space
from sobolrep.simulator.runs import Row
from sobolrep.study.calibration_files import PointLog
from sobolrep.study.ledger import Ledger, State
from sobolrep.study.recorded import Recorded
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.running.runner import Runner, RunSet
from sobolrep.workflows.sensitivity.usable_runs import marked_as_failed


class Evaluations:
    def __init__(self, runner: Runner, space: Space, failed_values: tuple[float, ...]) -> None:
        self.runner, self.space, self.failed_values = runner, space, failed_values
        self.folder, self.log = runner.study.calibration_folder, PointLog(runner.study)
        # A series keeps the grid of the study's own runs, or else of the first that are made here.
        self._first = Recorded(runner.study, runner.ledger())
        self._runs = RunSet(self.folder, self._ledger, lambda: iter(self.log.rows))
        runner.reconcile(self._runs)
        # Finish what a killed job had proposed.
        states = [State.PENDING, State.UNREAD]
        if runner.options.retry_failed:
            states.append(State.FAILED)
        unfinished = set(self._ledger().own_runs(*states))
        self._run([row for row in self.log.rows if row.run in unfinished])

    def points(self) -> Floats:
        columns = [
            m.parse([row.values[m.name] for row in self.log.rows]) for m in self.space.marginals
        ]
        return np.column_stack(columns)

    def under(self, constants: dict[str, float]) -> list[int]:
        """The positions of the points that were run with these constants."""
        texts = {name: repr(value) for name, value in constants.items()}
        inputs = set(self.space.inputs)
        return [
            position
            for position, row in enumerate(self.log.rows)
            if {name: text for name, text in row.values.items() if name not in inputs} == texts
        ]

    def evaluate(self, points: Floats, constants: dict[str, float]) -> None:
        texts = {name: repr(value) for name, value in constants.items()}
        self._run(
            self.log.add(
                [
                    dict(zip(self.space.inputs, row, strict=True)) | texts
                    for row in self.space.spell(points)
                ]
            )
        )

    def first_failure(self, constants: dict[str, float]) -> str:
        """Why the first run with these constants failed, and the last line that it printed."""
        ledger = self._ledger()
        runs = (self.log.rows[position].run for position in self.under(constants))
        failed = (run for run in runs if ledger.state(run) == State.FAILED)
        first = next(ledger.entries(failed), None)
        if first is None:
            return "an output that the goal needs has no value"
        failure = first[1]["failure"]
        printed = [line for line in failure["log"].splitlines() if line.strip()]
        said = printed[-1] if printed else failure["detail"]
        return ": ".join(filter(None, [failure["cause"], said]))

    def _run(self, rows: list[Row]) -> None:
        self.runner.execute(
            self._runs, iter(rows), len(rows), trial=len(rows) == len(self.log.rows) > 1
        )
        like = self._first if self._first.columns else None
        recorded = Recorded(self.runner.study, self._ledger(), lambda: self.log.rows, like)
        self._first = like or recorded
        self.results: ResultTable = marked_as_failed(recorded.results(), self.failed_values)

    def _ledger(self) -> Ledger:
        return Ledger(self.folder, self.runner.study, len(self.log.rows), model=self.runner.model)
