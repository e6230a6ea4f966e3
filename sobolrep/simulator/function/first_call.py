"""Find the form that a function was written for, by trying each in turn."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from sobolrep.errors import InputError, RunFailed, counted
from sobolrep.simulator.function.adapter import Adapter, as_failure
from sobolrep.simulator.function.forms import CallForm, expected_an_array
from sobolrep.simulator.function.results import Returned

_TRIAL_RUNS = 8  # if so many fail in every form, the function is at fault
_NOT_THE_MODEL = ("sobolrep.", "pandas.", "numpy.")


class FirstCall(NamedTuple):
    form: CallForm
    returned: Returned  # for the whole table, or for the first row that succeeded
    failures: Sequence[RunFailed] = ()  # of the rows before that one


class _Attempt(NamedTuple):
    form: CallForm
    position: int  # of the row
    error: Exception

    @property
    def progress(self) -> list[float]:
        """How far the function came. It comes furthest in the form that it was written for."""
        if isinstance(self.error, RunFailed):  # it ended well, with no result
            return [math.inf, 1]
        if isinstance(self.error, InputError):  # it ended, with a result of the wrong kind
            return [math.inf, 0]
        places, step = [], self.error.__traceback__
        while step:
            if not step.tb_frame.f_globals.get("__name__", "").startswith(_NOT_THE_MODEL):
                places.append(float(step.tb_lasti))
            step = step.tb_next
        return places


def first_call(adapter: Adapter, forms: list[CallForm], table: pd.DataFrame) -> FirstCall:
    """In the first form that works. If none does, it raises the most telling error."""
    attempts: list[_Attempt] = []
    for position, row in enumerate(table.head(_TRIAL_RUNS).to_dict("records")):
        for form in forms:
            if form.takes_all_rows and position:
                continue
            if form is CallForm.ARRAY and not expected_an_array(attempts[-1].error):
                continue
            try:
                if form.takes_all_rows:
                    return FirstCall(form, adapter.of_oblong_table(form, table))
                failures = [as_failure(one.error) for one in attempts if one.form is form]
                return FirstCall(form, adapter.of_row(form, row), failures)
            except Exception as error:
                attempts.append(_Attempt(form, position, error))
        if _furthest(attempts).form.takes_all_rows:
            break
    raise _explained(_furthest(attempts), attempts[-1].position + 1)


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
