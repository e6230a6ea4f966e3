"""A fitted expansion and its variances, integrated under the inputs' own laws."""

from collections.abc import Collection, Iterable

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.corrected.dictionary import Dictionary, Points, Term


class Expansion:
    """g = the sum of coefficients (terms, responses) times terms.

    A term is a product of one part for each cluster, and clusters are independent. So the means
    and products of parts within each cluster give every conditional expectation of g.
    """

    def __init__(
        self,
        dictionary: Dictionary,
        terms: list[Term],
        coefficients: Floats,
        batch: int | None = None,
    ) -> None:
        """With a `batch`, dependent inputs are integrated over that part of their sample only."""
        self.dictionary, self.terms, self.coefficients = dictionary, terms, coefficients
        self.factor_of = dictionary.space.factor_of_input.tolist()
        factors = len(dictionary.space.factors)
        self.involves = np.zeros((factors, len(terms)), dtype=bool)
        self.means = np.ones((factors, len(terms)))
        self._grams: list[list[tuple[Ints, Floats]]] = [[] for _ in range(factors)]
        for factor, which, gram in dictionary.grams(terms, batch):
            self.involves[factor] |= which > 0
            self.means[factor] *= gram[0, which]
            self._grams[factor].append((which, gram))

    def closed(self, subset: Collection[int], points: Points | None) -> tuple[Floats, Floats]:
        """E[g | subset] - E[g]: its covariance (responses, responses), and its values."""
        inside = list(subset)
        touched = np.flatnonzero(self.involves[inside].any(axis=0))
        outside = np.delete(self.means[:, touched], inside, axis=0).prod(axis=0)
        rows, outside = touched[outside != 0], outside[outside != 0]
        weights = self.coefficients[rows] * outside[:, None]
        means = self.means[np.ix_(inside, rows)].prod(axis=0)
        covariance = weights.T @ (self._products(inside, rows) - np.outer(means, means)) @ weights
        if points is None:
            return covariance, weights[:0]
        return covariance, (points.terms(self._restricted(rows, inside)).T - means) @ weights

    def total(self, factor: int, points: Points | None) -> tuple[Floats, Floats]:
        """g - E[g | all but the factor]: its covariance, and its values."""
        rows = np.flatnonzero(self.involves[factor])
        others = [int(f) for f in np.flatnonzero(self.involves[:, rows].any(axis=1)) if f != factor]
        weights, means = self.coefficients[rows], self.means[factor, rows]
        own = self._products([factor], rows) - np.outer(means, means)
        covariance = weights.T @ (own * self._products(others, rows)) @ weights
        if points is None:
            return covariance, weights[:0]
        centred = points.terms(self._restricted(rows, [factor])).T - means
        return covariance, (centred * points.terms(self._restricted(rows, others)).T) @ weights

    def mean(self) -> Floats:
        return np.asarray(self.means.prod(axis=0) @ self.coefficients)

    def _products(self, factors: Iterable[int], rows: Ints) -> Floats:
        products = np.ones((len(rows), len(rows)))
        for factor in factors:
            for which, gram in self._grams[factor]:
                products *= gram[which[rows]][:, which[rows]]
        return products

    def _restricted(self, rows: Ints, factors: Iterable[int]) -> list[Term]:
        kept, variable_of = set(factors), self.dictionary.variable_of
        return [
            tuple(atom for atom in self.terms[row] if self.factor_of[variable_of[atom]] in kept)
            for row in rows
        ]
