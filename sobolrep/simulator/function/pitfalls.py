"""Two ways in which a Python function can run well and still compute something else."""

from collections.abc import Callable, Iterable, Iterator
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import Message
from sobolrep.simulator.function_fingerprint import reached

# Given a table, these pool all runs, unless they are told an axis.
_POOLING = {
    *("sum", "nansum", "cumsum", "prod", "cumprod", "mean", "nanmean", "average", "median"),
    *("max", "amax", "nanmax", "min", "amin", "nanmin", "ptp", "std", "var", "norm", "sort"),
    *("any", "all", "percentile", "quantile"),
}
_MAKING_SERIES = {"arange", "linspace", "logspace", "geomspace"}
_ROWS_AGAIN = 2
_ROUNDING = 1e-5  # of the output's size; some models work in single precision

MIXED_ROWS = Message(
    "The model gives other values for two runs on their own than for the same runs among all the "
    "others. So it mixes the rows of its table, and the indices may be wrong.",
    "`np.sum([x.b, x.c])` is an example: it adds up all runs. If the model was written for one "
    "run, give it a parameter for each input, or pass `lambda table: table.apply(model, axis=1)`.",
)


def may_mix_rows(function: Callable[..., Any], rows: int) -> bool:
    """A suspicion only, so that most models are spared the runs that `mixes_rows` takes."""
    values = list(reached(function))
    names = _names_in(values)
    has_axis = any(isinstance(value, str) and value == "axis" for value in values)
    # A time axis that is as long as the table is paired with its rows.
    has_as_many = any(isinstance(value, np.ndarray) and value.shape == (rows,) for value in values)
    return bool(names & _POOLING and not has_axis) or bool(names & _MAKING_SERIES) or has_as_many


def mixes_rows(call: Callable[[pd.DataFrame], Floats], table: pd.DataFrame, values: Floats) -> bool:
    """`values` are what `call` gave for the whole table."""
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))[-_ROWS_AGAIN:]
    if not len(rows) or len(table) <= _ROWS_AGAIN:
        return False
    few, tolerance = (
        table.iloc[rows].reset_index(drop=True),
        _ROUNDING * np.abs(values[rows]).max(0),
    )
    try:
        alone = call(few)
        if np.allclose(alone, values[rows], rtol=0, atol=tolerance):
            return False
        is_random = not np.allclose(alone, call(few), rtol=0, atol=tolerance, equal_nan=True)
    except Exception:  # it works for one number of rows only
        return True
    return not is_random


def hidden_inputs(
    function: Callable[..., Any], table: type, inputs: Iterable[str]
) -> Iterator[str]:
    """Warnings of inputs such as `size` and `T`, for which `x.size` is pandas' own."""
    values = list(reached(function))
    keys = {value for value in values if isinstance(value, str)}
    for name in inputs:
        if hasattr(table, name) and name in _names_in(values) and name not in keys:
            yield Message(
                f"If the model reads the input {name} as `x.{name}`, it gets something else: that "
                "name belongs to pandas.",
                f'Write `x["{name}"]`.',
            )


def _names_in(values: list[Any]) -> set[str]:
    return {name for value in values if isinstance(value, CodeType) for name in value.co_names}
