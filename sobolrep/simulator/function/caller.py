"""Call a Python function in the form that it was written for, which the first call finds out."""

import contextlib
import math
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed, counted, listing
from sobolrep.factors.space import plain
from sobolrep.outputs.names import columns_by_output
from sobolrep.simulator.function import pitfalls
from sobolrep.simulator.function.forms import (
    CallForm,
    Function,
    Parameters,
    expected_an_array,
    one_row,
)
from sobolrep.simulator.function.results import Returned, from_row, from_table
from sobolrep.simulator.substitution import extra_columns
from sobolrep.spec.derived import Derived
from sobolrep.spec.schema import Spec

_TRIAL_RUNS = 8  # if so many fail in every form, the function is at fault
_RECORD_SECONDS = 0.2  # quick runs are handed on together
_RAISED, _BAD_RESULT = "exception in the model", "result not usable"
_NOT_THE_MODEL = ("sobolrep.", "pandas.", "numpy.")

Row = dict[str, Any]
Outcome = Returned | RunFailed


class _Attempt(NamedTuple):
    form: CallForm
    position: int  # of the row
    error: Exception

    @property
    def progress(self) -> list[float]:
        """How far the function came. It comes furthest in the form that it was written for."""
        if isinstance(self.error, RunFailed):
            return [math.inf, 1]
        if isinstance(self.error, InputError):
            return [math.inf, 0]
        steps, step = [], self.error.__traceback__
        while step:
            if not step.tb_frame.f_globals.get("__name__", "").startswith(_NOT_THE_MODEL):
                steps.append(float(step.tb_lasti))
            step = step.tb_next
        return steps


class Caller:
    """The function gets the columns of the table, and no more, since many take them by position.

    One that asks for a constant of the spec gets the constants too.
    """

    def __init__(self, function: Function, spec: Spec, warn: Callable[[str], None]) -> None:
        self.function, self.spec, self.warn = function, spec, warn
        self.parameters = Parameters(function)
        self.form: CallForm | None = None
        self.mixes_rows = False  # a row's result depends on the other rows of the table
        self._with_floats = False
        self._forms = self.parameters.forms(spec.inputs, [*extra_columns(spec), *spec.constants])
        self._constants = {name: plain(value) for name, value in spec.constants.items()}
        self._with_constants, self._declared = bool(spec.derived), list(spec.read_outputs)
        self._names: list[str] = []  # of the outputs, once one row has given them

    def __call__(self, table: pd.DataFrame, runs: Sequence[int]) -> Iterator[Returned]:
        """The outputs of all rows in turn, as they come. `runs` are the rows' numbers."""
        known: list[Outcome] = []
        if self.form is None:
            started = time.monotonic()
            self.form, known = self._first_outputs(self._forms, table)
            if self.form.takes_all_rows and pitfalls.is_quick(
                time.monotonic() - started, len(table)
            ):
                self.form, known = self._checked(self.form, table, known[0])
            self._warn_of_unread_inputs(self.form)
            self._warn_of_absent_outputs(known[-1])
        if not self.form.takes_all_rows:
            yield from self._row_by_row(self.form, table, runs, known)
        elif known:
            assert isinstance(known[0], Returned)
            yield known[0]
        else:
            yield self._of_table(self.form, table)

    def _first_outputs(
        self, forms: list[CallForm], table: pd.DataFrame
    ) -> tuple[CallForm, list[Outcome]]:
        """The first form that works, and what it gave: for the table, or for the first rows."""
        attempts: list[_Attempt] = []
        for position, row in enumerate(table.head(_TRIAL_RUNS).to_dict("records")):
            for form in forms:
                if form.takes_all_rows and position:
                    continue
                if form is CallForm.ARRAY and not expected_an_array(attempts[-1].error):
                    continue
                try:
                    if form.takes_all_rows:
                        return form, [self._of_oblong_table(form, table)]
                    returned = self._of_row(form, row)
                except Exception as error:
                    attempts.append(_Attempt(form, position, error))
                    continue
                failures = [_as_failure(one.error) for one in attempts if one.form is form]
                return form, [*failures, returned]
            if _furthest(attempts).form.takes_all_rows:
                break
        raise _explained(_furthest(attempts), attempts[-1].position + 1)

    def _checked(
        self, form: CallForm, table: pd.DataFrame, first: Outcome
    ) -> tuple[CallForm, list[Outcome]]:
        """The form to keep and its first outputs, given what the whole table gave."""
        assert isinstance(first, Returned)

        def call(rows: pd.DataFrame) -> Floats:
            return self._of_oblong_table(form, rows).values

        if pitfalls.overflows(call, table, first.values):
            self._with_floats = True
            first = self._of_oblong_table(form, table)
        if not pitfalls.may_have_a_fault(self.function, len(table)):
            return form, [first]
        fault = pitfalls.fault_of(call, table, first.values)
        if fault is pitfalls.Fault.SHARED_NOISE:
            self._names = first.names
            with contextlib.suppress(Exception):  # it takes nothing but a table
                return self._first_outputs([f for f in self._forms if not f.takes_all_rows], table)
        # A random function may keep its noise in an array of the table's length.
        is_excused = fault is pitfalls.Fault.MIXED_ROWS and self.spec.is_stochastic
        self.mixes_rows = fault is not None and not is_excused
        return form, [first]

    def _of_oblong_table(self, form: CallForm, table: pd.DataFrame) -> Returned:
        """In a square table, a value for each column would pass for a value for each row."""
        if len(table) != len(table.columns):
            return self._of_table(form, table)
        names, values, _ = self._of_table(form, pd.concat([table, table[:1]], ignore_index=True))
        return Returned(names, values[:-1])

    def _of_table(self, form: CallForm, table: pd.DataFrame) -> Returned:
        given = pitfalls.with_floats(table) if self._with_floats else table
        return from_table(self._result(form, given), table.index, self._declared)

    def _of_row(self, form: CallForm, row: Row) -> Returned:
        returned = from_row(self._result(form, row), self._declared)
        self._names = self._names or returned.names
        if sorted(returned.names) != sorted(self._names):
            raise InputError(
                f"The model returned {_described(returned.names)}, where earlier runs gave "
                f"{_described(self._names)}. It must return the same outputs in every run."
            )
        if returned.names == self._names:
            return returned
        return Returned(self._names, returned.values[:, [*map(returned.names.index, self._names)]])

    def _result(self, form: CallForm, given: Any) -> Any:
        if form is CallForm.KEYWORDS:
            return self.parameters.call(self.function, self._constants | given)
        if form is CallForm.POSITIONAL:
            return self.function(*given.values())
        try:
            return self.function(self._argument(form, given))
        except (AttributeError, LookupError, NameError, TypeError) as error:
            is_asked = any(f"'{name}'" in str(error) for name in self._constants)
            if self._with_constants or not is_asked or not form.has_names:
                raise
        self._with_constants = True
        return self.function(self._argument(form, given))

    def _argument(self, form: CallForm, given: Any) -> Any:
        """A copy, which the function may change. `given` is a table or a row, as the form needs."""
        constants = {}
        if self._with_constants and form.has_names:
            constants = {k: value for k, value in self._constants.items() if k not in given}
        if form is CallForm.ARRAY:
            return given.to_numpy(copy=True)
        if form is CallForm.TABLE:
            return given.copy().assign(**constants)
        return one_row(form, given | constants)

    def _row_by_row(
        self,
        form: CallForm,
        table: pd.DataFrame,
        runs: Sequence[int],
        known: list[Outcome],
    ) -> Iterator[Returned]:
        waiting: list[Outcome] = []
        handed_on, unexpected = time.monotonic(), list[str]()
        for position, row in enumerate(table.to_dict("records")):
            outcome = known[position] if position < len(known) else self._outcome(form, row)
            waiting.append(outcome)
            if isinstance(outcome, RunFailed) and outcome.cause in (_RAISED, _BAD_RESULT):
                unexpected.append(f"In run {runs[position]}: {outcome.detail}")
            if time.monotonic() - handed_on > _RECORD_SECONDS or position == len(table) - 1:
                yield _together(self._names, waiting)
                waiting, handed_on = [], time.monotonic()
        if unexpected:
            count = counted(len(unexpected), "run")
            self.warn(f"The model went wrong in {count}, counted as failed. {unexpected[0]}")

    def _outcome(self, form: CallForm, row: Row) -> Outcome:
        """One run's trouble must not lose the others, as with a program."""
        try:
            return self._of_row(form, row)
        except Exception as error:
            return _as_failure(error)

    def _warn_of_absent_outputs(self, first: Outcome) -> None:
        assert isinstance(first, Returned)
        given = list(columns_by_output(first.names))
        if absent := [name for name in self._declared if name not in given]:
            self.warn(
                f"The spec lists the output {listing(absent)}, but the model returns only "
                f"{listing(given)}."
            )

    def _warn_of_unread_inputs(self, form: CallForm) -> None:
        inputs = list(self.spec.inputs)
        if form is CallForm.KEYWORDS:
            taken = [name for name in self.spec.derived if self.parameters.takes(name)]
            read = Derived(self.spec).behind(taken)
            if unread := [n for n in inputs if not (self.parameters.takes(n) or n in read)]:
                self.warn(
                    f"The model has no parameter for {listing(unread)}, so the indices will show "
                    "no effect there."
                )
        elif form in (CallForm.TABLE, CallForm.SERIES):
            kind = pd.DataFrame if form is CallForm.TABLE else pd.Series
            for warning in pitfalls.hidden_inputs(self.function, kind, inputs):
                self.warn(warning)


def _described(names: list[str]) -> str:
    return listing(
        [
            name if len(columns) == 1 else f"{len(columns):,} values of {name}"
            for name, columns in columns_by_output(names).items()
        ]
    )


def _furthest(attempts: list[_Attempt]) -> _Attempt:
    return max(attempts, key=lambda attempt: attempt.progress)


def _explained(attempt: _Attempt, tried: int) -> Exception:
    error = attempt.error
    if isinstance(error, RunFailed):
        return InputError(
            f"The model gave no result in its first {counted(tried, 'run')}: {error.detail}. "
            "Check that it returns its outputs, and that it hides no exception."
        )
    if not isinstance(error, InputError):
        error.add_note(
            f"sobolrep called the model with {attempt.form.value}. No other form of the inputs "
            "took it further. `help(sobolrep.analyze)` says what a model may take and return."
        )
    return error


def _as_failure(error: Exception) -> RunFailed:
    if isinstance(error, RunFailed):
        return error
    if isinstance(error, InputError):
        return RunFailed(_BAD_RESULT, str(error))
    return RunFailed(_RAISED, traceback.format_exception_only(error)[0].strip())


def _together(names: list[str], outcomes: list[Outcome]) -> Returned:
    values, failures = np.full((len(outcomes), len(names)), np.nan), {}
    for position, outcome in enumerate(outcomes):
        if isinstance(outcome, RunFailed):
            failures[position] = outcome
        else:
            values[position] = outcome.values[0]
    return Returned(names, values, failures)
