"""The estimator that is updated block by block."""

import numpy as np
import pytest
from estimator_helpers import MODEL, study

from sobolrep.designs import pairing
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.recursive import running_moments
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
