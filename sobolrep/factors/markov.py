"""Condition laws on a region too thin for rejection, with one Markov chain for each point."""

from functools import cached_property

import numpy as np
from scipy import linalg, stats

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.errors import InputError
from sobolrep.factors.joint_laws import GaussianCopula, Independent, JointLaw
from sobolrep.factors.region import Region

_PILOT_CHAINS = 500
_MOST_SWEEPS = 2048
# Over the pilot's last stretch, memory falls to this; each chain then runs three such stretches.
_FORGOTTEN = 0.17


class MarkovChains(JointLaw):
    """Metropolis-Hastings along lines on which few inputs move and every equality holds."""

    description = "conditioned by Markov chains"

    def __init__(self, laws: Independent, region: Region) -> None:
        super().__init__(laws.marginals)
        self.laws, self.region = laws, region
        count = self.dimension
        self.faces = np.vstack([region.matrix[~region.equal], np.eye(count), -np.eye(count)])
        self.limits = np.concatenate([region.bounds[~region.equal], region.high, -region.low])

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        start = np.tile(self.region.inner_point, (len(unit), 1))
        return self._sweep(start, 3 * self.sweeps_to_forget, rng)

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        return self._sweep(values.copy(), 3 * self.sweeps_to_forget, rng, kept)

    @cached_property
    def sweeps_to_forget(self) -> int:
        """Double the stretch until pilot chains no longer show where it began."""
        rng = np.random.default_rng(0)
        sweeps = 4
        after = self._sweep(np.tile(self.region.inner_point, (_PILOT_CHAINS, 1)), sweeps, rng)
        while sweeps < _MOST_SWEEPS:
            sweeps *= 2
            before, after = after, self._sweep(after.copy(), sweeps, rng)
            if _memory(before, after) < _FORGOTTEN:
                return sweeps
        raise InputError(
            f"the values that meet '{self.region.texts}' are too improbable or too scattered "
            "to sample; loosen the constraint, or move the distributions towards it"
        )

    def _sweep(
        self, points: Floats, sweeps: int, rng: np.random.Generator, kept: Mask | None = None
    ) -> Floats:
        for _ in range(sweeps):
            for lead in range(self.dimension):
                direction = self._direction(lead, rng)
                if direction is not None and kept is None:
                    self._move(points, lead, direction, rng)
                elif direction is not None and kept is not None:
                    free = points[rows := ~kept[:, direction != 0].any(axis=1)]
                    self._move(free, lead, direction, rng)
                    points[rows] = free
        return points

    def _direction(self, lead: int, rng: np.random.Generator) -> Floats | None:
        """A line that moves `lead` by 1. Half of them also follow a face, for thin slabs."""
        region = self.region
        follows = ~region.equal & (region.matrix[:, lead] != 0)
        kept = region.equal.copy()
        if follows.any() and rng.random() < 0.5:
            kept[rng.choice(np.flatnonzero(follows))] = True
        rows, direction = region.matrix[kept], np.eye(self.dimension)[lead]
        others: list[int] = []
        partners = iter(rng.permutation(np.flatnonzero(rows.any(axis=0) & (direction == 0))))
        while np.any(np.abs(rows @ direction) > 1e-13 * (np.abs(rows) @ np.abs(direction))):
            partner = next(partners, None)
            if partner is None:
                return None
            if np.linalg.matrix_rank(rows[:, [*others, partner]]) > len(others):
                others.append(partner)
                direction[others] = linalg.lstsq(rows[:, others], -rows[:, lead])[0]
        return np.asarray(direction)

    def _move(self, points: Floats, lead: int, direction: Floats, rng: np.random.Generator) -> None:
        rates = self.faces @ direction
        crossed = np.abs(rates) > 1e-13 * (np.abs(self.faces) @ np.abs(direction))
        rates = rates[crossed]
        steps = np.maximum(self.limits[crossed] - points @ self.faces[crossed].T, 0) / rates
        current, marginal = points[:, lead], self.marginals[lead]
        pad = 1e-9 * marginal.discrete
        low = current + steps[:, rates < 0].max(axis=1) - pad
        high = current + steps[:, rates > 0].min(axis=1) + pad
        moved = weighed = np.flatnonzero(direction)
        if rng.random() < 0.7:  # from the lead's own law, whose density then cancels
            target = marginal.quantile_between(rng.random(len(points)), low, high)
            weighed = moved[moved != lead]
        else:  # a short step, for when the region lies far out in the laws' tails
            reach = np.minimum(high - low, self.region.scale[lead]) * 10 ** rng.uniform(-2, 0)
            step = rng.normal(size=len(points)) * np.maximum(reach, 2 * marginal.discrete)
            target = current + (np.rint(step) if marginal.discrete else step)
        proposed = points + (target - current)[:, None] * direction
        whole = np.rint(proposed)
        proposed = np.where(
            self.region.discrete & (np.abs(proposed - whole) < 1e-8), whole, proposed
        )
        with np.errstate(all="ignore"):
            gain = self._log_density(proposed, weighed) - self._log_density(points, weighed)
            accept = (np.log(rng.random(len(points))) < gain) & (low <= target) & (target <= high)
        points[accept] = np.clip(proposed[accept], self.region.low, self.region.high)

    def _log_density(self, points: Floats, columns: Ints) -> Floats:
        total: Floats = np.zeros(len(points))
        for column in columns:
            total = total + self.marginals[column].log_density(points[:, column])
        if isinstance(self.laws, GaussianCopula):
            total = total + self.laws.log_copula_density(points)
        return total


def _memory(before: Floats, after: Floats) -> float:
    """The largest rank correlation or drift of any input between two times."""
    varies = (np.ptp(before, axis=0) > 0) & (np.ptp(after, axis=0) > 0)
    if not varies.any():
        return np.inf
    ranks = stats.rankdata(np.vstack([before, after])[:, varies], axis=0)
    early, late = np.split(stats.zscore(ranks), 2)
    correlation = (stats.zscore(early) * stats.zscore(late)).mean(axis=0)
    return float(max(correlation.max(), np.abs(early.mean(axis=0) - late.mean(axis=0)).max()))
