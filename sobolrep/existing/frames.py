"""Runs that a Python caller holds: arrays, DataFrames, dicts or the names of files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.errors import InputError
from sobolrep.existing.columns import Columns
from sobolrep.existing.runs import ExistingRuns, Picks, arranged, read_runs
from sobolrep.spec.schema import Spec


def given_runs(inputs: Any, outputs: Any, picks: Picks, spec: Spec | None) -> ExistingRuns:
    listed: Any = [outputs] if isinstance(outputs, str | os.PathLike) else outputs
    are_names = _are_names(listed)
    designs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    if _are_names(designs):
        if not are_names:
            raise InputError(
                "With a file of inputs, give files of outputs or their columns' names."
            )
        paths = list(map(Path, designs))
        if Path(listed[0]).is_file() or not isinstance(listed[0], str):
            return read_runs(paths, list(map(Path, listed)), picks, spec)
        return read_runs(paths, (), picks._replace(responses=listed), spec)
    x = _frame(inputs, "inputs")
    if are_names:
        return arranged(_columns(x, "inputs", "x"), [], picks._replace(responses=listed), spec)
    y = _frame(outputs, "outputs")
    if len(x) != len(y) and not isinstance(inputs, pd.DataFrame):  # SciPy has a run in each column
        turned = y if y.shape[1] == 1 else y.T
        if x.shape[1] == len(turned):
            x, y = x.T, turned
    doubts = []
    if _is_labelled(inputs) and _is_labelled(outputs) and not x.index.equals(y.index):
        if _can_go_by_index(x, y):
            y = y.reindex(x.index)
        elif len(x) == len(y) and not y.index.equals(pd.RangeIndex(len(y))):
            doubts.append(
                "The inputs and the outputs have different indexes, which cannot be matched. "
                "Unless a column identifies the runs, rows are matched by position."
            )
    if isinstance(outputs, pd.Series) and outputs.name in x:  # arithmetic passes names on
        y = y.set_axis([0], axis=1)
    runs = arranged(_columns(x, "inputs", "x"), [_columns(y, "outputs", "y")], picks, spec)
    return runs._replace(warnings=[*doubts, *runs.warnings])


def _are_names(given: Any) -> bool:
    """Of files or of columns."""
    is_a_list = isinstance(given, list | tuple) and len(given) > 0
    return is_a_list and all(isinstance(name, str | os.PathLike) for name in given)


def _is_labelled(given: Any) -> bool:
    columns = given.values() if isinstance(given, dict) else [given]
    return all(isinstance(column, pd.DataFrame | pd.Series) for column in columns)


def _can_go_by_index(x: pd.DataFrame, y: pd.DataFrame) -> bool:
    """A shorter table that only counts its rows does not say which runs it lacks."""
    is_recounted = len(y) < len(x) and y.index.equals(pd.RangeIndex(len(y)))
    are_unique = x.index.is_unique and y.index.is_unique
    return bool(are_unique and y.index.isin(x.index).all() and not is_recounted)


def _frame(given: Any, what: str) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(
            given if isinstance(given, pd.DataFrame | pd.Series | dict) else np.asanyarray(given)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be a table with a row for each run ({error}).") from None
    if frame.empty or not frame.columns.is_unique:
        raise InputError(f"The {what} must have rows, and each column its own name.")
    return frame


def _columns(frame: pd.DataFrame, source: str, stem: str) -> Columns:
    count = frame.shape[1]
    are_named = list(frame.columns) != list(range(count))
    numbered = [stem] if count == 1 else [f"{stem}{i + 1}" for i in range(count)]
    if stem == "y" and count > 1:
        numbered = [f"y[{step + 1}]" for step in range(count)]
    names, columns, words = list(map(str, frame.columns)) if are_named else numbered, [], {}
    for name, (_, column) in zip(names, frame.items(), strict=True):
        try:
            columns.append(column.to_numpy(float, na_value=np.nan))
        except (TypeError, ValueError):
            codes, categories = pd.factorize(column)
            columns.append(np.where(codes < 0, np.nan, codes))
            words[name] = list(map(str, categories))
    return Columns(f"The table of {source}", names, np.column_stack(columns), are_named, words)
