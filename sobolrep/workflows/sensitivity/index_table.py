"""The table of indices, as `indices.csv` and the Python interface have it."""

import numpy as np
import pandas as pd

from sobolrep.estimators.estimate import Estimates
from sobolrep.factors.space import Space
from sobolrep.kinds import Kind

NOISE = "(noise)"
CONSTANT = "undefined: constant output"
NO_PAIRS = "undefined: no complete pairs"
NEAR_ZERO = "cannot be told from zero"
FROM_FIT = "from the fit"
ABOVE_TOTAL = "above its total, within noise"
MISSING = "undefined: missing in too many runs"


def index_table(estimates: Estimates, outputs: list[str], space: Space) -> pd.DataFrame:
    kinds = np.array([index.kind for index in estimates.indices])
    shown, first = np.array([index.kind.is_row for index in estimates.indices]), kinds == Kind.FIRST
    note = np.where(estimates.low <= 0, NEAR_ZERO, "").astype(object)
    for k in np.flatnonzero(kinds == Kind.TOTAL):
        (factor,) = estimates.indices[k].subset
        above = estimates.estimate[factor] > estimates.estimate[k] + 5e-5
        note[factor] = np.where(above & (note[factor] == ""), ABOVE_TOTAL, note[factor])
    fitted = note[estimates.from_fit]
    note[estimates.from_fit] = FROM_FIT + np.where(fitted == "", "", "; " + fitted)
    undefined = np.isnan(estimates.estimate)
    note[undefined] = NO_PAIRS
    note[:, estimates.constant] = CONSTANT
    lower, upper = np.full((2, *undefined.shape), np.nan)
    if not shown.all():
        lower[first] = np.clip(np.maximum(estimates.low[~shown], estimates.low[first]), 0, 1)
        upper[first] = np.clip(estimates.high[~shown], lower[first], 1)
    labels = [space.name_of(index) or NOISE for index in estimates.indices]
    by_index = {"kind": kinds, "factor": np.array(labels)}
    by_both = {
        "estimate": estimates.estimate,
        "low": estimates.low,
        "high": estimates.high,
        "total_lower_bound": lower,
        "total_upper_bound": upper,
        "note": note,
    }
    return pd.DataFrame(
        {"output": np.repeat(outputs, shown.sum())}
        | {name: np.tile(column[shown], len(outputs)) for name, column in by_index.items()}
        | {name: array[shown].T.ravel() for name, array in by_both.items()}
    )
