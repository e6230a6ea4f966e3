"""From the results of runs to one result for each row of the design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.estimators.distribution import SingleRuns
from sobolrep.estimators.resampling import sums_by
from sobolrep.estimators.reweighting import reweighted
from sobolrep.estimators.sample import Sample, Scatter, ratio
from sobolrep.factors.space import Space
from sobolrep.spec.schema import Spec
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.setup import Setup

_FEWEST_REPLICATED = 2  # rows


class OtherLaws(NamedTuple):
    """Than the runs followed. The inputs are the same, in the same order."""

    spec: Spec
    space: Space
    changed: list[int]  # the inputs whose laws or ties differ
    held: tuple[int, ...] = ()  # those of them that have one value
    levels: Mapping[int, Floats] = {}  # of those that the runs have few values of


def single_runs(setup: Setup, results: ResultTable) -> SingleRuns:
    done = results.done
    return SingleRuns((results.runs[done] - 1) // setup.spec.replicates, results.values[done])


def sample_of(setup: Setup, results: ResultTable) -> Sample:
    """Replicates give their mean, and their scatter about it."""
    space, design, order = setup.space, setup.design, setup.spec.order
    is_stochastic = bool(setup.spec.is_stochastic or results.is_stochastic)
    if len(results.values) == len(design):
        return Sample(space, design, results.values, order, is_stochastic=is_stochastic)
    rows, y = single_runs(setup, results)
    counts = np.bincount(rows, minlength=len(design))
    means = y[0] + ratio(sums_by(rows, y - y[0], len(design)), counts[:, None] * 1.0)
    squares = sums_by(rows, (y - means[rows]) ** 2, len(design))
    scatter = Scatter(counts, squares / np.maximum(counts - 1, 1)[:, None])
    if (counts > 1).sum() < _FEWEST_REPLICATED:
        return Sample(space, design, means, order, is_stochastic=is_stochastic)
    return Sample(space, design, means, order, scatter, is_stochastic=True)


def attempted_rows(setup: Setup, results: ResultTable) -> Mask:
    attempted = np.zeros(len(setup.design), dtype=bool)
    attempted[(results.runs[results.attempted] - 1) // setup.spec.replicates] = True
    return attempted


def sample_under(laws: OtherLaws, setup: Setup, results: ResultTable, max_failed: float) -> Sample:
    attempted = attempted_rows(setup, results)
    rng = np.random.default_rng([setup.plan.seed, 0, 3])
    as_run = replace(sample_of(setup, results), levels=laws.levels)
    sample = reweighted(as_run, attempted, laws.space, laws.changed, max_failed, rng)
    return replace(sample, held=laws.held)
