"""What a family of surrogates is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.space import Space
from sobolrep.surrogates.expansion.dictionary import Dictionary, Points, Term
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

    def own_fold(self, by_fold: Floats) -> Floats:
        """Of (folds, runs, ...), each run's value from the fold that has not seen it."""
        return by_fold[self.fold_of, np.arange(len(self.fold_of))]


@dataclass(frozen=True)
class Fit:
    """One surrogate for each fold, none of which has learnt from the runs of its own fold."""

    predict: Callable[[Rows], Floats]  # (folds, rows)
    # Each fold's coefficient of each term, if the fit is a sum of them and so has exact integrals.
    terms: Mapping[Term, Floats] = field(default_factory=dict)
    # Each run's prediction, if `predict` shares a few settings among the folds and would flatter.
    held_out: Floats | None = None

    @classmethod
    def of_terms(cls, terms: Mapping[Term, Floats]) -> "Fit":
        coefficients = np.column_stack(list(terms.values()))
        return cls(lambda rows: coefficients @ rows.points.terms(list(terms)), terms)


class Family(Protocol):
    def __call__(self, training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
        """Fit y, (runs,), which has mean 0 and variance 1. None if the family does not suit it."""
