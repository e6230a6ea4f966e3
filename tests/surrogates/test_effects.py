"""Mean outputs given one input or two, against their closed forms."""

import numpy as np
import pytest
from helpers import cube, plan_of

from sobolrep.estimators.distribution import bounds
from sobolrep.surrogates.effects import Effects


def effects_of(model, **spec):
    return Effects(plan_of({"inputs": cube(3)} | spec).space, lambda x: model(*x.T))


def test_curves_and_maps_average_over_the_other_inputs():
    """The means are over 32 or more Sobol' points, one in each slice, so within 1/64."""
    effects = effects_of(lambda a, b, c: a**2 * b + c)
    (a,), means = effects.curve(0)
    np.testing.assert_allclose(means, a**2 / 2 + 0.5, atol=1 / 64)
    (a, b), means = effects.map((0, 1))
    np.testing.assert_allclose(means, np.outer(a**2, b) + 0.5, atol=1 / 64)


def test_a_tied_input_takes_the_others_along():
    """Given x1, x2 is uniform above it. A mean of 128 has a standard error under 0.026."""
    (x1,), means = effects_of(lambda a, b, c: b, constraints=["x1 <= x2"]).curve(0)
    np.testing.assert_allclose(means, (1 + x1) / 2, atol=0.08)


def test_the_interacting_pair_is_found():
    """The variances are 1/12 from x2, and 1/12 from x1 and x3 together. Six places see 94.5%."""
    model = lambda a, b, c: b + 12**0.5 * (a - 0.5) * (c - 0.5)  # noqa: E731
    shares = effects_of(model).interactions([0, 1, 2])
    assert shares == pytest.approx({(0, 1): 0, (0, 2): 0.945 / 2, (1, 2): 0}, abs=0.01)


def test_a_chances_curve_stays_between_0_and_1():
    space = plan_of({"inputs": cube(1)}).space
    flags = np.repeat([0.0, 1], 20)
    curve = Effects(space, lambda x: 3 * x[:, 0] - 1, bounds(flags)).curve(0)
    np.testing.assert_allclose(curve.means, np.clip(3 * curve.places[0] - 1, 0, 1))
