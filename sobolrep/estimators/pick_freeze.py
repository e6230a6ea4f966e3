"""The papers' estimators on any design: find the pairs, form the terms, resample their sums."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.errors import InputError, Message
from sobolrep.estimators import formulas
from sobolrep.estimators.formulas import Formula
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import ResampledEstimator, sums_by
from sobolrep.estimators.sample import Draws, Sample, ratio
from sobolrep.estimators.shared_levels import SharedLevels
from sobolrep.kinds import Index, Kind

_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class PairedTerms:
    """A numerator's terms, each made of two runs, and the denominator's from either run."""

    left: Ints
    right: Ints
    numerator: Floats
    of_left: Floats
    of_right: Floats


class PairSums(NamedTuple):
    numerator: Floats  # (1 + resamples, indices, outputs)
    denominator: Floats
    level_sd: Floats  # (indices, outputs), times `weight`
    weight: Floats  # (outputs,)


class PickFreeze(ResampledEstimator[PairSums]):
    """An index is the sum of its formula's numerator terms over that of its denominator terms."""

    def __init__(
        self, sample: Sample, options: Options, rng: np.random.Generator, formula: Formula
    ) -> None:
        super().__init__(sample, options, rng)
        self.formula, self.arguments = formula, len(signature(formula).parameters)
        self.indices = sample.indices
        self.levels = SharedLevels(sample)
        arrays = pairing.array_rows(sample.design)
        self.array_rows = arrays[sample.done[arrays]]
        if self.arguments == 4 and not sample.design.subsets(Role.ZA):
            raise InputError(
                Message(
                    f"{options.estimator} needs a third design, which this study lacks.",
                    "Use another estimator, or a study with `design: {scheme: owen}`.",
                )
            )
        position = {index: k for k, index in enumerate(self.indices)}
        # An interaction is a closed index less two first-order ones (thesis remark 6.1).
        self.interactions = [
            (k, position[Index(Kind.CLOSED, index.subset)], *index.subset)
            for index, k in position.items()
            if index.kind == Kind.INTERACTION
        ]

    def sums(self, columns: slice) -> PairSums:
        return self.sums_of(self.sample.outputs[:, columns])

    def sums_of(self, y: Floats) -> PairSums:
        shape = (self.resampler.count, len(self.indices), y.shape[1])
        numerator, denominator, level_sd = np.zeros(shape), np.zeros(shape), np.zeros(shape[1:])
        interaction_of = {closed: (k, one, other) for k, closed, one, other in self.interactions}
        first_influences = []
        for k, index in enumerate(self.indices):
            parts = [] if index.kind == Kind.INTERACTION else list(self._terms(index, y))
            for part in parts:
                base_rows = self.sample.design.base_row[part.left]
                numerator[:, k] += self.resampler.bundled(base_rows, part.numerator)
                denominator[:, k] += self.resampler.bundled(base_rows, part.of_left + part.of_right)
            if self.levels and parts:
                influence = self._influence(parts, numerator[:, k].sum(0), denominator[:, k].sum(0))
                level_sd[k] = self.levels.sd(influence, index.subset)
                if index.kind == Kind.FIRST:
                    first_influences.append(influence)
                elif k in interaction_of and len(first_influences) == self.sample.design.factors:
                    place, one, other = interaction_of[k]
                    level_sd[place] = self.levels.sd(
                        influence - first_influences[one] - first_influences[other], index.subset
                    )
        resampled = self.resampler.resampled
        return PairSums(
            resampled(numerator),
            resampled(denominator),
            np.nan_to_num(level_sd),
            np.ones(y.shape[1]),
        )

    def draws(self, sums: PairSums) -> Draws:
        values = ratio(sums.numerator, sums.denominator)
        for k, closed, one, other in self.interactions:
            values[:, k] = values[:, closed] - values[:, one] - values[:, other]
        return Draws(values[0], values[1:], self.resampler.z * ratio(sums.level_sd, sums.weight))

    def _terms(self, index: Index, y: Floats) -> Iterator[PairedTerms]:
        formula, rows = self._formula(index)
        rows = rows[:, ((rows >= 0) & self.sample.done[rows]).all(axis=0)]
        if rows.shape[1] >= _FEWEST_PAIRS:
            yield PairedTerms(rows[0], rows[1], *formula(*y[rows]))
        if index.kind == Kind.FIRST and len(self.array_rows):
            yield self._level_means(index.subset[0], y)

    def _formula(self, index: Index) -> tuple[Formula, Ints]:
        """The formula, and the rows that its arguments come from."""
        design, subset = self.sample.design, index.subset
        if index.kind == Kind.TOTAL:
            pairs = pairing.differing(design, subset[0])
            return formulas.jansen, np.array([pairs.left, pairs.right])
        if self.arguments == 2:
            pairs = pairing.sharing(design, subset)
            return self.formula, np.array([pairs.left, pairs.right])
        # These formulas gain from hybrids, where b and c nearly agree, and not from replicates.
        pairs = pairing.hybrids(design, subset) or pairing.replicates(design, subset)
        rows = [pairs.left, pairs.right, self._opposites[pairs.left]]
        if self.arguments == 4 and subset not in design.subsets(Role.ZA):
            return formulas.correlation1, np.array(rows)  # as variant A.b does for a large index
        third = design.rows(Role.ZA, subset)[design.base_row[pairs.left]]
        return self.formula, np.array([*rows, third][: self.arguments])

    @cached_property
    def _opposites(self) -> Ints:
        if not self.sample.design.subsets(Role.B):
            raise InputError(
                Message(
                    "This estimator needs the second design, which this study lacks.",
                    "`scheme: sobol` leaves it out; use pick-freeze.",
                )
            )
        return pairing.opposites(self.sample.design)

    def _level_means(self, factor: int, y: Floats) -> PairedTerms:
        """The pick-freeze product averaged over all pairings within each level of an array.

        That is the product of the level's means in A and in B. Each run carries its linear share.
        """
        design, rows = self.sample.design, self.array_rows
        cell = 2 * design.point[rows, factor] + design.role[rows]
        counts = np.bincount(cell, minlength=2 * design.point_count)
        rows, cell = rows[counts[cell ^ 1] > 0], cell[counts[cell ^ 1] > 0]
        centred = y[rows] - y[rows].sum(axis=0) / max(len(rows), 1)
        means = sums_by(cell, centred, len(counts)) / np.maximum(counts, 1)[:, None]
        numerator = (centred - means[cell] / 2) * means[cell ^ 1]
        return PairedTerms(rows, rows, numerator, centred**2 / 2, np.zeros_like(centred))

    def _influence(
        self, parts: list[PairedTerms], numerator: Floats, denominator: Floats
    ) -> Floats:
        """How much each run with shared levels adds to the estimate's error."""
        index, runs = ratio(numerator, denominator), len(self.sample.design)
        influence = sum(
            sums_by(rows, part.numerator / 2 - index * own, runs)
            for part in parts
            for rows, own in ((part.left, part.of_left), (part.right, part.of_right))
        )
        return ratio(np.asarray(influence)[self.levels.rows], denominator)
