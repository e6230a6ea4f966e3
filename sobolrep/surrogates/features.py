"""Inputs as the evenly scaled numbers that networks and Gaussian processes work best on."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import normal_scores
from sobolrep.factors.marginals import Marginal

_MOST_CATEGORIES = 30  # the likeliest get a feature each
_LESS_SKEWED = 0.3  # by so much, an input's logarithm takes its place
_HEAVY_TAILED = 3.0  # beyond this excess kurtosis, its normal score does

Transform = Callable[[Floats], Floats]


class Features:
    def __init__(self, marginals: list[Marginal], sample: Floats) -> None:
        """`sample` is (points, inputs), drawn from the inputs' laws."""
        self._columns: list[tuple[int, Transform, float, float]] = []
        for column, marginal in enumerate(marginals):
            for transform in _transforms(marginal, sample[:, column]):
                values = transform(sample[:, column])
                spread = 0.5 if marginal.law.categories else values.std() or 1
                self._columns.append((column, transform, values.mean(), spread))

    def of(self, values: Floats) -> Floats:
        return np.column_stack([(f(values[:, i]) - mean) / sd for i, f, mean, sd in self._columns])


def _transforms(marginal: Marginal, sample: Floats) -> Iterator[Transform]:
    if marginal.law.categories is not None:
        likeliest = np.argsort(-np.bincount(sample.astype(int)))[:_MOST_CATEGORIES]
        for code in likeliest[: 1 if len(likeliest) == 2 else None]:
            yield lambda x, code=code: 1.0 * (x == code)  # type: ignore[misc]
        return
    transform: Transform = np.positive
    if not marginal.uniform and np.ptp(sample) > 1e-9 * np.abs(sample).max():
        positive = marginal.low > 0 or (marginal.low == 0 and marginal.continuous)
        if positive and abs(stats.skew(_log(sample))) < abs(stats.skew(sample)) - _LESS_SKEWED:
            transform = _log
        if not marginal.discrete and stats.kurtosis(transform(sample)) > _HEAVY_TAILED:
            transform = lambda x: normal_scores(marginal.cdf(x))  # noqa: E731
    yield transform


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 1e-300))
