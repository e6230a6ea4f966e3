"""Small neural networks, which follow the ridges, kinks and ratios that products of curves do not.

    g(x) = s(s(x W1 + b1) W2 + b2) w3 + b3 + x w4,    s(z) = z / (1 + exp(-z))

Levenberg-Marquardt steps minimise |y - g|^2 + sum of decay * weight^2. Each input and each layer
has its own decay, set by the evidence (MacKay 1992; Foresee and Hagan 1997). So an input that does
nothing is switched off, and a network may have more weights than there are runs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import blas, lapack

from sobolrep.arrays import Floats
from sobolrep.surrogates.protocol import FOLDS, Fit, Rows, Training

_WIDTHS = {0: (12, 6), 600: (14, 8), 2500: (20, 10)}  # of the two layers, from so many runs
_NARROW = (3, 5)  # finds the few directions that matter among many inputs
_FEWEST_FEATURES_FOR_NARROW = 12
_MOST_INPUT_WEIGHTS = 450  # the first layer narrows to keep within this
_MOST_FEATURES = 250
_MOST_RUNS = 4096
_STEPS_IN_A_ROUND, _MOST_ROUNDS = 5, 18  # the decays are set anew after each round
_PATIENCE, _PROGRESS = 4, 0.98  # rounds in which the held-out error must fall to this share
_FIRST_DECAY, _MOST_DECAY_CHANGE = 0.3, 4.0
_LEAST_NOISE = 0.15  # of the held-out error; a network that interpolates would see no noise at all


@dataclass(frozen=True)
class Networks:
    widths: tuple[int, int]
    weights: Floats  # (folds, weights)

    def __call__(self, rows: Rows) -> Floats:
        features = rows.features.astype(np.float32)
        layers = Layers(features.shape[1], *self.widths)
        return np.array([layers.output(w, features) for w in self.weights], dtype=float)


def network(training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
    first, second = _WIDTHS[max(runs for runs in _WIDTHS if runs <= len(y))]
    first = min(first, _MOST_INPUT_WEIGHTS // training.rows.features.shape[1])
    return _trained(training, y, (first, second), rng) if first > _NARROW[0] else None


def narrow_network(training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
    suits = _FEWEST_FEATURES_FOR_NARROW <= training.rows.features.shape[1] <= _MOST_FEATURES
    return _trained(training, y, _NARROW, rng) if suits else None


def _trained(
    training: Training, y: Floats, widths: tuple[int, int], rng: np.random.Generator
) -> Fit:
    """Advance all folds in step, and keep the round with the least held-out error."""
    x = training.rows.features
    layers = Layers(x.shape[1], *widths)
    seen = (training.seen_by(fold, _MOST_RUNS) for fold in range(FOLDS))
    descents = [_Descent(layers, x[rows], y[rows], rng) for rows in seen]
    tests = [training.judging(fold, _MOST_RUNS) for fold in range(FOLDS)]
    best, least, stalls = [descent.weights for descent in descents], np.inf, 0
    for _ in range(_MOST_ROUNDS):
        weights = [descent.advance() for descent in descents]
        misses = [
            layers.output(w, x[rows]) - y[rows] for w, rows in zip(weights, tests, strict=True)
        ]
        error = float(np.mean(np.concatenate(misses) ** 2))
        stalls = 0 if error < _PROGRESS * least else stalls + 1
        if error < least:
            best, least = weights, error
        if stalls == _PATIENCE:
            break
        for descent in descents:
            descent.set_decays(_LEAST_NOISE * least)
    return Fit(Networks(widths, np.array(best)))


class Layers:
    """A network's shape. Its weights are one vector: W1 and b1, W2 and b2, w3 and b3, w4."""

    def __init__(self, features: int, first: int, second: int) -> None:
        self.shapes = [(features + 1, first), (first + 1, second), (second + 1,), (features,)]
        sizes = [int(np.prod(shape)) for shape in self.shapes]
        self.starts = np.cumsum(sizes)[:-1]
        # Weights of one group share a decay: those from one input, or of one later part.
        self.group = np.repeat(np.arange(features + 4), [first] * (features + 1) + sizes[1:])
        fan_in = [features * 2, 2, first, second * 10, np.inf]
        self.first_sd = np.repeat(fan_in, [features * first, first, *sizes[1:]]) ** -0.5

    def _parts(self, stacked: Floats) -> list[Floats]:
        parts = zip(np.split(stacked, self.starts), self.shapes, strict=True)
        return [part.reshape(*shape, *stacked.shape[1:]) for part, shape in parts]

    def output(self, weights: Floats, x: Floats) -> Floats:
        w1, w2, w3, w4 = self._parts(weights.astype(x.dtype))
        hidden = _silu(_silu(x @ w1[:-1] + w1[-1]) @ w2[:-1] + w2[-1])
        return np.asarray(hidden @ w3[:-1] + w3[-1] + x @ w4)

    def jacobian(self, weights: Floats, x: Floats) -> Floats:
        """(weights, runs). Single precision doubles the speed, and only steers the steps."""
        w1, w2, w3, _ = self._parts(weights.astype(np.float32))
        ones = np.ones((1, len(x)), np.float32)
        inputs = np.vstack([x.T.astype(np.float32), ones])
        first = np.vstack([_silu(z1 := w1.T @ inputs), ones])
        second = np.vstack([_silu(z2 := w2.T @ first), ones])
        by_z2 = w3[:-1, None] * _silu_slope(z2)
        by_z1 = w2[:-1] @ by_z2 * _silu_slope(z1)
        jacobian = np.empty((len(weights), len(x)), np.float32)
        by_w1, by_w2, by_w3, by_w4 = self._parts(jacobian)
        np.multiply(inputs[:, None], by_z1, out=by_w1)
        np.multiply(first[:, None], by_z2, out=by_w2)
        by_w3[:], by_w4[:] = second, inputs[:-1]
        return jacobian


def _silu(z: Floats) -> Floats:
    half = z / 2
    return np.asarray(half + half * np.tanh(half))


def _silu_slope(z: Floats) -> Floats:
    gate = special.expit(z)
    return np.asarray(gate * (1 + z * (1 - gate)))


class _Descent:
    """The training of one network."""

    def __init__(self, layers: Layers, x: Floats, y: Floats, rng: np.random.Generator) -> None:
        self.layers, self.x, self.y = layers, x, y
        self.weights: Floats = rng.normal(0, layers.first_sd)
        self.residual = y - layers.output(self.weights, x)
        self.decay: Floats = np.full(len(self.weights), _FIRST_DECAY)
        self.damping = 10.0

    def advance(self) -> Floats:
        for _ in range(_STEPS_IN_A_ROUND):
            self._step()
        return self.weights

    def _step(self) -> None:
        """The damping follows Nielsen (1999)."""
        jacobian = self.layers.jacobian(self.weights, self.x)
        self.curvature = blas.ssyrk(1, jacobian.T, trans=True, lower=True)
        downhill = jacobian @ self.residual.astype(np.float32) - self.decay * self.weights
        cost = self.residual @ self.residual + self.decay @ self.weights**2
        for _ in range(8):
            if (root := self._root(self.decay + self.damping)) is not None:
                step = lapack.spotrs(root, downhill, lower=True)[0]
                weights = self.weights + step
                residual = self.y - self.layers.output(weights, self.x)
                if (gain := cost - residual @ residual - self.decay @ weights**2) > 0:
                    promised = step @ (self.damping * step + downhill)
                    self.damping *= max(1 / 3, 1 - (2 * min(gain / promised, 1) - 1) ** 3)
                    self.weights, self.residual = weights, residual
                    return
            self.damping = min(3 * self.damping + 1e-6, 1e9)

    def set_decays(self, least_noise: float) -> None:
        """decay = noise * (the group's well-determined weights) / (its sum of squares)."""
        decay = self.decay + 1e-7 * self.curvature.diagonal()  # against rounding
        if (root := self._root(decay)) is None:
            return
        inverse, group = lapack.strtri(root, lower=True)[0], self.layers.group
        determined = np.clip(1 - decay * np.einsum("ij,ij->j", inverse, inverse), 0, 1)
        freedom = max(len(self.y) - determined.sum(), len(self.y) / 20)
        noise = max(float(self.residual @ self.residual) / freedom, least_noise)
        new = (
            noise
            * (np.bincount(group, determined) + 0.1)
            / (np.bincount(group, self.weights**2) + 1e-6)
        )
        change = np.clip(new[group] / self.decay, 1 / _MOST_DECAY_CHANGE, _MOST_DECAY_CHANGE)
        self.decay = np.clip(self.decay * change, 1e-7, 1e4)

    def _root(self, diagonal: Floats) -> Floats | None:
        matrix = self.curvature.copy("F")
        matrix.flat[:: len(matrix) + 1] += diagonal
        root, failed = lapack.spotrf(matrix, lower=True, overwrite_a=True)
        return None if failed else np.asarray(root)
