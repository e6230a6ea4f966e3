"""The inputs that are free to move, with all others held at their nominal values."""

from collections.abc import Collection

import numpy as np
from scipy.spatial.distance import pdist

from sobolrep.arrays import Floats
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import Space

_TAIL = 0.001  # an unbounded law is searched between this quantile and its mirror
_POOL = 2048


def _searched_range(marginal: Marginal) -> tuple[float, float]:
    """A lognormal law starts at 0 too, but only an end that the spec states is taken as it is."""
    if marginal.bounded:
        return marginal.low, marginal.high
    low, high = marginal.quantile(np.array([_TAIL, 1 - _TAIL])).tolist()
    start, end = marginal.distribution.support()
    is_cut_below = marginal.law.low is not None or marginal.low > start
    is_cut_above = marginal.law.high is not None or marginal.high < end
    return (marginal.low if is_cut_below else low), (marginal.high if is_cut_above else high)


class Domain:
    """Points are whole rows of inputs, (n, inputs)."""

    def __init__(
        self,
        space: Space,
        inputs: Collection[str],
        rng: np.random.Generator,
        held_at: Floats | None = None,
    ) -> None:
        """An input that depends on others moves together with them."""
        self.space, self.nominal = space, space.nominal() if held_at is None else held_at
        self.joints = [p for p in space.joints if any(m.name in inputs for m in p.joint.marginals)]
        self.columns = sorted(column for placed in self.joints for column in placed.columns)
        marginals = space.marginals
        low, high = np.array([_searched_range(marginal) for marginal in marginals]).T
        self.low, self.high = np.minimum(low, self.nominal), np.maximum(high, self.nominal)
        self.discrete = np.array([marginal.discrete for marginal in marginals])
        self.categorical = np.array([marginal.law.categories is not None for marginal in marginals])
        self.logarithmic = np.array(
            [m.law.distribution in ("loguniform", "lognormal") for m in marginals]
        )
        self.pool = self.spread(_POOL, rng)

    def spread(self, size: int, rng: np.random.Generator) -> Floats:
        """Points that follow the laws and meet the constraints."""
        points = np.tile(self.nominal, (size, 1))
        for placed in self.joints:
            points[:, placed.columns] = placed.joint.values(placed.joint.spread(size, rng), rng)
        # A point in a far tail is moved in, unless that would break a constraint.
        inside = np.clip(points, self.low, self.high)
        return np.where(self.space.allows(inside)[:, None], inside, points)

    def space_filling(self, size: int, rng: np.random.Generator) -> Floats:
        """The most evenly spread of several stratified samples."""
        samples = [self.spread(size, rng) for _ in range(10)]
        return max(samples, key=lambda points: pdist(self.features(points)).min(initial=np.inf))

    def project(self, points: Floats) -> Floats:
        projected = np.tile(self.nominal, (len(points), 1))
        projected[:, self.columns] = points[:, self.columns]
        return projected

    def near(self, centres: Floats, count: int, reach: float, rng: np.random.Generator) -> Floats:
        """Feasible points around the centres.

        Steps are differences of feasible points, so they keep every equality.
        """
        one, other = self.pool[rng.integers(_POOL, size=(2, count))]
        steps = (one - other) * reach * 10 ** rng.uniform(-1, 0, size=(count, 1))
        start = centres[rng.integers(len(centres), size=count)]
        # A discrete input seldom moves, and then by a whole step.
        jump = self.discrete & (rng.random((count, 1)) < 0.2) & (rng.random(steps.shape) < 0.6)
        whole = np.where(
            self.categorical,
            one - start,
            np.where(rng.random((count, 1)) < 0.5, np.sign(steps), one - other),
        )
        steps = np.where(
            self.discrete, np.where(jump, whole, np.rint(steps) * ~self.categorical), steps
        )
        points = np.clip(start + steps, self.low, self.high)
        return np.asarray(points[self.space.allows(points)])

    def features(self, points: Floats) -> Floats:
        """What the Gaussian process sees: numbers on [0, 1], and categories as indicators."""
        features = []
        for column in self.columns:
            values = np.append(points[:, column], [self.low[column], self.high[column]])
            if self.categorical[column]:
                features += [values[:-2] == code for code in range(int(self.high[column]) + 1)]
                continue
            if self.logarithmic[column]:
                values = np.log(np.maximum(values, 1e-9 * self.high[column]))
            features.append((values[:-2] - values[-2]) / (values[-1] - values[-2] or 1))
        return np.column_stack(features).astype(float)
