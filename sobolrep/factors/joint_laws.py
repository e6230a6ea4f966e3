"""The joint law of a set of inputs that depend on each other and on no other input."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special
from scipy.stats import qmc

from sobolrep.arrays import Floats, Mask
from sobolrep.factors.marginals import EDGE, Marginal


def latin_hypercube(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """(size, dimension) points, one in each of the `size` strata of every axis."""
    strata = np.column_stack([rng.permutation(size) for _ in range(dimension)])
    return (strata + rng.random((size, dimension))) / size


def sobol_points(size: int, dimension: int, rng: np.random.Generator) -> Floats:
    """The first `size` points of a scrambled Sobol' sequence."""
    engine = qmc.Sobol(dimension, rng=rng)
    return np.asarray(engine.random_base2((size - 1).bit_length())[:size])


class JointLaw(ABC):
    description: str

    def __init__(self, marginals: Sequence[Marginal], dimension: int | None = None) -> None:
        self.marginals = tuple(marginals)
        self.dimension = dimension or len(marginals)

    @abstractmethod
    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        """Map uniform points (n, dimension) to (n, inputs) values that follow this law."""

    @abstractmethod
    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        """Draw the cells that are not `kept` afresh, given those that are. All are (n, inputs)."""

    def spread(self, size: int, rng: np.random.Generator) -> Floats:
        """Uniform points, in random order, whose values fill the support evenly."""
        return latin_hypercube(size, self.dimension, rng)

    def reference(self, size: int, rng: np.random.Generator) -> Floats:
        """About `size` values, as evenly spread as can be, to integrate over this law."""
        return self.values(sobol_points(size, self.dimension, rng), rng)


class Independent(JointLaw):
    description = "independent"

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        return np.column_stack([m.quantile(u) for m, u in zip(self.marginals, unit.T, strict=True)])

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        return np.where(kept, values, Independent.values(self, unit, rng))


class GaussianCopula(Independent):
    description = "Gaussian copula"

    def __init__(self, marginals: Sequence[Marginal], correlation: Floats) -> None:
        super().__init__(marginals)
        self.correlation = correlation

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        scores = normal_scores(unit) @ np.linalg.cholesky(self.correlation).T
        return super().values(special.ndtr(scores), rng)

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        """A free draw, moved by the regression on what it misses in the kept scores."""
        shares = [m.shares(x, rng) for m, x in zip(self.marginals, values.T, strict=True)]
        scores = normal_scores(unit) @ np.linalg.cholesky(self.correlation).T
        misses = (normal_scores(np.column_stack(shares)) - scores) * kept
        among_kept = np.where(
            kept[:, :, None] & kept[:, None], self.correlation, np.eye(self.dimension)
        )
        scores += np.linalg.solve(among_kept, misses[..., None])[..., 0] @ self.correlation
        return super().given(values, kept, special.ndtr(scores), rng)

    @property
    def is_multivariate_normal(self) -> bool:
        laws = [marginal.law for marginal in self.marginals]
        return all(law.distribution == "normal" and law.low is law.high is None for law in laws)

    def log_copula_density(self, values: Floats) -> Floats:
        shares = [m.cdf(column) for m, column in zip(self.marginals, values.T, strict=True)]
        scores = normal_scores(np.column_stack(shares))
        excess = np.linalg.inv(self.correlation) - np.eye(self.dimension)
        return np.asarray(-0.5 * ((scores @ excess) * scores).sum(axis=1))


def normal_scores(unit: Floats) -> Floats:
    return np.asarray(special.ndtri(np.clip(unit, EDGE, 1 - EDGE)))
