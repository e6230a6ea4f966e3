"""Read the rows of inputs that a caller wants predictions for."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, counted, listing, suggest
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import plain
from sobolrep.spec.laws import category_of
from sobolrep.workflows.sensitivity.analysis import Analysis


def as_table(given: Any, inputs: list[str]) -> pd.DataFrame:
    """Columns without names are taken as the inputs in turn."""
    if isinstance(given, pd.Series) and all(isinstance(name, str) for name in given.index):
        given = given.to_dict()
    if isinstance(given, Mapping) and not any(map(np.ndim, given.values())):
        given = [given]
    try:
        table = pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The inputs must be a table with a column for each of {listing(inputs)} ({error})."
        ) from None
    if not table.columns.is_unique:
        raise InputError("Two columns of the inputs have the same name. Remove one.")
    if not table.columns.equals(pd.RangeIndex(table.shape[1])):
        return table
    if table.shape == (len(inputs), 1) and len(inputs) > 1 and np.ndim(given) == 1:
        table = table.T
    if table.shape[1] != len(inputs):
        raise InputError(
            f"The rows have {counted(table.shape[1], 'column')} without names, but there are "
            f"{counted(len(inputs), 'input')}: {listing(inputs)}. Give a column for each."
        )
    return table.set_axis(inputs, axis=1)


def values_of(table: pd.DataFrame, analysis: Analysis) -> Floats:
    """(rows, inputs), as `analysis.space` codes them. Other columns are left aside."""
    for name, constant in analysis.setup.spec.constants.items():
        if name in table and not (table[name].map(plain) == plain(constant)).all():
            raise InputError(
                f"{name} was {constant} in every run, so the fit knows nothing of other values. "
                "To vary it, make it an input of a new study."
            )
    held, columns = analysis.parts[0].sample.held, []
    for column, marginal in enumerate(analysis.space.marginals):
        if marginal.name in table:
            columns.append(_coded(marginal, table[marginal.name]))
        elif column in held:
            columns.append(np.full(len(table), marginal.nominal))
        else:
            others = [str(name) for name in table if name not in analysis.space.inputs]
            hint = f" Of the other columns, {suggest(marginal.name, others)}" if others else ""
            raise InputError(
                f"The inputs have no column '{marginal.name}'. The fit needs a value for each of "
                f"{listing(analysis.space.inputs)}.{hint}"
            )
    return np.column_stack(columns)


def _category(marginal: Marginal, value: object) -> int | None:
    """By its spelling, or else by its value: an array makes 2.0 of the category 2."""
    code = category_of(marginal.law, value)
    values = [plain(category) for category in marginal.law.categories or ()]
    return values.index(value) if code is None and value in values else code


def _coded(marginal: Marginal, column: pd.Series) -> Floats:
    name, categories = marginal.name, marginal.law.categories
    if categories is not None:
        codes = {value: _category(marginal, value) for value in column.unique().tolist()}
        if unknown := [value for value, code in codes.items() if code is None]:
            fix = suggest(str(unknown[0]), map(str, categories))
            raise InputError(f"'{unknown[0]}' is not a value of {name}; {fix}")
        return np.array([codes[value] for value in column.tolist()], dtype=float)
    values: Floats = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    is_bad, wanted = ~np.isfinite(values), "a number"
    if marginal.discrete:
        is_bad, wanted = is_bad | (values != np.rint(values)), "a whole number"
    if is_bad.any():
        row = int(np.argmax(is_bad))
        raise InputError(
            f"{name} is '{column.iloc[row]}' in the row with the index {column.index[row]}. "
            f"Give it {wanted}."
        )
    return values
