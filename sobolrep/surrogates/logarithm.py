"""Any family, fitted to z = log(sign * y - floor): products and exponentials become sums.

The sign and the floor maximise the likelihood of an additive fit to z (Box and Cox 1964, with a
shift). So the output's own zero plays no part, and shifting it changes no index.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from sobolrep.arrays import Floats
from sobolrep.surrogates.additive import additive_terms
from sobolrep.surrogates.expansion.variables import Form
from sobolrep.surrogates.protocol import FOLDS, Family, Fit, Predictor, Rows, Training
from sobolrep.surrogates.tameness import fresh_rows, is_tame

_MOST_RUNS = 2000  # to choose the floor on
_DEPTHS = (-12.0, 1.0)  # the floor lies exp(depth) standard deviations below the least value
_WORTHWHILE = 0.6  # the share of an additive fit's squared error that the logarithm may leave
_HEADROOM = 3.0  # of a predicted logarithm over the largest that was seen


@dataclass(frozen=True)
class Exponential:
    """floor + scale * exp(z), where `inner` predicts z less its mean and over its deviation."""

    inner: Predictor
    mean: float
    sd: float
    most: float  # of z
    floor: float
    scale: Floats  # (folds, 1)

    def __call__(self, rows: Rows) -> Floats:
        logarithms = self.inner(rows) * self.sd + self.mean
        return np.asarray(self.floor + self.scale * np.exp(np.minimum(logarithms, self.most)))


def of_logarithm(family: Family) -> Family:
    def fitted(training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
        sign = 1 if np.mean(y**3) >= 0 else -1
        floor = _floor(training.rows, sign * y)
        if floor is None:
            return None
        above = sign * y - floor
        z = np.log(above)
        inner = family(training, (z - z.mean()) / z.std(), rng)
        if inner is None:
            return None
        most = z.max() + _HEADROOM
        heights = Exponential(inner.predict, z.mean(), z.std(), most, 0, np.ones((FOLDS, 1)))
        # With noise, the exponential of the mean logarithm lies below the mean (Duan 1983).
        seen = heights(training.rows[:_MOST_RUNS])
        folds = (training.seen_by(fold, _MOST_RUNS) for fold in range(len(seen)))
        scale = np.array(
            [[above[rows].sum() / seen[k, rows].sum()] for k, rows in enumerate(folds)]
        )
        if not is_tame(scale * heights(fresh_rows(training.rows, rng))):
            return None
        return Fit(replace(heights, floor=sign * floor, scale=sign * scale))

    return fitted


def _floor(rows: Rows, y: Floats) -> float | None:
    """None if the logarithm brings y no nearer to a sum."""
    least, y = float(y.min()), y[:_MOST_RUNS]
    terms = [(), *additive_terms(rows.dictionary, 6, min(len(y) // 4, 300))]
    for i, variable in rows.dictionary.variables.items():
        if variable.degree("score"):  # of a lognormal input, this is the logarithm
            terms.append((rows.dictionary.atom(i, Form("score", 1)),))
    if len(terms) > len(y) / 2:
        return None
    basis = linalg.qr(rows[:_MOST_RUNS].points.terms(terms).T, mode="economic")[0]

    def misfit(depth: float) -> float:
        z = np.log(y - least + np.exp(depth))
        return float(np.log(np.mean((z - basis @ (z @ basis)) ** 2) + 1e-30) / 2 + z.mean())

    best = optimize.minimize_scalar(misfit, bounds=_DEPTHS, options={"xatol": 1e-7})
    plain = np.mean((y - basis @ (y @ basis)) ** 2)
    return least - float(np.exp(best.x)) if np.exp(2 * best.fun) < _WORTHWHILE * plain else None
