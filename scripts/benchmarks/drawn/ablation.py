"""The same intervals with one source of error switched off, to show what each is worth."""

from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.drawn.studies import Study, answers, holds
from sobolrep.estimators.corrected import errors

SOURCES = (
    "sampling_error",
    "fold_error",
    "pairs_error",
    "levels_error",
    "integration_error",
    "steps_error",
    "extrapolation_error",
    "borrowing_error",
    "open_range",
)


def answers_without_each_source(study: Study) -> pd.DataFrame:
    """`answers`, with a column for each source: whether the interval would hold without it."""
    with mock.patch.object(errors, "interval", wraps=errors.interval) as interval:
        rows = answers(study)
    for source in SOURCES if len(rows) else ():
        rows[source] = rows["covered"]
        if interval.called:
            estimate, *others = interval.call_args.args
            nothing = np.zeros((2, *estimate.indices.shape))
            with mock.patch.object(errors, source, return_value=nothing):
                low, high = errors.interval(estimate, *others)
            is_shown = [index.kind.is_row for index in estimate.parts.indices]
            indices = rows.index[: sum(is_shown)]
            rows.loc[indices, source] = holds(
                rows.loc[indices], low[is_shown, 0], high[is_shown, 0]
            )
    return rows
