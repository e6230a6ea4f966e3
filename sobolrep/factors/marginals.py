"""One input's law, truncated or not."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.files.numbers import parse_number
from sobolrep.spec.laws import category_of, is_discrete, resolve
from sobolrep.spec.schema import Law

# Keeps an unbounded law finite at the ends of the unit interval.
EDGE = 2.0**-53


@dataclass(frozen=True)
class Marginal:
    """Values are floats; a category is its position in `law.categories`."""

    name: str
    law: Law
    distribution: Any
    low: float
    high: float

    @classmethod
    def of(cls, name: str, law: Law) -> "Marginal":
        distribution, low, high = resolve(law)
        start, end = map(float, distribution.support())
        # The stated ends are exact, where SciPy's loc + scale may be rounded.
        if law.high is not None and math.isclose(law.high, end, rel_tol=1e-15):
            end = law.high
        kind = Empirical if law.distribution == "empirical" else cls
        return kind(name, law, distribution, max(low, start), min(high, end))

    @cached_property
    def discrete(self) -> bool:
        return is_discrete(self.law)

    @property
    def continuous(self) -> bool:
        return not (self.discrete or isinstance(self, Empirical))

    @property
    def uniform(self) -> bool:
        return self.law.distribution == "uniform"

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.high - self.low)

    @property
    def nominal(self) -> float:
        """The stated nominal value, or else the median."""
        if self.law.nominal is None:
            return float(self.quantile(np.array(0.5)))
        position = category_of(self.law, self.law.nominal)
        return float(self.law.nominal if position is None else position)

    def within(self, low: float, high: float) -> "Marginal":
        return replace(self, low=max(low, self.low), high=min(high, self.high))

    def quantile(self, unit: Floats) -> Floats:
        return self.quantile_between(unit, self.low, self.high)

    def quantile_between(self, unit: Floats, low: Floats | float, high: Floats | float) -> Floats:
        """Quantiles of the law conditioned on [low, high]."""
        if self.uniform:
            return np.asarray(np.minimum(low + unit * (high - low), high))
        unit = np.clip(unit, EDGE, 1 - EDGE)
        if self.discrete:
            low, high = np.ceil(low), np.floor(high)
        law, below = self.distribution, low - self.discrete
        start = law.cdf(below)
        with np.errstate(all="ignore"):
            values = law.ppf(np.minimum(start + unit * (law.cdf(high) - start), 1 - EDGE))
            # Far up the tail, only the survival function has digits left.
            if np.any(start > 0.99):
                above = law.isf((1 - unit) * law.sf(below) + unit * law.sf(high))
                values = np.where(start > 0.99, above, values)
        return np.asarray(np.clip(values, low, high), dtype=float)

    def cdf(self, values: Floats) -> Floats:
        if self.uniform:
            return np.clip((values - self.low) / (self.high - self.low), 0, 1)
        law, below = self.distribution, np.ceil(self.low) - 1 if self.discrete else self.low
        if law.cdf(below) > 0.99:
            shares = (law.sf(below) - law.sf(values)) / (law.sf(below) - law.sf(self.high))
        else:
            shares = (law.cdf(values) - law.cdf(below)) / (law.cdf(self.high) - law.cdf(below))
        return np.asarray(np.clip(shares, 0, 1))

    def shares(self, values: Floats, rng: np.random.Generator) -> Floats:
        """Unit points that give these values; for a discrete law, any of those that do."""
        top = self.cdf(values)
        return (
            top - rng.random(len(values)) * (top - self.cdf(values - 1)) if self.discrete else top
        )

    def log_density(self, values: Floats) -> Floats:
        """Up to a constant, for values within the bounds."""
        if self.uniform:
            return np.zeros_like(values)
        law = self.distribution
        return np.asarray(law.logpmf(values) if self.discrete else law.logpdf(values))

    def spell(self, values: Floats) -> list[str]:
        """The values as a simulator reads them: exact, with integers and categories as stated."""
        if self.law.categories is not None:
            categories = [str(category) for category in self.law.categories]
            return [categories[code] for code in values.astype(int).tolist()]
        if self.discrete and np.array_equal(values, np.rint(values)):
            return list(map(str, values.astype(np.int64).tolist()))
        return list(map(repr, values.tolist()))

    def as_numbers(self, values: Floats) -> Floats | None:
        """The values on a scale that orders them. None for categories that are not all numbers."""
        if self.law.categories is None:
            return values
        numbers = [parse_number(str(category)) for category in self.law.categories]
        if any(number is None or math.isnan(number) for number in numbers):
            return None
        return np.take(np.array(numbers, dtype=float), values.astype(int))

    def parse(self, texts: list[str]) -> Floats:
        """The inverse of `spell`."""
        if self.law.categories is None:
            return np.array(list(map(float, texts)))
        codes = {str(category): code for code, category in enumerate(self.law.categories)}
        return np.array([codes[text] for text in texts], dtype=float)


@dataclass(frozen=True)
class Empirical(Marginal):
    """It draws from data, and gives no value between them."""

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The distinct values, ascending, and their probabilities."""
        values, masses = self.distribution.dist.xk, self.distribution.dist.pk
        inside = (self.low <= values) & (values <= self.high)
        return values[inside].astype(float), masses[inside] / masses[inside].sum()

    def quantile_between(self, unit: Floats, low: Floats | float, high: Floats | float) -> Floats:
        values, masses = self.atoms
        below = np.append(0, np.cumsum(masses))
        first, end = np.searchsorted(values, low), np.searchsorted(values, high, "right")
        share = below[first] + unit * (below[end] - below[first])
        return np.asarray(values[np.clip(np.searchsorted(below, share) - 1, first, end - 1)])

    def cdf(self, values: Floats) -> Floats:
        """Half of a value's own probability counts, so that the largest has a normal score."""
        atoms, masses = self.atoms
        return np.asarray(np.interp(values, atoms, np.cumsum(masses) - masses / 2))

    def spell(self, values: Floats) -> list[str]:
        whole = np.array_equal(values, np.rint(values)) and self.is_whole
        return list(map(str, values.astype(np.int64).tolist())) if whole else super().spell(values)

    @cached_property
    def is_whole(self) -> bool:
        values = self.atoms[0]
        return np.array_equal(values, np.rint(values)) and np.abs(values).max() < 2**53
