"""A Matérn 5/2 Gaussian process, fitted by maximum likelihood with scikit-learn."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from sobolrep.arrays import Floats


@dataclass(frozen=True)
class LeaveOneOut:
    """Each point predicted from all the others."""

    observed: Floats
    predicted: Floats
    sd: Floats

    @property
    def q2(self) -> float:
        """1 is a perfect fit; 0 is no better than the mean."""
        return float(
            1 - np.mean((self.observed - self.predicted) ** 2) / (self.observed.var() or 1)
        )

    @property
    def residuals(self) -> Floats:
        return (self.observed - self.predicted) / self.sd


class GaussianProcess:
    def __init__(self, dimension: int, *, noisy: bool) -> None:
        # A little noise is always allowed for: simulators round, and solvers stop early.
        noise = WhiteKernel(1e-2, (1e-8, 1)) if noisy else WhiteKernel(1e-6, (1e-9, 1e-2))
        signal = ConstantKernel(1, (1e-2, 1e4)) * Matern(
            np.full(dimension, 0.5), (0.02, 30), nu=2.5
        )
        self._first_guess = self._kernel = signal + noise
        self._model: Any = None
        self._mean, self._scale = 0.0, 1.0

    def fit(self, x: Floats, y: Floats, *, afresh: bool) -> None:
        """Maximise the likelihood from the last optimum and, if `afresh`, from the first guess."""
        self._mean, self._scale = float(y.mean()), float(y.std()) or 1.0
        starts = [self._kernel, self._first_guess] if afresh and self._model else [self._kernel]
        models = [self._fitted(kernel, x, y, "fmin_l_bfgs_b") for kernel in starts]
        self._model = max(models, key=lambda model: model.log_marginal_likelihood_value_)
        self._kernel = self._model.kernel_

    def condition(self, x: Floats, y: Floats) -> None:
        """Take new data and keep the hyperparameters."""
        self._model = self._fitted(self._kernel, x, y, None)

    def _fitted(self, kernel: Any, x: Floats, y: Floats, optimizer: str | None) -> Any:
        model = GaussianProcessRegressor(kernel, alpha=1e-9, optimizer=optimizer)
        with warnings.catch_warnings(action="ignore"):  # a length at its bound is an inert input
            return model.fit(x, (y - self._mean) / self._scale)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the response, without its noise."""
        with warnings.catch_warnings(action="ignore"):
            mean, sd = self._model.predict(x, return_std=True)
        variance = np.maximum(sd**2 - self._kernel.k2.noise_level, 1e-18)
        return self._mean + self._scale * mean, self._scale * np.sqrt(variance)

    def leave_one_out(self) -> LeaveOneOut:
        """Dubrule's closed form."""
        model = self._model
        precision = linalg.cho_solve((model.L_, True), np.eye(len(model.L_))).diagonal()
        observed = self._mean + self._scale * model.y_train_
        return LeaveOneOut(
            observed,
            observed - self._scale * model.alpha_ / precision,
            self._scale / np.sqrt(precision),
        )
