"""A function that was written for one run may accept a table too, and compute something else.

Its code raises the suspicion, and further calls give the verdict. Such a function is plain
arithmetic, so only quick ones are checked: an expensive simulator never makes a run for this.
"""

import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import Message
from sobolrep.simulator.function.fingerprint import reached
from sobolrep.simulator.function.forms import Function

# Given a table, these pool all runs, unless they are told an axis.
_POOLING = {
    *("sum", "nansum", "cumsum", "prod", "cumprod", "mean", "nanmean", "average", "median"),
    *("max", "amax", "nanmax", "min", "amin", "nanmin", "ptp", "std", "var", "norm", "sort"),
    *("any", "all", "percentile", "quantile"),
}
# These draw one number for all runs, unless they are told a size.
_DRAWING = {
    *("random", "normal", "standard_normal", "lognormal", "gauss", "uniform", "exponential"),
    *("rand", "randn", "randint", "integers", "choice", "poisson", "binomial", "gamma", "rvs"),
}
_MAKING_SERIES = {"arange", "linspace", "logspace", "geomspace"}
_SIZES = {"len", "size", "shape"}  # code that has one of these knows of the table's rows
_LARGE_WHOLE_NUMBER = 60  # 2**63 overflows, and so do high powers of such a number
_QUICK_SECONDS, _QUICK_SECONDS_A_RUN = 1, 0.005
_ROUNDING = 1e-5  # of the output's size; some models work in single precision

Call = Callable[[pd.DataFrame], Floats]  # gives (rows, outputs)


class Fault(Enum):
    SHARED_NOISE = auto()  # one random number serves all rows
    MIXED_ROWS = auto()  # a row's result depends on the other rows


def is_quick(seconds: float, rows: int) -> bool:
    return seconds < _QUICK_SECONDS + _QUICK_SECONDS_A_RUN * rows


def may_have_a_fault(function: Function, rows: int) -> bool:
    for value in _users_values(function):
        # A time axis that is as long as the table is paired with its rows.
        if isinstance(value, np.ndarray) and value.shape == (rows,):
            return True
        if isinstance(value, CodeType):
            words = _words_in(value)
            may_pool = words & _POOLING and "axis" not in words
            may_misjudge_size = words & (_DRAWING | _MAKING_SERIES) and not words & _SIZES
            if may_pool or may_misjudge_size:
                return True
    return False


def fault_of(call: Call, table: pd.DataFrame, values: Floats) -> Fault | None:
    """`values` are those of the whole table. Two of its rows are run again, twice each."""
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))[-2:]
    if len(rows) < 2 or len(table) <= 4:
        return None
    twins = table.iloc[np.tile(rows, 2)].reset_index(drop=True)
    try:
        alone = call(twins)
        has_own_noise = not _agree(alone[:2], alone[2:]).all()
        if has_own_noise or _agree(alone[:2], values[rows]).any():
            return None
        return Fault.MIXED_ROWS if _agree(call(twins), alone).all() else Fault.SHARED_NOISE
    except Exception:  # it works for one number of rows only
        return Fault.MIXED_ROWS


def with_floats(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes("integer"), float))


def overflows(call: Call, table: pd.DataFrame, values: Floats) -> bool:
    """A table's whole numbers have 64 bits, and wrap around in silence."""
    whole = table.select_dtypes("integer").drop(columns="seed", errors="ignore")
    if not (whole.abs() >= _LARGE_WHOLE_NUMBER).any(axis=None):
        return False
    try:
        of_floats = call(with_floats(table))
        if _agree(of_floats, values).all():
            return False
        return bool(_agree(call(table), values).all())  # or else it is merely random
    except Exception:  # it needs whole numbers
        return False


def hidden_inputs(function: Function, table: type, inputs: Iterable[str]) -> Iterator[str]:
    """Warnings of inputs such as `size` and `T`, for which `x.size` is pandas' own."""
    codes = [value for value in _users_values(function) if isinstance(value, CodeType)]
    attributes = {name for code in codes for name in code.co_names}
    keys = {value for code in codes for value in code.co_consts if isinstance(value, str)}
    for name in inputs:
        if hasattr(table, name) and name in attributes - keys:
            yield Message(
                f"If the model reads the input {name} as `x.{name}`, it gets something else: that "
                "name belongs to pandas.",
                f'Write `x["{name}"]`.',
            )


def _agree(first: Floats, second: Floats) -> Any:
    """For each row, whether all outputs do."""
    return np.isclose(first, second, rtol=_ROUNDING, atol=0, equal_nan=True).all(axis=1)


def _words_in(code: CodeType) -> set[str]:
    """The names that it uses, and the keywords of its calls."""
    keywords = (word for value in code.co_consts if isinstance(value, tuple) for word in value)
    return {*code.co_names, *(word for word in keywords if isinstance(word, str))}


def _users_values(function: Function) -> Iterator[Any]:
    """What the function reaches, also in the user's other modules."""
    functions = [function]
    for one in functions:
        for value in reached(one):
            yield value
            members = vars(value).values() if _is_users(value) else [value]
            functions += [
                member
                for member in members
                if isinstance(member, FunctionType)
                and member not in functions
                and _is_users(sys.modules.get(member.__module__))
            ]


def _is_users(module: object) -> bool:
    file = getattr(module, "__file__", None) if isinstance(module, ModuleType) else None
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    return bool(file and not file.startswith(libraries) and "site-packages" not in file)
