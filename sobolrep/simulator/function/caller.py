"""Get a function's outputs for tables of rows, and warn of what it may have got wrong."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import RunFailed, counted, listing
from sobolrep.outputs.names import columns_by_output
from sobolrep.simulator.function import pitfalls
from sobolrep.simulator.function.adapter import (
    BAD_RESULT,
    RAISED,
    Adapter,
    Outcome,
    Row,
    as_failure,
)
from sobolrep.simulator.function.first_call import FirstCall, first_call
from sobolrep.simulator.function.forms import CallForm, Function
from sobolrep.simulator.function.results import Returned
from sobolrep.simulator.substitution import extra_columns
from sobolrep.spec.derived import Derived
from sobolrep.spec.schema import Spec

_RECORD_SECONDS = 0.2  # quick runs are handed on together


class Caller:
    def __init__(self, function: Function, spec: Spec, warn: Callable[[str], None]) -> None:
        self.spec, self.warn, self.adapter = spec, warn, Adapter(function, spec)
        self.mixes_rows = False  # a row's result depends on the other rows of the table
        others = [*extra_columns(spec), *spec.constants]
        self._forms = self.adapter.parameters.forms(spec.inputs, others)
        self._form: CallForm | None = None

    def __call__(self, table: pd.DataFrame, runs: Sequence[int]) -> Iterator[Returned]:
        """The outputs of all rows in turn, as they come. `runs` are the rows' numbers."""
        first = None
        if self._form is None:
            first = self._first_call(table)
            self._form = first.form
        if self._form.takes_all_rows:
            yield first.returned if first else self.adapter.of_table(self._form, table)
        else:
            known: list[Outcome] = [*first.failures, first.returned] if first else []
            yield from self._row_by_row(self._form, table, runs, known)

    def _first_call(self, table: pd.DataFrame) -> FirstCall:
        started = time.monotonic()
        first = first_call(self.adapter, self._forms, table)
        seconds = time.monotonic() - started
        if first.form.takes_all_rows and pitfalls.is_quick(seconds, len(table)):
            first = self._checked(first, table)
        self._warn_of_unread_inputs(first.form)
        self._warn_of_absent_outputs(first.returned.names)
        return first

    def _checked(self, first: FirstCall, table: pd.DataFrame) -> FirstCall:
        """The function took the table, but it may have been written for one run."""
        adapter, form = self.adapter, first.form

        def call(rows: pd.DataFrame) -> Floats:
            return adapter.of_oblong_table(form, rows).values

        if pitfalls.overflows(call, table, first.returned.values):
            adapter.gives_floats = True
            first = FirstCall(form, adapter.of_oblong_table(form, table))
        if not pitfalls.may_have_a_fault(adapter.function, len(table)):
            return first
        fault = pitfalls.fault_of(call, table, first.returned.values)
        if fault is pitfalls.Fault.SHARED_NOISE:
            adapter.names = first.returned.names
            of_one_row = [other for other in self._forms if not other.takes_all_rows]
            with contextlib.suppress(Exception):  # it takes nothing but a table
                return first_call(adapter, of_one_row, table)
        # A random function may keep its noise in an array of the table's length.
        is_excused = fault is pitfalls.Fault.MIXED_ROWS and self.spec.is_stochastic
        self.mixes_rows = fault is not None and not is_excused
        return first

    def _row_by_row(
        self, form: CallForm, table: pd.DataFrame, runs: Sequence[int], known: list[Outcome]
    ) -> Iterator[Returned]:
        """`known` are the outcomes of the first rows."""
        waiting: list[Outcome] = []
        handed_on, unexpected = time.monotonic(), list[str]()
        for position, row in enumerate(table.to_dict("records")):
            outcome = known[position] if position < len(known) else self._outcome(form, row)
            waiting.append(outcome)
            if isinstance(outcome, RunFailed) and outcome.cause in (RAISED, BAD_RESULT):
                unexpected.append(f"In run {runs[position]}: {outcome.detail}")
            if time.monotonic() - handed_on > _RECORD_SECONDS or position == len(table) - 1:
                yield _together(self.adapter.names, waiting)
                waiting, handed_on = [], time.monotonic()
        if unexpected:
            count = counted(len(unexpected), "run")
            self.warn(f"The model went wrong in {count}, counted as failed. {unexpected[0]}")

    def _outcome(self, form: CallForm, row: Row) -> Outcome:
        """One run's trouble must not lose the others, as with a program."""
        try:
            return self.adapter.of_row(form, row)
        except Exception as error:
            return as_failure(error)

    def _warn_of_absent_outputs(self, columns: list[str]) -> None:
        given = list(columns_by_output(columns))
        if absent := [name for name in self.spec.read_outputs if name not in given]:
            self.warn(
                f"The spec lists the output {listing(absent)}, but the model returns only "
                f"{listing(given)}."
            )

    def _warn_of_unread_inputs(self, form: CallForm) -> None:
        inputs, takes = list(self.spec.inputs), self.adapter.parameters.takes
        if form is CallForm.KEYWORDS:
            through_derived = Derived(self.spec).behind(filter(takes, self.spec.derived))
            if unread := [name for name in inputs if not (takes(name) or name in through_derived)]:
                self.warn(
                    f"The model has no parameter for {listing(unread)}, so the indices will show "
                    "no effect there."
                )
        elif form in (CallForm.TABLE, CallForm.SERIES):
            kind = pd.DataFrame if form is CallForm.TABLE else pd.Series
            for warning in pitfalls.hidden_inputs(self.adapter.function, kind, inputs):
                self.warn(warning)


def _together(names: list[str], outcomes: list[Outcome]) -> Returned:
    values, failures = np.full((len(outcomes), len(names)), np.nan), {}
    for position, outcome in enumerate(outcomes):
        if isinstance(outcome, RunFailed):
            failures[position] = outcome
        else:
            values[position] = outcome.values[0]
    return Returned(names, values, failures)
