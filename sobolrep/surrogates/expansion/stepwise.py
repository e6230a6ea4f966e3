"""Forward and backward selection of least-squares columns, on their Gram matrix."""

import numpy as np
from scipy import linalg

from sobolrep.arrays import Floats, Ints
from sobolrep.surrogates.expansion.tuning import USUAL_EXCESS

_COLLINEAR = 1e-7  # the share of a column's square that must be new
_JITTER = 1e-13


def solve(gram: Floats, products: Floats) -> Floats:
    return np.asarray(linalg.lapack.dpotrs(_root(gram), products, lower=True)[0])


def _root(gram: Floats) -> Floats:
    """The Cholesky factor of a Gram matrix that may be singular to rounding."""
    jitter = _JITTER
    while True:
        root, failed = linalg.lapack.dpotrf(
            gram + np.diag(jitter * (gram.diagonal() + 1)), lower=True
        )
        if not failed:
            return np.asarray(root)
        jitter *= 100


def _inverse_root(gram: Floats) -> Floats:
    return np.asarray(linalg.lapack.dtrtri(_root(gram), lower=True)[0])


def forward(
    gram: Floats, cross: Floats, candidates: Floats, residual: Floats, costs: Floats, most: int
) -> list[int]:
    """The candidates (k, n) to add, best first.

    `cross` holds their products with the present columns. One enters if it takes more from the
    residual's mean square than `cost` times its fair share.
    """
    projected = _inverse_root(gram) @ cross
    squares = np.einsum("ij,ij->i", candidates, candidates)
    new = squares - np.einsum("ij,ij->j", projected, projected)
    products, error = candidates @ residual, float(residual @ residual)
    rows = np.vstack([projected, np.empty((most, len(candidates)))])
    chosen: list[int] = []
    for known in range(len(gram), len(gram) + most):
        gains = np.where(new > _COLLINEAR * squares + 1e-9, products**2 / np.maximum(new, 1e-9), 0)
        best = int(np.argmax(gains / costs))
        if gains[best] <= costs[best] * max(error - gains[best], 1e-18) / (len(residual) - known):
            break
        length = np.sqrt(new[best])
        rows[known] = (candidates @ candidates[best] - rows[:known, best] @ rows[:known]) / length
        products = products - rows[known] * products[best] / length
        new = new - rows[known] ** 2
        error -= gains[best]
        chosen.append(best)
    return chosen


def backward(gram: Floats, products: Floats, thresholds: Floats) -> Ints:
    """The columns to keep: dropping any would add more than its threshold to the squared error."""
    root = _inverse_root(gram)
    precision = root.T @ root
    coefficients = precision @ products
    kept = np.ones(len(gram), dtype=bool)
    while True:
        loss = coefficients**2 / np.where(kept, precision.diagonal(), 1) / thresholds
        loss[~kept] = loss[0] = np.inf  # the constant stays
        weakest = int(np.argmin(loss))
        if not loss[weakest] < 1:
            return np.flatnonzero(kept)
        column = precision[weakest] / precision[weakest, weakest]
        coefficients = coefficients - column * coefficients[weakest]
        precision = precision - np.outer(column, precision[weakest])
        kept[weakest] = False


def well_supported(
    gram: Floats, expected: Floats, table: Floats, response: Floats, thresholds: Floats
) -> Ints:
    """The columns to keep once those that rest on a few rows are dropped.

    A column's squared coefficient must pass its threshold times its jackknife variance. Otherwise
    it fits those rows and is free to do anything between them. The threshold grows for a column
    that is much larger under the inputs' law (the `expected` Gram matrix) than on the rows.
    """
    root = _inverse_root(gram)
    precision = root.T @ root
    pull = precision @ table  # of each row on each coefficient
    leverage = np.einsum("ij,ij->j", pull, table)
    coefficients = pull @ response
    residual = response - coefficients @ table
    unseen = precision @ expected @ precision
    kept = np.ones(len(gram), dtype=bool)
    while True:
        excess = unseen.diagonal() / np.where(kept, precision.diagonal(), 1)
        free = np.maximum(1 - leverage, 1e-9)
        left_out = np.maximum((residual / free) ** 2, residual.var() * (1 / free - 1))
        weak = kept & (
            coefficients**2
            < thresholds * (pull**2 @ left_out) * np.maximum(excess / USUAL_EXCESS, 1) ** 3
        )
        weak[0] = False
        if not weak.any():
            return np.flatnonzero(kept)
        loss = coefficients**2 / np.where(kept, precision.diagonal(), 1)
        weakest = int(np.argmin(np.where(weak, loss, np.inf)))
        row, column = pull[weakest].copy(), precision[weakest] / precision[weakest, weakest]
        leverage = leverage - row**2 / precision[weakest, weakest]
        residual = residual + row * coefficients[weakest] / precision[weakest, weakest]
        coefficients = coefficients - column * coefficients[weakest]
        half = np.outer(column, unseen[weakest] - column * unseen[weakest, weakest] / 2)
        unseen = unseen - half - half.T
        pull = linalg.blas.dger(-1.0, row, column, a=pull.T, overwrite_a=True).T
        precision = precision - np.outer(column, precision[weakest])
        kept[weakest] = False
