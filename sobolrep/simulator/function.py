"""Models that run inside this process: a Python function, or a spec's formula."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed
from sobolrep.factors.space import Space
from sobolrep.simulator.batch import named
from sobolrep.simulator.runs import Calls, Failure, Record, Row, RunResult
from sobolrep.spec.formula import parse_formula
from sobolrep.spec.schema import Spec

Function = Callable[[pd.DataFrame], Any]

_NUMPY: dict[str, Any] = {
    **{
        name: getattr(np, name)
        for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "pi", "e")
    },
    "min": np.minimum,
    "max": np.maximum,
}


def formula_function(spec: Spec) -> Function:
    assert spec.model is not None
    assert spec.model.formula is not None
    formula = parse_formula(spec.model.formula, [*spec.inputs, *spec.constants])

    def function(frame: pd.DataFrame) -> Floats:
        given = spec.constants | {name: frame[name] for name in frame}
        try:
            values = {
                name: np.asarray(given[name], dtype=float) for name in formula.names & set(given)
            }
        except ValueError as error:
            raise InputError(
                f"A formula takes only numbers ({error}). Use a command instead."
            ) from None
        with np.errstate(all="ignore"):
            return np.asarray(formula.evaluate(_NUMPY | values, np.float64) + np.zeros(len(frame)))

    return function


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
            f"The model must return numbers, with NaN for a failed run ({error})."
        ) from None
    if values.ndim not in (1, 2) or len(values) != rows or not values.size:
        raise InputError(
            f"The model got {rows:,} rows and returned the shape {values.shape}. "
            "It must return one value, or one row of outputs, for each row."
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

    def __init__(self, function: Function, space: Space, declared: list[str]) -> None:
        self.function, self.space, self.declared = function, space, declared

    def run(self, calls: Calls, record: Record) -> None:
        for rows in calls:
            started = time.monotonic()
            names, values = evaluate(self.function, self._frame(rows), self.declared)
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
