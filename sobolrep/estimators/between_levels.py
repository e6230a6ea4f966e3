"""Runs on a grid have few values of an input, and no residual shows how the fit errs between them.

The doubt is judged by the fit's own bend, which is its distance from straight lines between those
values, and by the width of the steps.
"""

from collections.abc import Callable, Mapping

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.space import Space

FEWEST_LEVELS = 3  # with fewer, no bend shows
MANY_LEVELS = 20  # from here on, they stand for all values of an input
_POINTS = 512
# A model may bend where the fit is straight. This is for a single step, and in standard deviations.
_HIDDEN_BEND = 0.6


def coarse_inputs(values: Floats, space: Space) -> dict[int, Floats]:
    """The levels of each input that has few, and whose law has many values between them."""
    points, coarse = _points(space), {}
    for column, marginal in enumerate(space.marginals):
        levels = np.unique(values[:, column])
        is_few = len(levels) < MANY_LEVELS and marginal.law.categories is None
        if is_few and np.isin(points[:, column], levels).mean() < 0.9:
            coarse[column] = levels
    return coarse


def bend(predict: Callable[[Floats], Floats], space: Space, levels: Mapping[int, Floats]) -> Floats:
    """Equation 25, in the units of the output. `predict` takes points to (points, steps)."""
    points = _points(space)
    curved = predict(points)
    squares = np.zeros(curved.shape[1])
    for column, own in levels.items():
        above = np.clip(np.searchsorted(own, points[:, column]), 1, len(own) - 1)
        lower, upper = points.copy(), points.copy()
        lower[:, column], upper[:, column] = own[above - 1], own[above]
        share = ((points - lower)[:, column] / (upper - lower)[:, column])[:, None]
        straight = (1 - share) * predict(lower) + share * predict(upper)
        squares += ((curved - straight) ** 2).mean(axis=0)
    return np.sqrt(squares)


def error_between(
    predict: Callable[[Floats], Floats], space: Space, levels: Mapping[int, Floats]
) -> Floats:
    """Equation 26."""
    steps = max(min(map(len, levels.values())) - 1, 1)
    hidden = _HIDDEN_BEND / steps**1.5 * predict(_points(space)).std(axis=0)
    return np.asarray(bend(predict, space, levels) + hidden)


def widened(low: Floats, high: Floats, angles: Floats) -> tuple[Floats, Floats]:
    """Equation 27. An index is the squared sine of an angle, which an error turns only so far."""
    below, above = (np.arcsin(np.sqrt(np.clip(end, 0, 1))) for end in (low, high))
    turned = np.sin(np.clip([below - angles, above + angles], 0, np.pi / 2)) ** 2
    return np.minimum(low, turned[0]), np.maximum(high, turned[1])


def _points(space: Space) -> Floats:
    rng = np.random.default_rng(0)
    return space.values(sobol_points(_POINTS, space.dimension, rng), rng)
