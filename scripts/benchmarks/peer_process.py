"""First-order indices of a Gaussian process, written apart from the product as a peer for it.

The kernel is a product of Matérn 5/2 kernels, so that every integral of the posterior mean splits
into one for each factor. Any two categories are the same distance apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import pdist, squareform

from benchmarks.models.case import Case
from benchmarks.peer_inputs import quadrature, sobol_rows, standardised
from sobolrep.arrays import Floats

_LOG_LENGTHS = (np.log(0.02), np.log(3000))  # in standard deviations of the input
_LOG_NUGGETS = (np.log(1e-9), np.log(100))  # as a share of the process's variance
_STARTS = ((1, 1e-4), (0.4, 0.1))  # a length, over the root of the input count, and a nugget
_PILOT_ROWS = 256
_GROUP_POINTS = 4096
_CHUNK = 2**15  # distances that stay in the processor's cache


class _Fit(NamedTuple):
    cost: float
    inverse: Floats
    weights: Floats
    variance: float
    correlations: Floats  # of each pair of rows


class _Likelihood:
    """Of the logarithms of the lengths and the nugget, with the mean and variance profiled out."""

    def __init__(self, x: Floats, y: Floats, categorical: list[bool]) -> None:
        metrics = ["hamming" if flag else "cityblock" for flag in categorical]
        self.y = y
        self.distances = np.array([pdist(x[:, [k]], metric) for k, metric in enumerate(metrics)])

    def _scaled(self, logs: Floats) -> Iterator[tuple[slice, Floats]]:
        step, rates = _CHUNK // len(self.distances), np.exp(-logs[:-1, None])
        for start in range(0, self.distances.shape[1], step):
            pairs = slice(start, start + step)
            yield pairs, self.distances[:, pairs] * rates

    def fit(self, logs: Floats) -> _Fit:
        size = len(self.y)
        # One exponential for all inputs is fast. Clipping matters only where it gives 0 anyway.
        with np.errstate(over="ignore"):
            parts = [
                (1 + r * (1 + r / 3)).prod(axis=0).clip(max=1e300) * np.exp(-r.sum(axis=0))
                for _, r in self._scaled(logs)
            ]
        correlations = np.concatenate(parts)
        matrix = squareform(correlations)
        np.fill_diagonal(matrix, 1 + np.exp(logs[-1]))
        root = linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        of_ones, of_y = linalg.cho_solve((root, True), np.c_[np.ones(size), self.y]).T
        weights = of_y - of_ones * of_y.sum() / of_ones.sum()
        variance = weights @ self.y / size
        cost = size * np.log(variance) / 2 + np.log(root.diagonal()).sum()
        inverse = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0].T  # upper half only
        return _Fit(cost, inverse, weights, variance, correlations)

    def cost_and_gradient(self, logs: Floats) -> tuple[float, Floats]:
        fit = self.fit(logs)
        excess = fit.inverse - np.outer(fit.weights, fit.weights / fit.variance)
        pull = squareform(excess, checks=False) * fit.correlations
        by_length = sum(
            (r * r * (1 + r) / (3 + r * (3 + r))) @ pull[pairs] for pairs, r in self._scaled(logs)
        )
        gradient = np.append(by_length, np.exp(logs[-1]) * excess.trace() / 2)
        return fit.cost / len(self.y), gradient / len(self.y)

    def maximised(self, start: Floats, steps: int) -> optimize.OptimizeResult:
        return optimize.minimize(
            self.cost_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[*[_LOG_LENGTHS] * len(self.distances), _LOG_NUGGETS],
            options={"maxfun": steps, "ftol": 1e-5, "gtol": 1e-4, "maxcor": 30},
        )


def _tuned(x: Floats, y: Floats, categorical: list[bool]) -> tuple[Floats, _Fit]:
    """The lengths and their fit. The first rows are enough to choose among the starts."""
    count = x.shape[1]
    starts = [np.log([*[length * count**0.5] * count, nugget]) for length, nugget in _STARTS]
    likelihood = _Likelihood(x[:_PILOT_ROWS], y[:_PILOT_ROWS], categorical)
    logs = min((likelihood.maximised(start, 120) for start in starts), key=lambda r: r.fun).x
    if len(y) > _PILOT_ROWS:
        likelihood = _Likelihood(x, y, categorical)
        # An input that the pilot switched off has no gradient left to bring it back.
        logs[:-1] = np.minimum(logs[:-1], logs[:-1].min() + 4)
        logs[-1] = max(logs[-1], np.log(1e-7))
        logs = likelihood.maximised(logs, 35).x
    return np.exp(logs[:-1]), likelihood.fit(logs)


def _rules(case: Case) -> Iterator[tuple[list[int], Floats, Floats]]:
    """For each factor: its columns, values of them to integrate over, and their masses."""
    space = case.space
    points = space.values(sobol_rows(_GROUP_POINTS, space.dimension, 0), np.random.default_rng(0))
    for factor in range(len(space.factors)):
        columns = np.flatnonzero(space.factor_of_input == factor).tolist()
        if len(columns) > 1:
            yield columns, points[:, columns], np.full(len(points), 1 / len(points))
        else:
            values, masses = quadrature(space.marginals[columns[0]])
            yield columns, values[:, None], masses


def process_indices(case: Case, values: Floats, y: Floats) -> Floats:
    """Of the posterior mean, over its variance plus the mean square of its left-out errors."""
    marginals = case.space.marginals
    categorical = [marginal.law.distribution == "categorical" for marginal in marginals]
    x = np.column_stack([standardised(*pair) for pair in zip(marginals, values.T, strict=True)])
    lengths, fit = _tuned(x, (y - y.mean()) / y.std(), categorical)

    means, deviations = [], []  # of each row's kernel, over each factor
    for columns, nodes, masses in _rules(case):
        kernel = np.ones((len(x), len(nodes)))
        for k, column in zip(columns, nodes.T, strict=True):
            gaps = np.abs(x[:, [k]] - standardised(marginals[k], column))
            r = (gaps > 1e-9 if categorical[k] else gaps) / lengths[k]
            kernel *= (1 + r * (1 + r / 3)) * np.exp(-r)
        means.append(kernel @ masses)
        deviations.append((kernel - means[-1][:, None]) * np.sqrt(masses))

    # The variance is summed as what each factor adds to those before it, since the difference
    # of the two raw moments would drown in rounding when the weights are large.
    effects, variance, moments = [], 0.0, np.ones((len(x), len(x)))
    for factor, deviation in enumerate(deviations):
        later = fit.weights * np.prod(means[factor + 1 :], axis=0)
        effects.append(np.sum(((later * np.prod(means[:factor], axis=0)) @ deviation) ** 2))
        covariance = deviation @ deviation.T
        variance += later @ (moments * covariance) @ later
        moments *= covariance + np.outer(means[factor], means[factor])
    unexplained = np.mean((fit.weights / fit.inverse.diagonal()) ** 2)
    return np.array(effects) / (max(variance, sum(effects)) + unexplained)
