"""What a family of surrogates is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.space import Space
from sobolrep.surrogates.expansion.dictionary import Dictionary, Points, Product, Term
from sobolrep.surrogates.features import Features

FOLDS = 5
_POINTS_FOR_FEATURES = 1024


@dataclass(frozen=True)
class Rows:
    """Values of the inputs, (rows, inputs), in the forms that families take."""

    values: Floats
    encoding: Features
    dictionary: Dictionary

    @classmethod
    def of(cls, space: Space, values: Floats, rng: np.random.Generator) -> "Rows":
        sample = space.values(sobol_points(_POINTS_FOR_FEATURES, space.dimension, rng), rng)
        return cls(values, Features(space.marginals, sample), Dictionary(space, rng))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Ints) -> "Rows":
        return self.at(self.values[rows])

    def at(self, values: Floats) -> "Rows":
        return Rows(values, self.encoding, self.dictionary)

    @cached_property
    def features(self) -> Floats:
        """(rows, features): numbers of mean 0 and about unit variance, categories included."""
        return self.encoding.of(self.values)

    @cached_property
    def points(self) -> Points:
        """The functions that expansions are made of."""
        return self.dictionary.at(self.values)


@dataclass(frozen=True)
class Training:
    """The runs with results, in random order: the first few are a fair sample of them."""

    rows: Rows
    fold_of: Ints  # (runs,)
    judges: Mask  # (runs,): those whose held-out error shows how good a fit is between the runs
    overlap: float  # rows for each independent one; above 1 with hybrid rows

    def seen_by(self, fold: int, most: int | None = None) -> Ints:
        """The rows that a fold's fit may learn from."""
        return np.flatnonzero(self.fold_of[:most] != fold)

    def judging(self, fold: int, most: int | None = None) -> Ints:
        return np.flatnonzero((self.fold_of[:most] == fold) & self.judges[:most])

    def blank(self) -> "Training":
        """With a dictionary of its own, so that no work on one output can affect another."""
        rows = self.rows
        return replace(self, rows=Rows(rows.values, rows.encoding, rows.dictionary.blank()))

    def own_fold(self, by_fold: Floats) -> Floats:
        """Of (folds, runs, ...), each run's value from the fold that has not seen it."""
        return by_fold[self.fold_of, np.arange(len(self.fold_of))]


Predictor = Callable[[Rows], Floats]  # gives (folds, rows)


@dataclass(frozen=True)
class SumOfProducts:
    """A predictor whose integrals are exact."""

    products: tuple[Product, ...]
    coefficients: Floats  # (folds, products)

    def __call__(self, rows: Rows) -> Floats:
        terms = [rows.dictionary.atoms_of(product) for product in self.products]
        return self.coefficients @ rows.points.terms(terms)


@dataclass(frozen=True)
class Fit:
    """One surrogate for each fold, none of which has learnt from the runs of its own fold."""

    predict: Predictor  # plain data, of a class that `records.py` lists
    # Each run's prediction, if `predict` shares a few settings among the folds and would flatter.
    held_out: Floats | None = None

    @classmethod
    def of_terms(cls, dictionary: Dictionary, terms: Mapping[Term, Floats]) -> "Fit":
        """From each fold's coefficient of each term."""
        products = tuple(map(dictionary.product_of, terms))
        return cls(SumOfProducts(products, np.array(list(terms.values())).T.copy()))


class Family(Protocol):
    def __call__(self, training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
        """Fit y, (runs,), which has mean 0 and variance 1. None if the family does not suit it."""
