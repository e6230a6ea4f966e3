import numpy as np
from helpers import cube, plan_of, uniform

from sobolrep.designs.layouts import unpaired_design
from sobolrep.estimators.reweighting import reweighted
from sobolrep.estimators.sample import Sample


def test_a_runs_weight_is_its_share_of_the_new_law_that_lies_nearest_to_its_value():
    """80 even values, of which every other is in three runs. The new law covers the first 40."""
    values = (np.arange(80) + 0.5) / 80
    counts = np.tile([1, 3], 40)
    x = np.column_stack([np.repeat(values, counts), np.linspace(0, 1, 160)])
    sample = Sample(plan_of({"inputs": cube(2)}).space, unpaired_design(x), x[:, :1])
    space = plan_of({"inputs": cube(2) | {"x1": uniform(0, 0.5)}}).space
    found = reweighted(sample, sample.done, space, [0], 0.05, np.random.default_rng(0))
    expected = np.repeat((values < 0.5) / 40 / counts, counts)
    np.testing.assert_allclose(found.shares, expected, atol=2 / 2**14)
