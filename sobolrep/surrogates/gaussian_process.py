"""The posterior mean of a Gaussian process (Rasmussen and Williams 2006, equation 2.25).

    g(x) = k(x, X) (k(X, X) + nugget I)^-1 y,    k = (1 + r + r^2 / 3) exp(-r),
    r^2 = 5 sum over features j of (x_j - x'_j)^2 / length_j^2

The lengths and the nugget maximise the likelihood (their 5.8 and 5.9), with the variance profiled
out. This is a few times faster than scikit-learn's, which holds a gradient for each pair of runs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from sobolrep.arrays import Floats
from sobolrep.surrogates.protocol import FOLDS, Fit, Rows, Training

_MOST_RUNS = 1200  # the cost grows with their cube
_RUNS_FOR_LENGTHS = 256
_MOST_FEATURES = 120
_STEPS = 30
_LENGTH_PRIOR = 0.1  # on squared logarithms, towards a length that suits the number of features
_LOG_INVERSE_LENGTHS, _LOG_NUGGETS = (-8.0, 1.5), (-18.0, 4.0)
_CELLS_AT_A_TIME = 2**14  # of the kernel, to stay in the processor's cache


@dataclass(frozen=True)
class PosteriorMeans:
    features: Floats  # (runs, features)
    settings: Floats
    weights: Floats  # (runs, folds)

    def __call__(self, rows: Rows) -> Floats:
        return _mean(rows.features, self.features, self.settings, self.weights).T


def gaussian_process(training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
    x = training.rows.features
    if x.shape[1] > _MOST_FEATURES:
        return None
    # Each fold sets its own lengths, or they would be tuned to the runs that judge them.
    settings, held_out = [], np.empty(len(y))
    folds = [training.seen_by(fold, _MOST_RUNS) for fold in range(FOLDS)]
    for fold, rows in enumerate(folds):
        some, unseen = rng.permutation(rows)[:_RUNS_FOR_LENGTHS], training.fold_of == fold
        settings.append(own := _likeliest(x[some], y[some]))
        held_out[unseen] = _mean(x[unseen], x[rows], own, _weights(x[rows], y[rows], own))
    # Predictions share one kernel, which makes them five times cheaper.
    shared, weights = np.median(settings, axis=0), np.zeros((len(y[:_MOST_RUNS]), FOLDS))
    for fold, rows in enumerate(folds):
        weights[rows, fold] = _weights(x[rows], y[rows], shared)
    return Fit(PosteriorMeans(x[:_MOST_RUNS], shared, weights), held_out)


def _matern(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Between scaled points: the kernel, and 6/5 of its slope in -r^2 / 5."""
    squares = 5 * ((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1)) - (10 * a) @ b.T
    r = np.sqrt(np.abs(squares))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + squares * decay / 3, slope


def _weights(x: Floats, y: Floats, settings: Floats) -> Floats:
    scaled = x * np.exp(settings[:-1])
    kernel = _matern(scaled, scaled)[0] + np.exp(settings[-1]) * np.eye(len(y))
    return np.asarray(linalg.cho_solve(linalg.cho_factor(kernel, check_finite=False), y))


def _mean(at: Floats, x: Floats, settings: Floats, weights: Floats) -> Floats:
    """The kernel of `_matern`, worked in place: integrating a fit spends most of its time here."""
    at, x = (5**0.5 * points * np.exp(settings[:-1]) for points in (at, x))
    # One product then gives r^2 = |a|^2 - 2 a.b + |b|^2.
    left = np.column_stack([(at * at).sum(axis=1), -2 * at, np.ones(len(at))])
    right = np.vstack([np.ones(len(x)), x.T, (x * x).sum(axis=1)])
    means = []
    for part in np.array_split(left, len(at) * len(x) // _CELLS_AT_A_TIME + 1):
        kernel = part @ right
        r = np.sqrt(np.abs(kernel, out=kernel))
        kernel *= 1 / 3
        kernel += r
        kernel += 1
        kernel *= np.exp(np.negative(r, out=r), out=r)
        means.append(kernel @ weights)
    return np.concatenate(means)


def _likeliest(x: Floats, y: Floats) -> Floats:
    """The logarithms of each inverse length, and of the nugget."""
    count, usual = len(y), -np.log(1.5 * x.shape[1] ** 0.5)

    def loss_and_gradient(settings: Floats) -> tuple[float, Floats]:
        scaled, nugget = x * np.exp(settings[:-1]), np.exp(settings[-1])
        kernel, slope = _matern(scaled, scaled)
        root = linalg.cholesky(kernel + nugget * np.eye(count), lower=True, check_finite=False)
        inverse = linalg.lapack.dpotri(root, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        weights = inverse @ y
        square, unusual = y @ weights + 1e-300, settings[:-1] - usual
        loss = count / 2 * np.log(square) + np.log(root.diagonal()).sum()
        by_kernel = inverse - np.outer(weights, weights * count / square)  # twice the gradient
        pull = by_kernel * slope * (5 / 3)
        by_lengths = ((pull @ scaled) * scaled).sum(axis=0) - pull.sum(axis=1) @ scaled**2
        gradient = np.append(
            by_lengths + 2 * _LENGTH_PRIOR * unusual, np.trace(by_kernel) * nugget / 2
        )
        # Scaled so that the first step of the search is of a sensible size.
        return (loss + _LENGTH_PRIOR * unusual @ unusual) * 8 / count, gradient * 8 / count

    start = np.append(np.full(x.shape[1], usual), -5)
    bounds = [_LOG_INVERSE_LENGTHS] * x.shape[1] + [_LOG_NUGGETS]
    options = {"maxfun": _STEPS, "ftol": 1e-4}
    found = optimize.minimize(loss_and_gradient, start, jac=True, bounds=bounds, options=options)
    return np.asarray(found.x)
