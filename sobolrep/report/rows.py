"""Questions that sentences, tables and figures all ask of the index table."""

import math

import numpy as np
import pandas as pd

from sobolrep.kinds import Kind
from sobolrep.workflows.sensitivity.analysis import Analysis

NEGLIGIBLE = 0.01


def ranked(analysis: Analysis, output: str, kind: Kind) -> pd.DataFrame:
    rows = analysis.rows(output)
    return rows[rows["kind"] == kind].sort_values("estimate", ascending=False, kind="stable")


def mattering(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["low"] > 0) & (rows["estimate"] >= NEGLIGIBLE)]


def is_flag(analysis: Analysis, output: str) -> bool:
    """Whether it is a single output that is 0 or 1, so that its mean is a chance."""
    if output not in analysis.results.names:
        return False
    values = analysis.results.values[:, analysis.results.outputs[output]]
    return bool(np.isin(values[~np.isnan(values)], (0, 1)).all())


def has_note(rows: pd.DataFrame, note: str) -> pd.Series:
    return rows["note"].map(lambda notes: note in notes.split("; ")).astype(bool)


def reach(rows: pd.DataFrame) -> pd.Series:
    """How far each interval goes from its estimate."""
    return np.maximum(rows["high"] - rows["estimate"], rows["estimate"] - rows["low"])


def error_of_sum(rows: pd.DataFrame) -> float:
    return math.hypot(*(rows["high"] - rows["low"]).dropna()) / 2


def total_range(analysis: Analysis, output: str) -> tuple[pd.Series, pd.Series]:
    """The least and the most that each factor's total may be, by the factor's name."""
    first, totals = (
        ranked(analysis, output, kind).set_index("factor") for kind in (Kind.FIRST, Kind.TOTAL)
    )
    # A total index, where the study has one, is sharper than its bounds.
    return (
        totals["low"].combine_first(first["total_lower_bound"]),
        totals["high"].combine_first(first["total_upper_bound"]),
    )
