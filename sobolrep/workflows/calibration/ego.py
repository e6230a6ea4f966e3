"""Choose the points with the most expected improvement."""

import numpy as np
from scipy import special, stats
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from sobolrep.arrays import Floats, Mask
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.gaussian_process import GaussianProcess, LeaveOneOut
from sobolrep.workflows.calibration.goal import Goal

_SKEWED = 1.5
_DRAWS = 64  # for the expected improvement of a sum of squares
_REACHES = (0.5, 0.1, 0.03, 0.005)
_ALWAYS_REFIT = 40  # points; beyond, the likelihood's optimum barely moves with each
_DISTINCT = 0.15  # the distance between alternatives, on the unit cube
_NEARLY = 0.05  # the share of the gain that an alternative may give up
_MOST_PROCESSES = 6  # for targets; a longer series is followed by its principal components


def expected_improvement(mean: Floats, sd: Floats, best: float) -> Floats:
    z = (best - mean) / sd
    return np.asarray(sd * np.maximum(z * special.ndtr(z) + stats.norm.pdf(z), 0))


class Ego:
    """To match targets, each gets its own process: it is far smoother than their squares.

    Each limit has one too, and the improvement counts by the chance that all are kept.
    """

    def __init__(self, domain: Domain, goal: Goal, *, noisy: bool = False) -> None:
        self.domain, self.goal = domain, goal
        dimension = domain.features(domain.nominal[None]).shape[1]
        self._own = min(goal.count, _MOST_PROCESSES)  # the processes of the objective
        count = self._own + len(goal.limits)
        self.processes = [GaussianProcess(dimension, noisy=noisy) for _ in range(count)]
        self._basis = np.eye(goal.count, self._own)
        self._fits, self._fitted_on = 0, 0

    def propose(
        self, points: Floats, terms: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, float]:
        """Up to `count` new points, and the first's expected improvement over the loss's spread."""
        good = np.asarray(np.isfinite(terms).all(axis=1))
        tried = self.domain.features(points)
        with threadpool_limits(1):
            x, y = tried[good], self._fit(tried[good], terms[good])
            leaders = points[good][np.argsort(self.goal.rank(terms[good]))[:5]]
            spread, chosen, gains = self._loss(y).std() or 1, [], []
            for _ in range(count):
                best = self._loss(y)[(y[:, self._own :] <= 0).all(axis=1)].min(initial=np.inf)
                point, gain = self._most_promising(leaders, best, tried, good, rng)
                if gain < 0:
                    break
                chosen.append(point)
                gains.append(gain / spread if np.isfinite(best) else np.inf)
                if len(chosen) < count:  # believe the prediction, so that the next goes elsewhere
                    new = self.domain.features(point[None])
                    believed = [process.predict(new)[0][0] for process in self.processes]
                    x, y = np.vstack([x, new]), np.vstack([y, believed])
                    tried, good = np.vstack([tried, new]), np.append(good, True)
                    self._condition(x, y)
        return np.reshape(chosen, (-1, points.shape[1])), gains[0] if gains else 0.0

    def leave_one_out(self, points: Floats, terms: Floats) -> LeaveOneOut:
        """Of the objective's process that predicts worst, among those that weigh."""
        good = np.isfinite(terms).all(axis=1)
        self._fitted_on = 0
        with threadpool_limits(1):
            sizes = self._fit(self.domain.features(points[good]), terms[good]).var(axis=0)
        weighty = np.flatnonzero(sizes[: self._own] >= 0.01 * sizes[: self._own].max())
        return min((self.processes[k].leave_one_out() for k in weighty), key=lambda one: one.q2)

    def _loss(self, y: Floats) -> Floats:
        """From the processes' values, (..., processes)."""
        return (y[..., : self._own] ** 2).sum(axis=-1) if self.goal.targets else y[..., 0]

    def _fit(self, x: Floats, terms: Floats) -> Floats:
        own, excesses = np.hsplit(terms, [self.goal.count])
        refit = len(x) <= _ALWAYS_REFIT or len(x) >= 1.06 * self._fitted_on
        if refit and self.goal.count > self._own:
            padded = np.vstack([own - own.mean(axis=0), np.zeros((self._own, self.goal.count))])
            self._basis = np.linalg.svd(padded, full_matrices=False)[2][: self._own].T
        y = np.column_stack(
            [own @ self._basis if self.goal.targets else _tamed(own[:, 0]), excesses]
        )
        if refit:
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
            gains = special.ndtr(-mean[:, self._own :] / sd[:, self._own :]).prod(axis=1)
            if np.isinf(best):  # no point keeps the limits yet, so come nearer to them
                gains += 1e-9 / (1 + np.maximum(mean[:, self._own :], 0).sum(axis=1))
            elif self.goal.targets:
                gains *= np.maximum(best - self._loss(mean + sd * draws), 0).mean(axis=0)
            else:
                gains *= expected_improvement(mean[:, 0], sd[:, 0], best)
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


def leaders_apart(features: Floats, losses: Floats, count: int) -> list[int]:
    """The best point, then the best of those that lie apart from the ones before."""
    chosen: list[int] = []
    for row in np.argsort(losses)[: np.isfinite(losses).sum()].tolist():
        apart = not chosen or cdist(features[[row]], features[chosen]).min() > _DISTINCT
        if apart and len(chosen) < count:
            chosen.append(row)
    return chosen


def nearly_as_good(losses: Floats, start: float) -> Mask:
    """Points that keep nearly all of the gain, both on the start and on a typical point."""
    best = np.nanmin(losses)
    return np.asarray(
        losses <= best + _NEARLY * max(np.nanmin([start, np.nanmedian(losses)]) - best, 0)
    )
