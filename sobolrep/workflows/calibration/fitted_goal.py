"""The goal as the study's fit predicts it. Those runs are paid for, and asking costs none."""

from functools import cached_property

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.ego import leaders_apart
from sobolrep.workflows.calibration.goal import Goal
from sobolrep.workflows.sensitivity.analysis import Analysis

_GOOD_FIT = 0.8  # the share of the variance that it explains
_LEAST_ERROR = 1e-4
_NEIGHBOURS, _REACHES = 400, (0.5, 0.2, 0.1, 0.03, 0.01, 0.003)


class FittedGoal:
    def __init__(self, analysis: Analysis, goal: Goal) -> None:
        self.analysis, self.goal, self.names = analysis, goal, analysis.results.names
        self._columns = {self.names[column]: column for column in goal.columns(self.names)}

    @classmethod
    def of(cls, analysis: Analysis | None, goal: Goal) -> "FittedGoal | None":
        """None unless every output of the goal has a fit."""
        if analysis is None:
            return None
        fitted = cls(analysis, goal)
        have = {part.results.names[column] for part in analysis.parts for column in part.fits}
        return fitted if have >= fitted._columns.keys() else None

    @property
    def relative_error(self) -> float:
        """Of the worst fit, in standard deviations. A constant step of a series has none."""
        unexplained = np.nan_to_num([1 - self.analysis.explained[name] for name in self._columns])
        return float(np.sqrt(max(unexplained.max(), _LEAST_ERROR**2)))

    @property
    def is_good(self) -> bool:
        return self.relative_error**2 <= 1 - _GOOD_FIT

    @cached_property
    def spread(self) -> float:
        """Of the loss over the study's runs."""
        terms = self.goal.terms(self.analysis.results.values, self.names)
        return float(np.nanstd(self.goal.loss(terms)))

    def loss(self, points: Floats) -> Floats:
        return self.goal.loss(self._terms(points))

    def minima(self, domain: Domain, count: int) -> Floats:
        """Up to so many, which lie apart and keep the limits. A random search closes in on each."""
        rng, found = np.random.default_rng(0), []
        ranks = self.goal.rank(self._terms(domain.pool))
        for start in leaders_apart(domain.features(domain.pool), ranks, count):
            best = domain.pool[[start]]
            for reach in _REACHES:
                points = np.vstack([best, domain.near(best, _NEIGHBOURS, reach, rng)])
                best = points[[np.nanargmin(self.goal.rank(self._terms(points)))]]
            found.append(best[0])
        points = np.reshape(found, (-1, len(domain.nominal)))
        if not found:
            return points
        terms = self._terms(points)
        kept = leaders_apart(domain.features(points), self.goal.rank(terms), count)
        return points[[row for row in kept if self.goal.allows(terms)[row]]]

    def _terms(self, points: Floats) -> Floats:
        outputs = np.zeros((len(points), len(self.names)))
        for part in self.analysis.parts:
            responses: dict[int, Floats] = {}  # the steps of a series share them
            for own, name in enumerate(part.results.names):
                if name in self._columns:
                    fit = part.fits[own]
                    if id(fit) not in responses:
                        responses[id(fit)] = fit.responses(points).mean(axis=0)
                    outputs[:, self._columns[name]] = fit.output(responses[id(fit)], own)
        return self.goal.terms(outputs, self.names)
