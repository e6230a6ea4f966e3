"""Fit every family, and weigh them by held-out error (stacking: Wolpert 1992, Breiman 1996).

g = sum of w_f g_f,    with w >= 0 and sum of w = 1 minimising |y - held-out g|^2
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize

from sobolrep.arrays import Floats
from sobolrep.surrogates.expansion.dictionary import Dictionary, Product
from sobolrep.surrogates.families import FAMILIES, PLAINEST
from sobolrep.surrogates.protocol import FOLDS, Predictor, Rows, SumOfProducts, Training

EXACT = 1e-5  # a held-out squared error that no further family would better by much
_LEAST_GAIN = 0.06  # by which a family must lower the held-out error; less is chance, and slow
_LITTLE_EXPLAINED = 0.6  # a held-out squared error above this
_CHUNK = 8192


class Member(NamedTuple):
    weight: float
    predict: Predictor


@dataclass(frozen=True)
class Ensemble:
    """The surrogate of one response, whose mean is 0 and whose variance is 1."""

    members: tuple[Member, ...]
    fitted: Floats  # (runs,): the mean over the folds
    held_out: Floats  # (runs,): by the fold that has not seen the run
    error: float  # the mean square of the held-out residuals
    squared_jumps: float  # the sum of the squared heights of its steps in continuous inputs
    # The largest first. Even an expansion with no weight shows which products matter.
    leading_products: tuple[Product, ...] = ()
    is_through_formula: bool = False  # then it has jumps wherever the formula has

    def predict(self, rows: Rows) -> Floats:
        """(folds, rows)."""
        start = np.zeros((FOLDS, len(rows)))
        return sum((weight * predict(rows) for weight, predict in self.members), start)

    @property
    def is_expansion(self) -> bool:
        return all(isinstance(member.predict, SumOfProducts) for member in self.members)

    @cached_property
    def coefficients(self) -> dict[Product, Floats]:
        """Each fold's, of those members that are expansions."""
        return _coefficients(self.members)


def fit_ensemble(training: Training, y: Floats, rng: np.random.Generator) -> Ensemble:
    predictors: dict[str, Predictor] = {}
    fitted, held_out, residuals = {}, {}, dict[str, Floats]()
    for name, family in FAMILIES.items():
        if fit := family(training, y, rng):
            by_fold = in_chunks(fit.predict, training.rows)
            predictors[name], fitted[name] = fit.predict, by_fold.mean(axis=0)
            held_out[name] = training.own_fold(by_fold) if fit.held_out is None else fit.held_out
            residuals[name] = (y - held_out[name])[training.judges]
            if np.mean(residuals[name] ** 2) < EXACT:
                break
    weights = _stacked(_credible(residuals))
    members = tuple(Member(weight, predictors[name]) for name, weight in weights.items())
    stacked_held_out = np.sum([w * held_out[name] for name, w in weights.items()], axis=0)
    return Ensemble(
        members,
        np.sum([w * fitted[name] for name, w in weights.items()], axis=0),
        stacked_held_out,
        float(np.mean((y - stacked_held_out) ** 2)),
        _squared_jumps(_coefficients(members), training.rows.dictionary),
        leading_products(list(predictors.values())),
    )


def leading_products(predictors: list[Predictor]) -> tuple[Product, ...]:
    sizes: dict[Product, float] = {}
    for predictor in predictors:
        if isinstance(predictor, SumOfProducts):
            own_sizes = np.abs(predictor.coefficients).mean(axis=0)
            for product, size in zip(predictor.products, own_sizes, strict=True):
                sizes[product] = sizes.get(product, 0) + size
    return tuple(sorted(sizes, key=lambda product: -sizes[product]))


def _coefficients(members: tuple[Member, ...]) -> dict[Product, Floats]:
    sums: dict[Product, Floats] = {}
    for weight, predictor in members:
        if isinstance(predictor, SumOfProducts):
            for product, by_fold in zip(predictor.products, predictor.coefficients.T, strict=True):
                sums[product] = sums.get(product, 0) + weight * by_fold
    return sums


def _squared_jumps(coefficients: dict[Product, Floats], dictionary: Dictionary) -> float:
    total = 0.0
    for product, by_fold in coefficients.items():
        for curve in product:
            variable, (form, _) = dictionary.variables[curve.variable], curve.parts[0]
            if len(curve.parts) == 1 and form.family == "step" and variable.marginal.continuous:
                height = variable.moments(form)[1]
                total += float(np.mean((height * by_fold) ** 2))
    return total


def in_chunks(predict: Predictor, rows: Rows) -> Floats:
    """So that the tables of terms stay small."""
    if len(rows) <= _CHUNK:
        return predict(rows)
    starts = range(0, len(rows), _CHUNK)
    return np.hstack([predict(rows[start : start + _CHUNK]) for start in starts])


def _credible(residuals: dict[str, Floats]) -> dict[str, Floats]:
    """Where little is explained, the plainest fit, unless another beats it beyond chance.

    A run shares each input's value with another, so on a rough model a wiggly fit gains a little
    by memory. That would take from the residuals what no integral gives back.
    """
    if PLAINEST not in residuals or np.mean(residuals[PLAINEST] ** 2) < _LITTLE_EXPLAINED:
        return residuals
    plain = residuals[PLAINEST] ** 2
    gains = {name: plain - r**2 for name, r in residuals.items()}
    if any(g.mean() > min(3 * g.std() / len(g) ** 0.5, plain.mean() / 5) for g in gains.values()):
        return residuals
    return {PLAINEST: residuals[PLAINEST]}


def _stacked(residuals: dict[str, Floats]) -> dict[str, float]:
    """The weights, after leaving out one by one the families that add little."""
    weights, error = _on_simplex(residuals)
    # Where most of the error is noise, no family can lower it by much.
    spread = np.var(list(residuals.values()), axis=0).mean()
    fewer = [
        {k: r for k, r in residuals.items() if k != name} for name in residuals if weights[name] < 1
    ]
    best = min(fewer, key=lambda others: _on_simplex(others)[1], default=None)
    return (
        _stacked(best)
        if best and _on_simplex(best)[1] <= error + _LEAST_GAIN * min(error, spread)
        else weights
    )


def _on_simplex(residuals: dict[str, Floats]) -> tuple[dict[str, float], float]:
    """A non-negative fit of the weighted residuals to 0 and of the weights' sum to 1, rescaled."""
    table = np.column_stack(list(residuals.values()))
    sizes = np.linalg.norm(table, axis=0) + 1e-150
    system = np.vstack([np.linalg.qr(table / sizes, mode="r"), sizes.min() / sizes])
    weights = optimize.nnls(system, np.eye(len(system))[-1])[0] / sizes
    weights /= weights.sum()
    return dict(zip(residuals, weights.tolist(), strict=True)), np.mean((table @ weights) ** 2)
