"""The estimator that is updated block by block."""

from itertools import combinations

import numpy as np
import pytest
from estimator_helpers import FORMULAS, MODEL, study

from sobolrep.designs import pairing
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.recursive import running_moments, successive_changes
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import Index


@pytest.mark.parametrize(("order", "method"), [(1, "additive-sobol"), (2, "algebraic-oa")])
def test_the_recursive_estimator_equals_the_batch_one_after_each_block(order, method):
    sample, _ = study(1100, lambda x: 1e6 + MODEL(x), order, method=method)
    index = Index("closed", (0, 1)) if order == 2 else Index("first", (0,))
    ends = [span.stop for _, span in sample.design.spans()]
    assert len(ends) >= 4
    for end, moments in zip(ends, running_moments(sample, index, ends), strict=True):
        so_far = Sample(
            sample.space,
            sample.design,
            np.where(np.arange(len(sample.design))[:, None] < end, sample.outputs, np.nan),
            order,
        )
        assert (
            moments.count
            == len(pairing.sharing(sample.design, index.subset).complete(so_far.done))
            == end // 2
        )
        for name, recursive in (("janon", moments.janon()), ("pick-freeze", moments.monod())):
            batch = estimate(so_far, Options(name, resamples=20), 0)
            assert recursive[0] == pytest.approx(
                batch.estimate[batch.indices.index(index), 0], abs=1e-8
            )


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (1, {"method": "additive-sobol", "block_size": 16}),
        (2, {"method": "algebraic-oa", "levels": 4}),
    ],
)
def test_a_blocks_change_is_the_largest_move_of_any_index_from_zero_on(order, options):
    sample, x = study(4 * 32, order=order, **options)

    def janon(runs, columns):
        halves = (np.arange(start, runs, 2) for start in (0, 1))
        paired = (rows[np.lexsort(x[rows][:, columns].T)] for rows in halves)
        return FORMULAS["janon"](*(sample.outputs[rows, 0] for rows in paired))

    history = [
        [0, *(janon(runs, columns) for runs in (32, 64, 96, 128))]
        for columns in combinations(range(4), order)
    ]
    assert successive_changes(sample) == pytest.approx(np.abs(np.diff(history)).max(axis=0))
