"""Run a function or a formula on a study's rows."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed
from sobolrep.factors.space import Space
from sobolrep.outputs.values import Value
from sobolrep.simulator.batch import named
from sobolrep.simulator.function.caller import Caller
from sobolrep.simulator.function.forms import Function
from sobolrep.simulator.runs import Calls, Failure, Record, Row, RunResult
from sobolrep.simulator.substitution import extra_columns, seed_of
from sobolrep.spec.arithmetic import ARRAYS
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import parse_model_formula
from sobolrep.spec.schema import Spec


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


def model_table(spec: Spec, inputs: pd.DataFrame, runs: Sequence[int]) -> pd.DataFrame:
    """The inputs, with any derived values and seeds."""
    table, derived = inputs.copy(), Derived(spec)
    needed = derived.behind(spec.derived)
    with np.errstate(all="ignore"):
        given = _numbers(spec.constants | dict(table.items()), needed)
        known = derived.added_to(given, ARRAYS, needed)
    for name in extra_columns(spec):
        if name in spec.derived:
            table[name] = known[name]
        else:
            table[name] = [seed_of(spec.design.seed or 0, run) for run in runs]
    return table


class FunctionExecutor:
    workers = 1
    rows_per_call = 10_000

    def __init__(self, call: Caller, on_mixed_rows: Callable[[], None] = lambda: None) -> None:
        self.call, self.on_mixed_rows = call, on_mixed_rows
        self.spec, self.space = call.spec, Space(call.spec)

    def run(self, calls: Calls, record: Record) -> None:
        for rows in calls:
            runs, waiting = [row.run for row in rows], iter(rows)
            table, started = model_table(self.spec, self._frame(rows), runs), time.monotonic()
            for names, values, failures in self.call(table, runs):
                if self.call.mixes_rows:
                    self.on_mixed_rows()
                seconds = (time.monotonic() - started) / len(values)
                outcomes = (
                    failures.get(position) or named(names, line)
                    for position, line in enumerate(values.tolist())
                )
                record([_run_result(next(waiting), outcome, seconds) for outcome in outcomes])
                started = time.monotonic()

    def _frame(self, rows: list[Row]) -> pd.DataFrame:
        """The inputs, and any constants that calibration has moved."""
        columns = [m.parse([row.values[m.name] for row in rows]) for m in self.space.marginals]
        frame = self.space.frame(np.column_stack(columns))
        for name in rows[0].values.keys() - set(self.space.inputs):
            frame[name] = [float(row.values[name]) for row in rows]
        return frame

    def close(self) -> None:
        """There is nothing to end."""


def _run_result(row: Row, outcome: dict[str, Value] | RunFailed, seconds: float) -> RunResult:
    if isinstance(outcome, RunFailed):
        return RunResult(row, None, Failure(outcome.cause, outcome.detail), seconds)
    return RunResult(row, outcome, None, seconds)
