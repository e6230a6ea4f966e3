"""Runs that a Python caller holds: arrays, DataFrames, dicts or the names of files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.errors import InputError
from sobolrep.spec.schema import Spec
from sobolrep.study.existing_runs import Columns, matched, parted, read_runs


def given_runs(inputs: Any, outputs: Any, spec: Spec | None) -> tuple[Columns, Columns]:
    listed = [outputs] if isinstance(outputs, str) else outputs
    names = (
        listed
        if isinstance(listed, list | tuple) and all(isinstance(n, str) for n in listed)
        else None
    )
    if isinstance(inputs, str | os.PathLike):
        if isinstance(outputs, str | os.PathLike) and Path(outputs).is_file():
            return read_runs([Path(inputs)], [Path(outputs)], (), spec)
        if names is None:
            raise InputError(
                "With a file of inputs, give a file of outputs or their columns' names."
            )
        return read_runs([Path(inputs)], (), names, spec)
    x = _frame(inputs, "inputs")
    if names is not None:
        return parted(_columns(x, "inputs", "x"), names, spec)
    y = _frame(outputs, "outputs")
    if len(x) != len(y) and not isinstance(inputs, pd.DataFrame):  # SciPy has a run in each column
        x, y = x.T, y if y.shape[1] == 1 else y.T
        x, y = (
            (x, y) if len(x) == len(y) else (_frame(inputs, "inputs"), _frame(outputs, "outputs"))
        )
    both_labelled = all(isinstance(given, pd.DataFrame | pd.Series) for given in (inputs, outputs))
    if both_labelled and x.index.is_unique and len(x) == len(y) and x.index.isin(y.index).all():
        y = y.loc[x.index]
    if isinstance(outputs, pd.Series) and outputs.name in x:  # arithmetic passes names on
        y = y.set_axis([0], axis=1)
    results = _columns(y, "outputs", "y")
    for name in results.words:
        raise InputError(
            f"The output '{name}' holds words. Give numbers, with NaN for a failed run."
        )
    return matched(_columns(x, "inputs", "x"), results, (), spec)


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
