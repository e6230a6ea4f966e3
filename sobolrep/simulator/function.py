"""Models that run inside this process: a Python function, or a spec's formula."""

import re
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed
from sobolrep.factors.space import Space, plain
from sobolrep.simulator.batch import named
from sobolrep.simulator.runs import Calls, Failure, Record, Row, RunResult
from sobolrep.simulator.substitution import extra_columns, seed_of
from sobolrep.spec.arithmetic import ARRAYS
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import parse_model_formula
from sobolrep.spec.schema import Spec

Function = Callable[[pd.DataFrame], Any]


def formula_function(spec: Spec) -> Function:
    assert spec.model is not None
    assert spec.model.formula is not None
    formula = parse_model_formula(spec.model.formula, Derived(spec).names)

    def function(frame: pd.DataFrame) -> Floats:
        values = _numbers(spec.constants | dict(frame.items()), formula.names)
        with np.errstate(all="ignore"):
            return np.asarray(formula.evaluate(values, ARRAYS) + np.zeros(len(frame)))

    return function


def _numbers(given: Mapping[str, Any], names: set[str]) -> dict[str, Floats]:
    try:
        return {name: np.asarray(given[name], dtype=float) for name in names & given.keys()}
    except ValueError as error:
        raise InputError(f"A formula takes only numbers ({error}). Use a command.") from None


class Caller:
    """Calls a function with the table that it expects.

    That has the inputs, any derived values and seeds, and no more, since many functions take its
    columns by position. One that then asks for a constant, or indexes it as an array, gets that.
    """

    def __init__(self, function: Function, spec: Spec) -> None:
        self.function, self.spec, self.derived = function, spec, Derived(spec)
        self._with_constants, self._as_array = bool(spec.derived), False

    def __call__(self, inputs: pd.DataFrame, runs: Iterable[int]) -> tuple[list[str], Floats]:
        spec, frame = self.spec, inputs.copy()
        needed = self.derived.behind(spec.derived)
        with np.errstate(all="ignore"):
            given = _numbers(spec.constants | dict(frame.items()), needed)
            known = self.derived.added_to(given, ARRAYS, needed)
        for name in extra_columns(spec):
            is_seed = name not in spec.derived
            frame[name] = (
                [seed_of(spec.design.seed or 0, r) for r in runs] if is_seed else known[name]
            )
        return evaluate(self._adapted, frame, list(spec.read_outputs))

    def _adapted(self, frame: pd.DataFrame) -> Any:
        constants = {k: plain(v) for k, v in self.spec.constants.items() if k not in frame}
        table = frame.assign(**constants) if self._with_constants else frame.copy()
        try:
            return self.function(frame.to_numpy() if self._as_array else table)
        except (
            AttributeError,
            LookupError,
            NameError,
            TypeError,
            pd.errors.InvalidIndexError,
        ) as error:
            if not self._with_constants and any(f"'{name}'" in str(error) for name in constants):
                self._with_constants = True
            elif not self._as_array and _expected_an_array(error):
                self._as_array = True
            else:
                raise
            return self._adapted(frame)


def _expected_an_array(error: Exception) -> bool:
    """It indexed the table by position, or went through its rows and got the columns' names."""
    by_position = isinstance(error, KeyError) and all(
        isinstance(k, int | tuple) for k in error.args
    )
    got_names = re.search(r"string index|'str'|only concatenate str|not str\b", str(error))
    return isinstance(error, pd.errors.InvalidIndexError) or by_position or bool(got_names)


def evaluate(
    function: Function, frame: pd.DataFrame, declared: list[str]
) -> tuple[list[str], Floats]:
    """The outputs' names and their values, (rows, outputs)."""
    rows, labels = len(frame), frame.index.copy()
    result = function(frame)
    if np.ma.isMaskedArray(result):
        result = np.ma.filled(result.astype(float), np.nan)
    if isinstance(result, dict):
        result = pd.DataFrame(result)
    reordered = isinstance(result, pd.DataFrame | pd.Series) and not result.index.equals(labels)
    if reordered and len(result) == rows and labels.isin(result.index).all():
        result = result.loc[labels]
    try:
        values = np.array(
            result.astype(float) if hasattr(result, "astype") else result, dtype=float
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The model must return numbers, with NaN for a failed run ({error}). "
            "It is given a DataFrame; for an array, pass `lambda x: model(x.to_numpy())`."
        ) from None
    if values.ndim not in (1, 2) or len(values) != rows or not values.size:
        raise InputError(
            f"The model got {rows:,} rows and returned the shape {values.shape}. "
            "It must return one value, or one row of outputs, for each row of its DataFrame; "
            "for an array, pass `lambda x: model(x.to_numpy())`."
        )
    values = values.reshape(rows, -1)
    count = values.shape[1]
    if isinstance(result, pd.DataFrame):
        names = list(map(str, result.columns))
    elif len(declared) == count:
        names = declared
    else:
        stem = declared[0] if len(declared) == 1 else "y"
        names = [stem] if count == 1 else [f"{stem}[{step}]" for step in range(1, count + 1)]
    if len(set(names)) < count:
        raise InputError("The model returned two columns of the same name. Rename one.")
    return names, values


class FunctionExecutor:
    workers = 1
    rows_per_call = 10_000

    def __init__(self, function: Function, space: Space, spec: Spec) -> None:
        self.call, self.space = Caller(function, spec), space

    def run(self, calls: Calls, record: Record) -> None:
        for rows in calls:
            started = time.monotonic()
            names, values = self.call(self._frame(rows), [row.run for row in rows])
            seconds = (time.monotonic() - started) / len(rows)
            results = [named(names, line) for line in values.tolist()]
            record(
                [
                    RunResult(row, None, Failure(result.cause, result.detail), seconds)
                    if isinstance(result, RunFailed)
                    else RunResult(row, result, None, seconds)
                    for row, result in zip(rows, results, strict=True)
                ]
            )

    def _frame(self, rows: list[Row]) -> pd.DataFrame:
        """The inputs, and any constants that calibration has moved."""
        columns = [m.parse([row.values[m.name] for row in rows]) for m in self.space.marginals]
        frame = self.space.frame(np.column_stack(columns))
        for name in rows[0].values.keys() - set(self.space.inputs):
            frame[name] = [float(row.values[name]) for row in rows]
        return frame

    def close(self) -> None:
        """There is nothing to end."""
