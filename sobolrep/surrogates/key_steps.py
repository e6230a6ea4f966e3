"""Fit a few steps of a series, and take each other step as a weighted sum of those.

Principal components would need fewer fits, but those of a moving front swing too fast to be fitted.
A step is never harder to fit than it would be alone.
"""

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.surrogates.ensemble import EXACT, Ensemble

_ALL_FITTED = 8  # steps
_IN_A_ROUND, _MOST = 4, 48
_RUNS_FOR_EACH = 4
_ENOUGH_GAIN = 1.3  # in error, of a round's steps by their own fits, to try another round
_CANDIDATES, _RUNS_TO_CHOOSE_ON = 500, 4000
_NOTHING_LEFT = 1e-6  # of a step's variance


class KeySteps:
    """Ask for `next_steps`, `add` their fits, and repeat until there are none."""

    def __init__(self, steps: Floats) -> None:
        """`steps` is (runs, steps). Each has the mean 0, and the variance 1 or 0."""
        self.values = steps
        self.chosen: list[int] = []
        self.ensembles: list[Ensemble] = []
        self._varying = np.flatnonzero(steps.any(axis=0)).tolist() or [0]
        self._is_short = len(self._varying) <= _ALL_FITTED
        self._has_gained = True

    @property
    def most(self) -> int:
        if self._is_short:
            return len(self._varying)
        return min(len(self._varying), _MOST, len(self.values) // _RUNS_FOR_EACH)

    def next_steps(self) -> list[int]:
        if not self._has_gained or len(self.chosen) == self.most:
            return []
        if self._is_short:
            return self._varying
        return self._most_telling(min(_IN_A_ROUND, self.most - len(self.chosen)))

    def add(self, steps: list[int], ensembles: list[Ensemble]) -> None:
        if self.chosen:
            held_out = np.column_stack([ensemble.held_out for ensemble in self.ensembles])
            residuals = self.values[:, steps] - held_out @ self._weights(self.values[:, steps])
            own_errors = np.maximum([ensemble.error for ensemble in ensembles], EXACT)
            gains = np.sqrt(np.mean(residuals**2, axis=0) / own_errors)
            self._has_gained = bool(gains.mean() > _ENOUGH_GAIN)
        self.chosen += steps
        self.ensembles += ensembles

    def loadings(self) -> Floats:
        """(key steps, steps)."""
        loadings: Floats = np.zeros((len(self.chosen), self.values.shape[1]))
        if not self._is_short:
            loadings = self._weights(self.values)
        loadings[:, self.chosen] = np.eye(len(self.chosen))
        return loadings

    def _weights(self, steps: Floats) -> Floats:
        """Least squares, with each fit's error as its ridge: large weights would multiply that."""
        keys = self.values[:, self.chosen]
        ridges = np.diag([ensemble.error for ensemble in self.ensembles])
        return np.linalg.solve(keys.T @ keys + len(keys) * ridges, keys.T @ steps)

    def _most_telling(self, count: int) -> list[int]:
        """Each in turn explains most of what the fits so far leave of all steps."""
        candidates = self._varying[:: len(self._varying) // _CANDIDATES + 1]
        values = self.values[:_RUNS_TO_CHOOSE_ON, candidates]
        left: Floats = values.T @ values / len(values)
        keys = list(map(candidates.index, self.chosen))
        errors = np.array([ensemble.error for ensemble in self.ensembles])
        # A step counts beside the error that its own fit would have: that of the likest key step.
        weights: Floats = np.ones(len(left))
        if keys:
            weights = 1 / np.maximum(errors, EXACT)[np.abs(left[keys]).argmax(axis=0)]
        for key, error in zip(keys, errors, strict=True):
            left = _given(left, key, error)
        found: list[int] = []
        while len(found) < count:
            is_open = (left.diagonal() > _NOTHING_LEFT) & ~np.isin(candidates, self.chosen)
            if not is_open.any():
                break
            explained = weights @ left**2 / np.where(is_open, left.diagonal(), np.inf)
            best = int(np.argmax(explained))
            found.append(candidates[best])
            left = _given(left, best, 0)
        return found


def _given(covariance: Floats, known: int, error: float) -> Floats:
    """What is left once one variable is known but for an error of this variance."""
    along = covariance[known]
    return np.asarray(covariance - np.outer(along, along) / (along[known] + error))
