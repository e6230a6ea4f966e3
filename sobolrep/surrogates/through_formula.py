"""Predict an output by its formula, from the fits of the outputs that the formula uses.

A limit or a maximum makes a jump or a kink that takes many runs to learn. The quantities under it
are often smooth, and the formula then puts the jump in its place.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.surrogates.ensemble import Ensemble, Member
from sobolrep.surrogates.protocol import FOLDS, Rows
from sobolrep.surrogates.surrogate import Surrogate
from sobolrep.surrogates.tameness import fresh_rows, is_tame

# From each operand's (points, steps) and the inputs' (points, inputs), to (points, steps).
ArrayFormula = Callable[[list[Floats], Floats], Floats]

_RESIDUALS = 9  # of so many runs, to blur a prediction with
_ROWS_AT_A_TIME = 2048
_MOST_UNDEFINED = 0.002  # of the predictions at fresh rows, as of the logarithm of a negative one


@dataclass
class ThroughFormula:
    """It predicts some steps of the output, less their `means` and over their `sds`."""

    formula: ArrayFormula
    operands: list[Surrogate]
    residuals: list[Floats]  # each operand's held-out ones, (runs, steps)
    steps: list[int]
    means: Floats
    sds: Floats
    is_stochastic: bool
    _latest: tuple[Floats, Floats] | None = None  # each step of a series asks for the same rows

    def rivalling(self, rows: Rows, direct: list[Ensemble], actual: Floats) -> list[Ensemble]:
        """For each step, this prediction or the `direct` one, by their held-out errors."""
        unseen = [operand.steps(operand.held_out) for operand in self.operands]
        # A sharp prediction loses to a blurred one on squared error, even where it is the truer.
        blurred = self._blurred(unseen, rows.values)
        held_out = blurred if self.is_stochastic else self._sharp(unseen, rows.values)
        with np.errstate(all="ignore"):
            scores = np.minimum(*(_errors(g, actual) for g in (blurred, held_out)))
            wins = (scores <= [ensemble.error for ensemble in direct]) & self._is_tame(rows)
        if not wins.any():
            return direct
        held_out, fitted = _defined(held_out), _defined(self._by_fold(rows)).mean(axis=0)
        jumps = max((e.squared_jumps for one in self.operands for e in one.ensembles), default=0)
        errors = _errors(held_out, actual)
        return [
            Ensemble(
                (Member(1, partial(self._predict, k)),),
                fitted[:, k],
                held_out[:, k],
                float(errors[k]),
                jumps,
                is_through_formula=True,
            )
            if wins[k]
            else ensemble
            for k, ensemble in enumerate(direct)
        ]

    def _is_tame(self, runs: Rows) -> Mask:
        """For each step, whether its predictions away from the runs are defined and not wild."""
        fresh = self._by_fold(fresh_rows(runs, np.random.default_rng(0)))
        is_defined = np.isfinite(fresh).mean(axis=(0, 1)) >= 1 - _MOST_UNDEFINED
        return np.asarray(is_defined & is_tame(_defined(fresh)))

    def _predict(self, step: int, rows: Rows) -> Floats:
        if self._latest is None or not np.array_equal(self._latest[0], rows.values):
            self._latest = (rows.values, _defined(self._by_fold(rows)))
        return self._latest[1][:, :, step]

    def _by_fold(self, rows: Rows) -> Floats:
        """(folds, rows, steps)."""
        apply = self._blurred if self.is_stochastic else self._sharp
        responses = [operand.responses(rows) for operand in self.operands]
        predicted = np.empty((FOLDS, len(rows), len(self.steps)))
        for fold in range(FOLDS):
            for start in range(0, len(rows), _ROWS_AT_A_TIME):
                some = slice(start, start + _ROWS_AT_A_TIME)
                pairs = zip(self.operands, responses, strict=True)
                values = [operand.steps(own[fold, some]) for operand, own in pairs]
                predicted[fold, some] = apply(values, rows.values[some])
        return predicted

    def _sharp(self, operands: list[Floats], inputs: Floats) -> Floats:
        return np.asarray((self.formula(operands, inputs)[:, self.steps] - self.means) / self.sds)

    def _blurred(self, operands: list[Floats], inputs: Floats) -> Floats:
        """The formula's mean when the operands are off by a run's residuals."""
        if not operands:  # a formula of the inputs alone
            return self._sharp(operands, inputs)
        in_order = np.argsort(self.residuals[0].mean(axis=1))
        runs = in_order[(2 * np.arange(_RESIDUALS) + 1) * len(in_order) // (2 * _RESIDUALS)]
        versions = (
            [values + own[run] for values, own in zip(operands, self.residuals, strict=True)]
            for run in runs
        )
        return np.asarray(np.mean([self._sharp(version, inputs) for version in versions], axis=0))


def _errors(predicted: Floats, actual: Floats) -> Floats:
    return np.asarray(np.mean((actual - _defined(predicted)) ** 2, axis=0))


def _defined(predicted: Floats) -> Floats:
    """The output's mean stands in for what is not a number."""
    return np.nan_to_num(predicted, posinf=0, neginf=0)
