"""The effects of an expansion and their variances, integrated under the inputs' own laws."""

from collections.abc import Collection, Iterable

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.kinds import Index, Kind
from sobolrep.surrogates.expansion.dictionary import Dictionary, Points, Term


class Expansion:
    """e = the sum of coefficients (terms, responses) times terms.

    A term is a product of one part for each factor, and factors are independent. So the effect of
    the factors u is the same sum, with each part outside u replaced by its mean. The covariance of
    two terms is a product too, of one Gram matrix for each factor (Sudret 2008).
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

    def has(self, index: Index) -> bool:
        return bool(len(self._split(index)[0]))

    def covariance(self, index: Index) -> Floats:
        """(responses, responses)."""
        rows, weights, centred, whole = self._split(index)
        products = self._products(whole, rows)
        for factors in centred:
            means = self.means[:, rows][factors].prod(axis=0)
            products *= self._products(factors, rows) - np.outer(means, means)
        return weights.T @ products @ weights

    def values(self, index: Index, points: Points) -> Floats:
        """(points, responses)."""
        rows, weights, centred, whole = self._split(index)
        table = points.terms(self._restricted(rows, whole))
        for factors in centred:
            means = self.means[:, rows][factors].prod(axis=0)
            table *= points.terms(self._restricted(rows, factors)) - means[:, None]
        return table.T @ weights

    def _split(self, index: Index) -> tuple[Ints, Floats, list[list[int]], list[int]]:
        """An effect's terms and weights; the sets of factors that it centres; those it keeps whole.

        A first-order or closed effect centres its factors together, and an interaction each alone.
        A total effect, e - E[e | all others], centres its factor and keeps the others.
        """
        subset = list(index.subset)
        centred = [[factor] for factor in subset] if index.kind == Kind.INTERACTION else [subset]
        rows = np.flatnonzero(np.all([self.involves[part].any(axis=0) for part in centred], axis=0))
        if index.kind == Kind.TOTAL:
            others = set(np.flatnonzero(self.involves[:, rows].any(axis=1)).tolist()) - {*subset}
            return rows, self.coefficients[rows], centred, sorted(others)
        outside = np.delete(self.means[:, rows], subset, axis=0).prod(axis=0)
        rows, outside = rows[outside != 0], outside[outside != 0]
        return rows, self.coefficients[rows] * outside[:, None], centred, []

    def _products(self, factors: Iterable[int], rows: Ints) -> Floats:
        products = np.ones((len(rows), len(rows)))
        for factor in factors:
            for which, gram in self._grams[factor]:
                products *= gram[which[rows]][:, which[rows]]
        return products

    def _restricted(self, rows: Ints, factors: Collection[int]) -> list[Term]:
        kept, variable_of = set(factors), self.dictionary.variable_of
        return [
            tuple(atom for atom in self.terms[row] if self.factor_of[variable_of[atom]] in kept)
            for row in rows
        ]
