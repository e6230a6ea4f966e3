"""The results of all runs as one matrix."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import IO

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.files.tables import as_text_cell
from sobolrep.outputs.computed import ranked_outputs
from sobolrep.outputs.names import axis_of, columns_by_output, vector_of
from sobolrep.outputs.tabulation import Inputs, Outputs, Tabulation
from sobolrep.outputs.values import Missing, Series, Value
from sobolrep.spec.schema import Spec

_EMPTY = Missing("output not a number", "a value is empty")


@dataclass(frozen=True)
class ResultTable:
    """A row for each run in turn; then any further results of runs that were repeated."""

    names: list[str]
    values: Floats  # (rows, outputs), NaN where there is no result
    attempted: Mask  # (rows,)
    from_files: bool = False
    repeated: Ints = field(default_factory=lambda: np.empty(0, dtype=int))  # the last rows' runs
    computed: frozenset[str] = frozenset()  # the outputs by formula or comparison
    reasons: Mapping[str, str] = field(default_factory=dict)  # why a run lacks an output
    given_rows: Ints | None = None  # from 1, if the rows were put in another order than the user's
    notes: Sequence[str] = ()
    is_stochastic: bool = False  # known to be, though the spec may not say so
    mixes_rows: bool = False  # the model let each row's result depend on other rows

    @property
    def runs(self) -> Ints:
        """Each row's run, from 1."""
        return np.append(np.arange(1, len(self.values) - len(self.repeated) + 1), self.repeated)

    @property
    def as_given(self) -> Ints:
        """The number by which the user knows each row."""
        return self.runs if self.given_rows is None else self.given_rows

    @cached_property
    def outputs(self) -> dict[str, list[int]]:
        """The columns of each: one, or a vector's."""
        return columns_by_output(self.names)

    @cached_property
    def _whole(self) -> dict[str, Mask]:
        finite = np.isfinite(self.values)
        return {name: np.asarray(finite[:, own].all(axis=1)) for name, own in self.outputs.items()}

    @cached_property
    def done(self) -> Mask:
        """A run may lack a vector or a computed output, and still count for the others."""
        needed, some = self.attempted.copy(), np.zeros(len(self.attempted), dtype=bool)
        for name, whole in self._whole.items():
            if name not in self.computed:
                some |= whole
                needed &= whole | (name != self.names[self.outputs[name][0]])
        return needed & some

    @property
    def failed(self) -> Mask:
        return self.attempted & ~self.done

    def has(self, output: str) -> Mask:
        return self.done & self._whole[output]

    def only(self, outputs: Iterable[str]) -> "ResultTable":
        """With these outputs, and a run that lacks any of them as failed."""
        columns = [column for name in outputs for column in self.outputs[name]]
        values = self.values if columns == list(range(len(self.names))) else self.values[:, columns]
        good = self.done & np.isfinite(values).all(axis=1)
        return replace(
            self,
            names=[self.names[column] for column in columns],
            values=values if good.all() else np.where(good[:, None], values, np.nan),
            computed=frozenset(),
        )

    def write(self, file: IO[str]) -> None:
        writer, runs = csv.writer(file, lineterminator="\n"), self.runs.tolist()
        writer.writerow(["run", *map(as_text_cell, self.names)])
        for row in np.flatnonzero(self.attempted).tolist():
            writer.writerow([runs[row], *self.values[row].tolist()])


def with_computed(
    results: ResultTable, spec: Spec, inputs_of: Callable[[Ints], Iterable[Inputs]]
) -> ResultTable:
    """Add the outputs by formula and comparison that a table lacks. `inputs_of` takes runs.

    Ranks are always made anew: the table's own may be among other runs, such as one shard's.
    """
    ranked = ranked_outputs(spec)
    kept = [c for name, own in results.outputs.items() if name not in ranked for c in own]
    if len(kept) in (0, len(results.names)) or not results.done.any():
        return _with_lacking(results, spec, inputs_of)
    position = {name: column for column, name in enumerate(results.names)}
    whole = _with_lacking(_with_columns(results, kept), spec, inputs_of)
    order = np.argsort([position.get(name, len(position)) for name in whole.names], kind="stable")
    whole = _with_columns(whole, order.tolist())
    return replace(whole, reasons={**results.reasons, **whole.reasons}, notes=results.notes)


def _with_columns(results: ResultTable, columns: list[int]) -> ResultTable:
    names = [results.names[column] for column in columns]
    return replace(results, names=names, values=results.values[:, columns])


def _with_lacking(
    results: ResultTable, spec: Spec, inputs_of: Callable[[Ints], Iterable[Inputs]]
) -> ResultTable:
    wanted = [n for n, o in spec.outputs.items() if o.is_computed and n not in results.outputs]
    results = replace(results, computed=frozenset(spec.outputs.keys() - spec.read_outputs.keys()))
    rows = np.flatnonzero(results.done)
    if not wanted or not len(rows):
        return results
    axes = {
        name: axis_of([results.names[column] for column in columns])
        for name, columns in results.outputs.items()
        if name != results.names[columns[0]]
    }

    def value(name: str, cells: Floats) -> Value:
        axis, places = axes.get(name, (None, []))
        if not np.isfinite(cells).all():
            return _EMPTY
        if axis:
            return Series.of(places, cells.tolist())
        return cells.tolist() if places else float(cells[0])

    def runs(with_inputs: bool) -> Iterator[tuple[Outputs, Inputs]]:
        inputs = inputs_of(results.runs[rows]) if with_inputs else ({} for _ in rows)
        for row, given in zip(rows, inputs, strict=True):
            yield {n: value(n, results.values[row, c]) for n, c in results.outputs.items()}, given

    tabulation, reasons = Tabulation(spec, runs), dict[str, str]()
    new = [i for i, name in enumerate(tabulation.columns) if (vector_of(name) or name) in wanted]
    added = np.full((len(results.values), len(new)), np.nan)
    for row, run in zip(rows, runs(tabulation.needs_inputs), strict=True):
        cells, lacking = tabulation.row(*run)
        added[row] = [cells[i] for i in new]
        for name, missing in lacking.items():
            reasons.setdefault(name, missing.in_run(results.runs[row]))
    return replace(
        results,
        names=[*results.names, *(tabulation.columns[i] for i in new)],
        values=np.hstack([results.values, added]),
        reasons=reasons,
        notes=tabulation.notes(),
    )
