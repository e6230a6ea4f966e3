"""The forms in which a Python function may take its inputs."""

import difflib
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.errors import InputError, listing, suggest

Function = Callable[..., Any]

_MANY = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class CallForm(Enum):
    """In the order in which they are tried."""

    KEYWORDS = "an argument for each input, for one run"
    TABLE = "a DataFrame with a row for each run"
    ARRAY = "an array with a row for each run"
    ROW_ARRAY = "one run's inputs as an array"
    ROW_LIST = "one run's inputs as a list"
    SERIES = "one run's inputs as a Series"
    DICT = "one run's inputs as a dict"
    POSITIONAL = "one run's inputs as arguments in turn"

    @property
    def takes_all_rows(self) -> bool:
        return self in (CallForm.TABLE, CallForm.ARRAY)

    @property
    def has_names(self) -> bool:
        return self in (CallForm.KEYWORDS, CallForm.TABLE, CallForm.SERIES, CallForm.DICT)


def one_row(form: CallForm, values: dict[str, Any]) -> Any:
    """All but an array of numbers keep whole numbers whole."""
    if form is CallForm.ROW_LIST:
        return list(values.values())
    if form is CallForm.DICT:
        return values
    if form is CallForm.SERIES:
        are_floats = all(isinstance(value, float) for value in values.values())
        return pd.Series(values, dtype=float if are_floats else object)
    has_words = any(isinstance(value, str) for value in values.values())
    return np.array(list(values.values()), dtype=object if has_words else float)


def expected_an_array(error: Exception) -> bool:
    """It indexed the table by position, or went through its rows and got the columns' names."""
    by_position = isinstance(error, KeyError) and all(
        isinstance(key, int | tuple) for key in error.args
    )
    got_names = re.search(r"string index|'str'|only concatenate str|not str\b", str(error))
    return isinstance(error, pd.errors.InvalidIndexError) or by_position or bool(got_names)


class Parameters:
    """What a function's signature tells of its form."""

    def __init__(self, function: Function) -> None:
        try:
            self._signature = inspect.signature(function)
        except (TypeError, ValueError):  # compiled functions may have none
            self._signature = inspect.signature(lambda table: None)
        every = self._signature.parameters.values()
        self._named = {one.name: one for one in every if one.kind not in _MANY}
        self._takes_any = any(one.kind is one.VAR_KEYWORD for one in every)

    def forms(self, inputs: Collection[str], others: Collection[str]) -> list[CallForm]:
        """`others` are the names of all else that the spec can give."""
        names = [*inputs, *others]
        try:
            self._signature.bind(None)
        except TypeError:
            self._check_required(names)
            self._check_spelling(inputs, names)
            return [CallForm.KEYWORDS]
        of_one_parameter: list[CallForm] = [
            form for form in CallForm if form not in (CallForm.KEYWORDS, CallForm.POSITIONAL)
        ]
        if not self._named:  # as in a decorator
            return [
                *of_one_parameter,
                CallForm.KEYWORDS if self._takes_any else CallForm.POSITIONAL,
            ]
        first, *rest = self._named
        # In f(a=1, b=2), the whole table would silently pass for a.
        has_default = self._named[first].default is not inspect.Parameter.empty
        is_among_inputs = self._takes_any or any(name in names for name in rest)
        if (first in names and is_among_inputs) or (has_default and self._named.keys() & {*inputs}):
            self._check_spelling(inputs, names)
            return [CallForm.KEYWORDS, *of_one_parameter]
        return of_one_parameter

    def _check_spelling(self, inputs: Collection[str], names: Collection[str]) -> None:
        """A misspelt parameter that has a default would keep that default in every run."""
        spare = {name.lower(): name for name in self._named if name not in names}
        for name in inputs:
            nearest = difflib.get_close_matches(name.lower(), spare, n=1)
            if nearest and not self.takes(name):
                raise InputError(
                    f"The model has no parameter for the input '{name}', but it has one called "
                    f"'{spare[nearest[0]]}'. Give them the same name. If they are different "
                    f"things, add the parameter '{name}'."
                )

    def _check_required(self, names: Collection[str]) -> None:
        for name, parameter in self._named.items():
            if parameter.default is parameter.empty and name not in names:
                raise InputError(
                    f"The model's parameter '{name}' is not an input or a constant of the spec; "
                    f"{suggest(name, names)}\nName each parameter after an input, or give the "
                    "model a single parameter, which then gets all inputs."
                )
        if not (self._takes_any or self._named.keys() & set(names)):
            raise InputError(
                f"The model takes none of the inputs. Give it the parameters {listing([*names])}."
            )

    def takes(self, name: str) -> bool:
        return self._takes_any or name in self._named

    def call(self, function: Function, values: Mapping[str, Any]) -> Any:
        keywords = {name: value for name, value in values.items() if self.takes(name)}
        positional = [
            keywords.pop(name, parameter.default)
            for name, parameter in self._named.items()
            if parameter.kind is parameter.POSITIONAL_ONLY
        ]
        return function(*positional, **keywords)
