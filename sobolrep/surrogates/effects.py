"""A fit's mean output when one or two inputs are given: E[g | x_i] and E[g | x_i, x_j]."""

from collections.abc import Callable
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.space import Space

_POINTS = 2**12
_CURVE = 25, 128  # places along an input, and points of the other inputs at each
_MAP = 13, 32
_SEARCH = 6, 16
_TAIL = 0.005  # of an input's law, left out at each end


class MeanEffect(NamedTuple):
    places: list[Floats]  # along each given input
    means: Floats  # with an axis for each


class Effects:
    def __init__(
        self,
        space: Space,
        predict: Callable[[Floats], Floats],
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        """`predict` takes (points, inputs) to (points,). No mean lies beyond the `bounds`."""
        rng = np.random.default_rng(0)
        self.space, self.predict, self.bounds = space, predict, bounds
        self.points = space.values(sobol_points(_POINTS, space.dimension, rng), rng)
        self.laws = {column: placed for placed in space.joints for column in placed.columns}

    def curve(self, column: int) -> MeanEffect:
        return self._effect([column], *_CURVE)

    def map(self, pair: tuple[int, int]) -> MeanEffect:
        return self._effect(list(pair), *_MAP)

    def interactions(self, columns: list[int]) -> dict[tuple[int, int], float]:
        """Rough shares of the fit's variance, for the pairs that are independent."""
        variance, shares = float(self.predict(self.points[:512]).var()) or 1, {}
        for pair in combinations(columns, 2):
            if pair[0] not in self.laws[pair[1]].columns:
                means = self._effect(list(pair), *_SEARCH, equally_likely=True).means
                means = means - means.mean(axis=0)
                shares[pair] = float((means - means.mean(axis=1, keepdims=True)).var()) / variance
        return shares

    def _effect(
        self, columns: list[int], count: int, size: int, *, equally_likely: bool = False
    ) -> MeanEffect:
        slices = [self._slices(column, count, size, equally_likely) for column in columns]
        rows = np.tile(self.points[:size], (int(np.prod([len(one) for one in slices])), 1, 1))
        for block, chosen in zip(rows, product(*slices), strict=True):
            for column, values in zip(columns, chosen, strict=True):
                block[:, self.laws[column].columns] = values
        predicted = self.predict(rows.reshape(-1, rows.shape[-1]))
        places = [
            one[:, :, self.laws[column].columns.index(column)].mean(axis=1)
            for column, one in zip(columns, slices, strict=True)
        ]
        means = predicted.reshape(*map(len, slices), size).mean(axis=-1)
        return MeanEffect(places, np.clip(means, *self.bounds))

    def _slices(self, column: int, count: int, size: int, equally_likely: bool) -> Floats:
        """(places, size, tied inputs): the input's joint law, given each of its places."""
        x, tied = self.points[:, column], self.laws[column].columns
        if equally_likely:
            places = np.quantile(x, (np.arange(count) + 0.5) / count, method="nearest")
        elif len(places := np.unique(x)) > count and not self._is_categorical(column):
            low, high = np.quantile(x, [_TAIL, 1 - _TAIL])
            is_wide = low > 0 and self.space.marginals[column].law.distribution == "loguniform"
            even = (np.geomspace if is_wide else np.linspace)(low, high, count)
            places = np.unique(places[np.abs(places - even[:, None]).argmin(axis=1)])
        if len(tied) == 1:
            return np.tile(places[:, None, None], (1, size, 1))
        # The others follow it, by the same random numbers at each place so that curves are smooth.
        joint, rng = self.laws[column].joint, np.random.default_rng(0)
        unit = np.tile(rng.permutation(sobol_points(size, len(tied), rng)), (len(places), 1))
        starts = np.repeat(self.points[np.abs(x - places[:, None]).argmin(axis=1)], size, axis=0)
        kept = np.tile(np.equal(tied, column), (len(unit), 1))
        return joint.given(starts[:, tied], kept, unit, rng).reshape(len(places), size, -1)

    def _is_categorical(self, column: int) -> bool:
        return self.space.marginals[column].law.categories is not None
