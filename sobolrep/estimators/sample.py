"""What an estimator is given, and what it gives back."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.designs.blocks import Design
from sobolrep.designs.pairing import factor_pairs, factors_with_totals
from sobolrep.estimators.borrowing import Borrowing
from sobolrep.factors.space import Space
from sobolrep.kinds import Index, Kind


class Scatter(NamedTuple):
    """Between the replicates of each row."""

    counts: Ints  # (rows,)
    variances: Floats  # (rows, outputs); 0 for a single run


@dataclass(frozen=True)
class Sample:
    """A design and its results, (rows, outputs). A row with any NaN has no result."""

    space: Space
    design: Design
    outputs: Floats
    order: int = 1
    scatter: Scatter | None = None  # if `outputs` are means over replicates
    is_stochastic: bool = False  # by the spec's word, or by repeated runs
    reranked: Floats | None = None  # as in fitting.Target
    # The rest are for other laws than the runs followed; see reweighting.py.
    origin: "Sample | None" = None
    weights: Floats | None = None
    beyond: float = 0  # the share of the laws where no run lies
    failed: float = 0  # the share of the laws where runs fail
    borrowing: Borrowing | None = None
    held: tuple[int, ...] = ()  # the inputs that have one value
    levels: Mapping[int, Floats] = field(default_factory=dict)  # see between_levels.py

    def only(self, columns: list[int]) -> "Sample":
        """With these outputs."""
        scatter = self.scatter and self.scatter._replace(
            variances=self.scatter.variances[:, columns]
        )
        origin = self.origin and self.origin.only(columns)
        return replace(self, outputs=self.outputs[:, columns], scatter=scatter, origin=origin)

    @cached_property
    def done(self) -> Mask:
        return np.asarray(np.isfinite(self.outputs).all(axis=1))

    @cached_property
    def shares(self) -> Floats:
        """Each row's weight. They sum to 1."""
        return self.done / self.done.sum() if self.weights is None else self.weights

    @property
    def effective_size(self) -> float:
        return effective_size(self.shares)

    @cached_property
    def indices(self) -> list[Index]:
        pairs = factor_pairs(self.design) if self.order == 2 else []
        return [
            *(Index(Kind.FIRST, (factor,)) for factor in range(self.design.factors)),
            *(Index(kind, pair) for kind in (Kind.CLOSED, Kind.INTERACTION) for pair in pairs),
            *(Index(Kind.TOTAL, (factor,)) for factor in factors_with_totals(self.design)),
        ]

    def unpaired_indices(self, kinds: Collection[str]) -> list[Index]:
        """The further indices of these kinds, for which the design has no pairs."""
        singles, paired = [(factor,) for factor in range(self.design.factors)], set(self.indices)
        wanted = []
        for kind in (Kind.CLOSED, Kind.INTERACTION, Kind.TOTAL):
            if kind in kinds:
                subsets = factor_pairs(self.design) if kind.of_pairs else singles
                wanted += [Index(kind, subset) for subset in subsets]
        players = self.space.players.values() if Kind.SHAPLEY in kinds else ()
        shapley = [Index(Kind.SHAPLEY, (columns[0],)) for columns in players]
        return [index for index in wanted if index not in paired] + shapley


class Fitted(NamedTuple):
    """One output's surrogate, by the sample's rows and columns."""

    steps: dict[int, int]  # for each of its columns, the position among them
    responses: Callable[[Floats], Floats]  # from (points, inputs) to (folds, points, responses)
    held_out: Floats  # (rows, responses)
    moves: Floats  # (rows, responses): from each run to its place under other laws; else 0
    main_effects: Floats  # (factors, runs that count, responses)
    loadings: Floats  # (responses, steps)
    offsets: Floats  # (steps,)
    is_through_formula: bool
    between: Floats  # (steps,): how far it may err between the levels of a grid

    def output(self, responses: Floats, column: int) -> Floats:
        return np.asarray(self.offsets[self.steps[column]] + self.change(responses, column))

    def change(self, of_responses: Floats, column: int) -> Floats:
        return of_responses @ self.loadings[:, self.steps[column]]


@dataclass(frozen=True)
class Draws:
    estimate: Floats  # (indices, outputs)
    resampled: Floats  # (resamples, indices, outputs)
    # How far the errors that resampling cannot see may reach: (indices, outputs) for both ways, or
    # (2, indices, outputs) for below and above.
    unseen: Floats


class Intervals(NamedTuple):
    """Arrays are (indices, outputs + pools)."""

    indices: list[Index]
    estimate: Floats
    low: Floats
    high: Floats
    explained: Floats | None = None  # (outputs + pools,): a surrogate's out-of-sample R^2
    floor: Floats | None = None  # the part of the reach that is the error of integrating it
    unpaired_factors: tuple[int, ...] = ()  # a fit was checked only by runs that are near in these

    def reordered(self, outputs: Ints) -> "Intervals":
        """The pools stay last."""
        order = np.append(outputs, np.arange(len(outputs), self.estimate.shape[1]))
        return self._replace(
            estimate=self.estimate[:, order],
            low=self.low[:, order],
            high=self.high[:, order],
            explained=None if self.explained is None else self.explained[order],
            floor=None if self.floor is None else self.floor[:, order],
        )


def effective_size(weights: Floats) -> float:
    """The number of equal rows that would tell as much (Kish 1965)."""
    # Unrounded, 50 equal rows would count as 49.99999999999999, and fall short of a limit of 50.
    return round(float(weights.sum() ** 2 / (weights @ weights)), 9)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
