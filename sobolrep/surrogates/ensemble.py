"""Fit every family, and weigh them by held-out error (stacking: Wolpert 1992, Breiman 1996).

g = sum of w_f g_f,    with w >= 0 and sum of w = 1 minimising |y - held-out g|^2
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from sobolrep.arrays import Floats
from sobolrep.surrogates.expansion.dictionary import Term
from sobolrep.surrogates.families import FAMILIES
from sobolrep.surrogates.protocol import FOLDS, Fit, Rows, Training

_EXACT = 1e-5  # a held-out squared error that no further family would better by much
_LEAST_WEIGHT = 0.04  # a family with less adds only chance and time
_CHUNK = 8192


class Ensemble:
    """The surrogate of one response, y (runs,), whose mean is 0 and whose variance is 1."""

    def __init__(
        self, training: Training, y: Floats, rng: np.random.Generator, done: Callable[[], None]
    ) -> None:
        """`done` is called once for each family."""
        fits: dict[str, Fit] = {}
        held_out, fitted, exact = {}, {}, False
        for name, family in FAMILIES.items():
            if not exact and (fit := family(training, y, rng)):
                by_fold = np.hstack([fit.predict(part) for part in in_chunks(training.rows)])
                fits[name], fitted[name] = fit, by_fold.mean(axis=0)
                held_out[name] = (
                    training.own_fold(by_fold) if fit.held_out is None else fit.held_out
                )
                exact = float(np.mean((y - held_out[name])[training.judges] ** 2)) < _EXACT
            done()
        self.weights = _stacked({name: (y - g)[training.judges] for name, g in held_out.items()})
        self.held_out: Floats = np.sum([w * held_out[name] for name, w in self.weights.items()], 0)
        self.fitted: Floats = np.sum([w * fitted[name] for name, w in self.weights.items()], 0)
        # Even an expansion with no weight shows which products matter.
        self.terms: dict[Term, Floats] = {}
        self.term_sizes: dict[Term, float] = {}
        for name, fit in fits.items():
            for term, coefficients in fit.terms.items():
                self.terms[term] = (
                    self.terms.get(term, 0) + self.weights.get(name, 0) * coefficients
                )
                self.term_sizes[term] = self.term_sizes.get(term, 0) + np.abs(coefficients).mean()
        self._parts = [(w, fits[name]) for name, w in self.weights.items()]
        self.is_expansion = all(fit.terms for _, fit in self._parts)

    def predict(self, rows: Rows) -> Floats:
        """(folds, rows)."""
        return sum((w * fit.predict(rows) for w, fit in self._parts), np.zeros((FOLDS, len(rows))))


def in_chunks(rows: Rows) -> Iterator[Rows]:
    if len(rows) <= _CHUNK:
        yield rows
    else:
        yield from (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK))


def _stacked(residuals: dict[str, Floats]) -> dict[str, float]:
    """Least squares over the simplex: a non-negative fit of the residuals to 0 and its sum to 1."""
    table = np.column_stack(list(residuals.values()))
    sizes = np.linalg.norm(table, axis=0) + 1e-150
    system = np.vstack([np.linalg.qr(table / sizes, mode="r"), sizes.min() / sizes])
    weights = optimize.nnls(system, np.eye(len(system))[-1])[0] / sizes
    shares = dict(zip(residuals, (weights / weights.sum()).tolist(), strict=True))
    kept = {name: residuals[name] for name, share in shares.items() if share >= _LEAST_WEIGHT}
    return shares if len(kept) == len(shares) else _stacked(kept)
