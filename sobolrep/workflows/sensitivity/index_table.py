"""The table of indices, as `indices.csv` and the Python interface have it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
LEFT_OPEN = "left open by the runs"
HELD = "held at one value"
EXTRAPOLATED = "extrapolated where runs fail"

# A total is open if its interval is wider than its first-order index's by this much.
OPEN_WIDTH = 0.1


def index_table(
    estimates: Estimates,
    directions: NDArray[np.object_],
    outputs: list[str],
    space: Space,
    *,
    extrapolated: bool,
) -> pd.DataFrame:
    """`directions` is (factors, the first outputs): the pool of all outputs has none."""
    kinds = np.array([index.kind for index in estimates.indices])
    shown = np.array([index.kind.is_row for index in estimates.indices])
    lower, upper = np.full((2, *estimates.estimate.shape), np.nan)
    if estimates.fits:
        for k in np.flatnonzero(np.isin(kinds, [Kind.TOTAL, Kind.TOTAL_BOUNDS])):
            (factor,) = estimates.indices[k].subset
            lower[factor], upper[factor] = estimates.low[k], estimates.high[k]
    labels = [space.name_of(index) or NOISE for index in estimates.indices]
    by_index = {"kind": kinds, "factor": np.array(labels)}
    direction = np.full(estimates.estimate.shape, "", dtype=object)
    direction[: len(directions), : directions.shape[1]] = directions
    by_both = {
        "estimate": estimates.estimate,
        "low": estimates.low,
        "high": estimates.high,
        "total_lower_bound": lower,
        "total_upper_bound": upper,
        "note": _notes(estimates, extrapolated=extrapolated),
        "direction": direction,
    }
    return pd.DataFrame(
        {"output": np.repeat(outputs, shown.sum())}
        | {name: np.tile(column[shown], len(outputs)) for name, column in by_index.items()}
        | {name: array[shown].T.ravel() for name, array in by_both.items()}
    )


def _notes(estimates: Estimates, *, extrapolated: bool) -> NDArray[np.object_]:
    """(indices, outputs), with "; " between those of one index."""
    from_fit, near_zero = estimates.from_fit[:, None], estimates.low <= 0
    width = estimates.high - estimates.low
    above_total, is_wide = np.zeros_like(near_zero), np.zeros_like(near_zero)
    for k, (kind, subset) in enumerate(estimates.indices):
        if kind == Kind.TOTAL:
            (factor,) = subset
            above_total[factor] = estimates.estimate[factor] > estimates.estimate[k] + 5e-5
            is_wide[k] = width[k] - width[factor] > OPEN_WIDTH
    applies = {
        FROM_FIT: from_fit,
        LEFT_OPEN: from_fit & is_wide,
        NEAR_ZERO: near_zero,
        ABOVE_TOTAL: above_total & ~near_zero,
        EXTRAPOLATED: np.array(extrapolated),
    }
    notes = np.full(near_zero.shape, "", dtype=object)
    for note, where in applies.items():
        notes = np.where(where, np.where(notes == "", note, notes + f"; {note}"), notes)
    notes[estimates.held] = HELD
    notes[np.isnan(estimates.estimate)] = NO_PAIRS
    notes[:, estimates.constant] = CONSTANT
    return notes
