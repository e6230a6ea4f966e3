"""From the results of runs to one result for each row of the design."""

import numpy as np

from sobolrep.estimators.resampling import sums_by
from sobolrep.estimators.sample import Sample, Scatter, ratio
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.setup import Setup

_FEWEST_REPLICATED = 2  # rows


def sample_of(setup: Setup, results: ResultTable) -> Sample:
    """Replicates give their mean, and their scatter about it."""
    space, design, order = setup.space, setup.design, setup.spec.order
    if len(results.values) == len(design):
        return Sample(space, design, results.values, order)
    rows, y = (
        (results.runs[results.done] - 1) // setup.spec.replicates,
        results.values[results.done],
    )
    counts = np.bincount(rows, minlength=len(design))
    means = y[0] + ratio(sums_by(rows, y - y[0], len(design)), counts[:, None] * 1.0)
    squares = sums_by(rows, (y - means[rows]) ** 2, len(design))
    scatter = Scatter(counts, squares / np.maximum(counts - 1, 1)[:, None])
    return Sample(
        space, design, means, order, scatter if (counts > 1).sum() >= _FEWEST_REPLICATED else None
    )
