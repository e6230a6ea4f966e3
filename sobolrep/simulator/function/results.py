"""What a Python function returns, as named columns of numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import NOT_A_NUMBER, InputError, RunFailed, counted


class Returned(NamedTuple):
    """The outputs of some runs in turn."""

    names: list[str]
    values: Floats  # (runs, outputs)
    failures: Mapping[int, RunFailed] = {}  # by position; NaN among the values is a failure too


def from_table(result: Any, index: pd.Index, declared: list[str]) -> Returned:
    """`index` is that of the table that the function got, and `declared` the spec's outputs."""
    rows = len(index)
    if _are_columns(result, index):
        result = np.column_stack([_in_order(column, index) for column in result])
    if isinstance(result, dict):
        try:
            result = pd.DataFrame(result)
        except ValueError as error:
            raise InputError(
                f"The model must return a column of {rows:,} values under each name ({error})."
            ) from None
    values = _numbers(_in_order(result, index))
    if values.ndim not in (1, 2) or len(values) != rows or not values.size:
        raise InputError(
            f"The model got {counted(rows, 'row')} and returned the shape {values.shape}. "
            "It must return one value, or one row of outputs, for each row of its DataFrame."
        )
    values = values.reshape(rows, -1)
    if isinstance(result, pd.DataFrame):
        return Returned(_distinct(list(map(str, result.columns))), values)
    return Returned(_default_names(values.shape[1], declared), values)


def from_row(result: Any, declared: list[str]) -> Returned:
    """Raises RunFailed for None or a lone NaN, which do not say what the outputs are."""
    if parts := _by_name(result):
        columns = [column for name, part in parts.items() for column in _columns(str(name), part)]
        names, values = zip(*columns, strict=True)
        return Returned(_distinct(list(names)), np.array([values]))
    vector = _vector(result)
    if len(vector) == 1 and np.isnan(vector[0]):
        raise RunFailed(NOT_A_NUMBER, f"the model returned {result}")
    return Returned(_default_names(len(vector), declared), vector[None])


def _are_columns(result: Any, index: pd.Index) -> bool:
    """As from `return peak, volume`. A list with an item for each run is a list of rows."""
    if not (isinstance(result, tuple | list) and result):
        return False
    if len(result) == len(index):
        return all(isinstance(item, pd.Series) and item.index.equals(index) for item in result)
    return all(getattr(item, "shape", None) == (len(index),) for item in result)


def _in_order(result: Any, index: pd.Index) -> Any:
    if not isinstance(result, pd.DataFrame | pd.Series) or result.index.equals(index):
        return result
    is_reordered = len(result) == len(index) and index.isin(result.index).all()
    return result.loc[index] if is_reordered else result


def _by_name(result: Any) -> Mapping[Any, Any]:
    """Empty if its parts have no names."""
    if isinstance(result, pd.DataFrame):
        return dict(result.items())
    if isinstance(result, pd.Series) and all(isinstance(name, str) for name in result.index):
        return dict(result.items())
    if isinstance(result, tuple) and hasattr(result, "_asdict"):
        return dict(result._asdict())
    if is_dataclass(result) and not isinstance(result, type):
        return {field.name: getattr(result, field.name) for field in fields(result)}
    return result if isinstance(result, Mapping) else {}


def _columns(name: str, part: Any) -> Iterator[tuple[str, float]]:
    try:
        vector = _vector(part)
    except InputError as error:
        raise InputError(f"The output '{name}' cannot be used. {error}") from None
    return zip(_default_names(len(vector), [name]), vector.tolist(), strict=True)


def _vector(result: Any) -> Floats:
    values = _numbers(result)
    if values.squeeze().ndim > 1 or not values.size:
        raise InputError(
            f"For one run, the model returned the shape {values.shape}. "
            "It must return a number, a list of numbers, or a dict of those."
        )
    return values.ravel()


def _numbers(result: Any) -> Floats:
    try:
        if np.ma.isMaskedArray(result):
            result = np.ma.filled(result.astype(float), np.nan)
        return np.array(result.astype(float) if hasattr(result, "astype") else result, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            "The model must return numbers, alone or in a list or a dict, with NaN for a failed "
            f"run ({error})."
        ) from None


def _default_names(count: int, declared: list[str]) -> list[str]:
    if len(declared) == count:
        return declared
    stem = declared[0] if len(declared) == 1 else "y"
    return [stem] if count == 1 else [f"{stem}[{step}]" for step in range(1, count + 1)]


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        raise InputError("The model returned two columns of the same name. Rename one.")
    return names
