"""Choose the points with the most expected improvement."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from sobolrep.arrays import Floats, Mask
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.gaussian_process import GaussianProcess, LeaveOneOut

_SKEWED = 1.5
_DRAWS = 64  # for the expected improvement of a sum of squares
_REACHES = (0.5, 0.1, 0.03, 0.005)
_ALWAYS_REFIT = 40  # points; beyond, the likelihood's optimum barely moves with each
_DISTINCT = 0.15  # the distance between alternatives, on the unit cube


@dataclass(frozen=True)
class Goal:
    """Minimise `sign` times one output, or else the squared relative distance from `targets`."""

    sign: int = 1
    targets: Floats | None = None

    def loss(self, outputs: Floats) -> Floats:
        """From (..., outputs); NaN for a failed run."""
        if self.targets is None:
            return self.sign * outputs[..., 0]
        scale = np.where(self.targets == 0, 1, self.targets)
        return np.asarray((((outputs - self.targets) / scale) ** 2).sum(axis=-1))


def expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    z = (best - mean) / sd
    return np.asarray(sd * np.maximum(z * special.ndtr(z) + stats.norm.pdf(z), 0))


class Ego:
    """To match targets, each output gets its own process: it is far smoother than their squares."""

    def __init__(self, domain: Domain, goal: Goal, *, noisy: bool = False) -> None:
        self.domain, self.goal = domain, goal
        dimension = domain.features(domain.nominal[None]).shape[1]
        count = 1 if goal.targets is None else len(goal.targets)
        self.processes = [GaussianProcess(dimension, noisy=noisy) for _ in range(count)]
        self._fits, self._fitted_on = 0, 0

    def propose(
        self, points: Floats, outputs: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Up to `count` new points, and the first's expected improvement over the loss's spread."""
        good = np.asarray(np.isfinite(outputs).all(axis=1))
        tried = self.domain.features(points)
        with threadpool_limits(1):
            x, y = tried[good], self._fit(tried[good], outputs[good])
            losses = y[:, 0] if self.goal.targets is None else self.goal.loss(y)
            leaders, best = points[good][np.argsort(losses)[:5]], float(losses.min())
            chosen, gains = [], []
            for _ in range(count):
                point, gain = self._most_promising(leaders, best, tried, good, rng)
                if gain < 0:
                    break
                chosen.append(point)
                gains.append(gain / (losses.std() or 1))
                if (
                    len(chosen) < count
                ):  # believe the prediction, so that the next point goes elsewhere
                    new = self.domain.features(point[None])
                    believed = np.column_stack(
                        [process.predict(new)[0] for process in self.processes]
                    )
                    x, y, tried, good = (
                        np.vstack([x, new]),
                        np.vstack([y, believed]),
                        np.vstack([tried, new]),
                        np.append(good, True),
                    )
                    best = min(
                        best,
                        float(
                            believed[0, 0]
                            if self.goal.targets is None
                            else self.goal.loss(believed)[0]
                        ),
                    )
                    self._condition(x, y)
        return np.reshape(chosen, (-1, points.shape[1])), gains[0] if gains else 0.0

    def leave_one_out(self, points: Floats, outputs: Floats) -> LeaveOneOut:
        """Of the process that predicts worst."""
        good = np.isfinite(outputs).all(axis=1)
        self._fitted_on = 0
        with threadpool_limits(1):
            self._fit(self.domain.features(points[good]), outputs[good])
        return min(
            (process.leave_one_out() for process in self.processes), key=lambda check: check.q2
        )

    def _fit(self, x: Floats, outputs: Floats) -> Floats:
        y = outputs if self.goal.targets is not None else _tamed(self.goal.loss(outputs))[:, None]
        if len(x) <= _ALWAYS_REFIT or len(x) >= 1.06 * self._fitted_on:
            for process, column in zip(self.processes, y.T, strict=True):
                process.fit(x, column, afresh=self._fits % 4 == 0)
            self._fits, self._fitted_on = self._fits + 1, len(x)
        else:
            self._condition(x, y)
        return y

    def _condition(self, x: Floats, y: Floats) -> None:
        for process, column in zip(self.processes, y.T, strict=True):
            process.condition(x, column)

    def _most_promising(
        self, leaders: Floats, best: float, tried: Floats, good: Mask, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """A random search that closes in on the best candidates. The gain is -1 if none is new."""
        draws = rng.normal(size=(_DRAWS, 1, len(self.processes)))

        def gain(candidates: Floats) -> Floats:
            features = self.domain.features(candidates)
            mean, sd = np.moveaxis(np.array([p.predict(features) for p in self.processes]), 0, -1)
            if self.goal.targets is None:
                gains = expected_improvement(mean[:, 0], sd[:, 0], best)
            else:
                gains = np.maximum(best - self.goal.loss(mean + sd * draws), 0).mean(axis=0)
            distances = cdist(features, tried)
            nearness = np.maximum(distances, 1e-9) ** -6.0
            success = nearness @ good / nearness.sum(axis=1)
            return np.where(distances.min(axis=1) < 1e-7, -1, gains * success**8)

        candidates = np.vstack(
            [self.domain.pool, *(self.domain.near(leaders, 300, reach, rng) for reach in _REACHES)]
        )
        gains = gain(candidates)
        for reach in _REACHES:
            kept = np.argsort(-gains)[:8]
            candidates = np.vstack(
                [candidates[kept], self.domain.near(candidates[kept], 400, reach, rng)]
            )
            gains = gain(candidates)
        return candidates[np.argmax(gains)], float(gains.max())


def _tamed(losses: Floats) -> Floats:
    """A few huge losses would take all of the fit's attention from the region of the small ones."""
    excess = losses - losses.min()
    skewed = np.median(excess) > 0 and stats.skew(losses) > _SKEWED
    return np.log(excess + np.quantile(excess, 0.75)) if skewed else losses


def alternatives(features: Floats, losses: Floats, count: int) -> list[int]:
    """The best point, then the best of those that lie apart from the ones before and do well."""
    chosen: list[int] = []
    near_best = np.nanmin(losses) + 0.25 * (np.nanquantile(losses, 0.75) - np.nanmin(losses))
    for row in np.argsort(losses).tolist():
        apart = not chosen or cdist(features[[row]], features[chosen]).min() > _DISTINCT
        if (
            apart
            and len(chosen) < count
            and (losses[row] <= near_best or len(chosen) < 3)
            and np.isfinite(losses[row])
        ):
            chosen.append(row)
    return chosen
