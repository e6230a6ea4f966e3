"""The table of outputs that the journals give."""

import csv
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from sobolrep.files.tables import as_text_cell
from sobolrep.outputs.extents import Extents
from sobolrep.outputs.tabulation import Inputs, Outputs, Tabulation
from sobolrep.outputs.values import Missing
from sobolrep.simulator.runs import Row
from sobolrep.study.folder import Study
from sobolrep.study.journal import Entry, extents_of, outputs_of
from sobolrep.study.ledger import Ledger, State
from sobolrep.study.result_table import ResultTable


class Recorded:
    def __init__(
        self,
        study: Study,
        ledger: Ledger,
        rows: Callable[[], Iterable[Row]] | None = None,
        like: "Recorded | None" = None,
    ) -> None:
        """`rows` are the study's by default. With `like`, the columns are that table's."""
        self.study, self.ledger, self._rows = study, ledger, rows or study.rows
        self._outputs = study.spec.read_outputs
        self.tabulation: Tabulation = (
            like.tabulation if like else Tabulation(study.spec, self._successes)
        )
        self.columns = self.tabulation.columns if like or ledger.has_results else []
        # These four are filled by going through the table.
        self.extents = Extents()
        self.lacking: Counter[str] = Counter()
        self.reasons: dict[str, str] = {}
        self.incomplete: dict[int, tuple[str, Missing, bool]] = {}  # and whether it has failed

    def _successes(self, with_inputs: bool) -> Iterator[tuple[Outputs, Inputs]]:
        finished = self._finished(State.DONE, with_inputs=with_inputs)
        if not (
            with_inputs or self.ledger.is_irregular or self.study.spec.outputs != self._outputs
        ):
            finished = islice(finished, 1)
        return ((outputs_of(entry), inputs) for _, entry, inputs in finished)

    def _finished(self, least: State, *, with_inputs: bool) -> Iterator[tuple[int, Entry, Inputs]]:
        ledger, rows = self.ledger, iter(self._rows() if with_inputs else ())
        runs = (run for run in range(1, ledger.runs + 1) if ledger.state(run) >= least)
        for run, entry in ledger.entries(runs):
            yield run, entry, next((row.values for row in rows if row.run == run), {})

    def table(self) -> Iterator[tuple[int, list[float] | None]]:
        """Each finished run with its results, or None if it failed."""
        self.lacking, self.reasons, self.incomplete = Counter(), {}, {}
        self.extents = Extents()
        with_inputs = self.tabulation.needs_inputs
        for run, entry, inputs in self._finished(State.FAILED, with_inputs=with_inputs):
            if "failure" in entry:
                yield run, None
                continue
            if self.ledger.stand_in(run) == run:
                self.extents.see(run, extents_of(entry))
            cells, lacking = self.tabulation.row(outputs_of(entry), inputs)
            yield run, None if lacking and self._note(run, lacking) else cells

    def _note(self, run: int, lacking: dict[str, Missing]) -> bool:
        """Whether the run has failed: it lacks a single number that it should give, or all."""
        layouts, computed = self.tabulation.layouts, self.tabulation.computed.outputs
        read = [name for name in lacking if name not in computed]
        single = [name for name in read if layouts[name].columns == [name]]
        has_failed = bool(single) or len(read) == len(layouts) - len(computed)
        if read:
            name = (single or read)[0]
            self.incomplete[run] = name, lacking[name], has_failed
        if not has_failed:
            for name, missing in lacking.items():
                self.lacking[name] += 1
                self.reasons.setdefault(name, missing.in_run(run))
        return has_failed

    def spoilt_runs(self) -> list[int]:
        """Those that ended well, and lack an output that they should have given."""
        deque(self.table(), maxlen=0)
        return [run for run in self.incomplete if self.ledger.stand_in(run) == run]

    def failures(self) -> Iterator[Entry]:
        unusable = {run for run, cells in self.table() if cells is None}
        own = (run for run in sorted(unusable) if self.ledger.stand_in(run) == run)
        for run, entry in self.ledger.entries(own):
            if "failure" not in entry:
                name, missing, _ = self.incomplete[run]
                detail = f"{name}: {missing.detail}"
                entry["failure"] = {"cause": missing.cause, "detail": detail, "log": ""}
            yield entry

    def results(self) -> ResultTable:
        values = np.full((self.ledger.runs, len(self.columns)), np.nan)
        attempted = np.zeros(self.ledger.runs, dtype=bool)
        for run, cells in self.table():
            attempted[run - 1] = True
            if cells is not None:
                values[run - 1] = cells
        return ResultTable(
            self.columns,
            values,
            attempted,
            computed=frozenset(self.tabulation.computed.outputs),
            reasons=self.reasons,
            notes=[*self.tabulation.notes(), *self.extents.warnings()],
            is_stochastic=self.study.is_stochastic,
            mixes_rows=self.study.manifest.mixes_rows,
        )

    def write(self, path: Path) -> None:
        with self.study.own_files.replacing(path, derived=True) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["run", *map(as_text_cell, self.columns)])
            failed = [math.nan] * len(self.columns)
            for run, cells in self.table():
                writer.writerow([run, *("NA" if c != c else c for c in cells or failed)])
