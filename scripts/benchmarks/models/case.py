"""A model with its inputs' laws and its true indices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from analytic.separable import ExactIndices

from benchmarks.models.references import stored
from sobolrep.arrays import Floats
from sobolrep.factors.space import Space
from sobolrep.spec.load import load_spec

CONFIGS = Path(__file__).parents[3] / "configs"


@dataclass(frozen=True)
class Case:
    """`model` takes (runs, inputs), and a random generator too if it is `stochastic`."""

    name: str
    trait: str
    spec: dict[str, Any]
    model: Callable[..., Floats]
    reference: Callable[[Space], ExactIndices] | None = None  # default: the stored one
    added_noise: float = 0  # as a share of the output's variance
    stochastic: bool = False
    quadrature_error: float = 1e-9  # of a `reference`

    @cached_property
    def space(self) -> Space:
        return Space(load_spec(self.spec).spec)

    @cached_property
    def exact(self) -> ExactIndices:
        """With noise, Jansen's total counts the noise for every factor."""
        exact = self.reference(self.space) if self.reference else stored(self.name).indices
        kept = 1 - self.added_noise
        return ExactIndices(
            exact.first * kept, exact.closed * kept, exact.total * kept + self.added_noise
        )

    @property
    def noise(self) -> float:
        """The share of the output's variance that is random."""
        return stored(self.name).noise if self.stochastic else self.added_noise

    @property
    def reference_error(self) -> float:
        return self.quadrature_error if self.reference else stored(self.name).error

    @cached_property
    def _noise_sd(self) -> float:
        rng = np.random.default_rng(0)
        values = self.space.values(self.space.spread(2**18, rng), rng)
        return float(self.model(values).std() * np.sqrt(self.noise / (1 - self.noise)))

    def run(self, values: Floats, rng: np.random.Generator) -> Floats:
        y = self.model(values, rng) if self.stochastic else self.model(values)
        return y + self._noise_sd * rng.normal(size=len(y)) if self.added_noise else y


def uniform(low: float = 0, high: float = 1) -> dict[str, Any]:
    return {"distribution": "uniform", "low": low, "high": high}


def normal(mean: float = 0, sd: float = 1) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "lognormal", "mean": mean, "sd": sd}


def loguniform(low: float, high: float) -> dict[str, Any]:
    return {"distribution": "loguniform", "low": low, "high": high}


def triangular(low: float, mode: float, high: float) -> dict[str, Any]:
    return {"distribution": "triangular", "low": low, "mode": mode, "high": high}


def numbered(*laws: dict[str, Any]) -> dict[str, Any]:
    return {"inputs": {f"x{i}": law for i, law in enumerate(laws, start=1)}}
