"""Call a function once, in a given form."""

import traceback
from typing import Any

import pandas as pd

from sobolrep.errors import InputError, RunFailed, listing
from sobolrep.factors.space import plain
from sobolrep.outputs.names import columns_by_output
from sobolrep.simulator.function.forms import CallForm, Function, Parameters, one_row
from sobolrep.simulator.function.pitfalls import with_floats
from sobolrep.simulator.function.results import Returned, from_row, from_table
from sobolrep.spec.schema import Spec

RAISED, BAD_RESULT = "exception in the model", "result not usable"  # causes of failure

Row = dict[str, Any]
Outcome = Returned | RunFailed


class Adapter:
    """The function gets the columns of the table, and no more, since many take them by position.

    One that asks for a constant of the spec gets the constants too.
    """

    def __init__(self, function: Function, spec: Spec) -> None:
        self.function, self.parameters = function, Parameters(function)
        self.names: list[str] = []  # of the outputs, once one row has given them
        self.gives_floats = False  # in a table, in place of whole numbers
        self._constants = {name: plain(value) for name, value in spec.constants.items()}
        self._gives_constants, self._declared = bool(spec.derived), list(spec.read_outputs)

    def of_table(self, form: CallForm, table: pd.DataFrame) -> Returned:
        given = with_floats(table) if self.gives_floats else table
        return from_table(self._result(form, given), table.index, self._declared)

    def of_oblong_table(self, form: CallForm, table: pd.DataFrame) -> Returned:
        """In a square table, a value for each column would pass for a value for each row."""
        if len(table) != len(table.columns):
            return self.of_table(form, table)
        names, values, _ = self.of_table(form, pd.concat([table, table[:1]], ignore_index=True))
        return Returned(names, values[:-1])

    def of_row(self, form: CallForm, row: Row) -> Returned:
        returned = from_row(self._result(form, row), self._declared)
        self.names = self.names or returned.names
        if returned.names == self.names:
            return returned
        if sorted(returned.names) != sorted(self.names):
            raise InputError(
                f"The model returned {_described(returned.names)}, where earlier runs gave "
                f"{_described(self.names)}. It must return the same outputs in every run."
            )
        order = [returned.names.index(name) for name in self.names]
        return Returned(self.names, returned.values[:, order])

    def _result(self, form: CallForm, given: Any) -> Any:
        """`given` is a table or a row, as the form needs."""
        if form is CallForm.KEYWORDS:
            return self.parameters.call(self.function, self._constants | given)
        if form is CallForm.POSITIONAL:
            return self.function(*given.values())
        try:
            return self.function(self._argument(form, given))
        except (AttributeError, LookupError, NameError, TypeError) as error:
            is_asked = any(f"'{name}'" in str(error) for name in self._constants)
            if self._gives_constants or not is_asked or not form.has_names:
                raise
        self._gives_constants = True
        return self.function(self._argument(form, given))

    def _argument(self, form: CallForm, given: Any) -> Any:
        """A copy, which the function may change."""
        constants = {}
        if self._gives_constants and form.has_names:
            constants = {k: value for k, value in self._constants.items() if k not in given}
        if form is CallForm.ARRAY:
            return given.to_numpy(copy=True)
        if form is CallForm.TABLE:
            return given.copy().assign(**constants)
        return one_row(form, given | constants)


def as_failure(error: Exception) -> RunFailed:
    if isinstance(error, RunFailed):
        return error
    if isinstance(error, InputError):
        return RunFailed(BAD_RESULT, str(error))
    return RunFailed(RAISED, traceback.format_exception_only(error)[0].strip())


def _described(names: list[str]) -> str:
    outputs = columns_by_output(names).items()
    return listing([n if len(own) == 1 else f"{len(own):,} values of {n}" for n, own in outputs])
