"""The papers' estimators on any design: find the pairs, form the terms, resample their sums."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import pairing
from sobolrep.designs.blocks import Role
from sobolrep.errors import InputError
from sobolrep.estimators import formulas
from sobolrep.estimators.resampling import Resampler, sums_by
from sobolrep.estimators.sample import Draws, Index, Sample, Sums, ratio
from sobolrep.estimators.shared_levels import SharedLevels

Formula = Callable[..., formulas.Terms]

_ON_PAIRS: dict[str, Formula] = {
    "pick-freeze": formulas.monod,
    "janon": formulas.janon,
    "sobol": formulas.sobol,
    "oracle2": formulas.oracle2,
}
_FEWEST_PAIRS = 3


@dataclass(frozen=True)
class _Terms:
    """A numerator's terms, each made of two runs, and the denominator's from either run."""

    left: Ints
    right: Ints
    numerator: Floats
    of_left: Floats
    of_right: Floats


class PickFreeze:
    def __init__(self, sample: Sample, resampler: Resampler, name: str = "pick-freeze") -> None:
        self.sample, self.resampler, self.name = sample, resampler, name
        self.indices = sample.indices
        self.levels = SharedLevels(sample)
        arrays = pairing.array_rows(sample.design)
        self.array_rows = arrays[sample.done[arrays]]
        if name == "correlation2" and not sample.design.subsets(Role.ZA):
            raise InputError(
                "Correlation 2 needs a third design, which this study lacks. Use another "
                "estimator, or a study with `design: {scheme: owen}`."
            )
        position = {index: k for k, index in enumerate(self.indices)}
        # An interaction is a closed index less two first-order ones (thesis remark 6.1).
        self.interactions = [
            (k, position[Index("closed", index.subset)], *index.subset)
            for index, k in position.items()
            if index.kind == "interaction"
        ]

    def sums(self, columns: slice) -> Sums:
        return self.sums_of(self.sample.outputs[:, columns])

    def sums_of(self, y: Floats) -> Sums:
        shape = (self.resampler.count, len(self.indices), y.shape[1])
        numerator, denominator, level_sd = np.zeros(shape), np.zeros(shape), np.zeros(shape[1:])
        interaction_of = {closed: (k, one, other) for k, closed, one, other in self.interactions}
        first_influences = []
        for k, index in enumerate(self.indices):
            parts = [] if index.kind == "interaction" else list(self._terms(index, y))
            for part in parts:
                slots = self.sample.design.slot[part.left]
                numerator[:, k] += self.resampler.bundled(slots, part.numerator)
                denominator[:, k] += self.resampler.bundled(slots, part.of_left + part.of_right)
            if self.levels and parts:
                influence = self._influence(parts, numerator[:, k].sum(0), denominator[:, k].sum(0))
                level_sd[k] = self.levels.sd(influence)
                if index.kind == "first":
                    first_influences.append(influence)
                elif k in interaction_of and len(first_influences) == self.sample.design.factors:
                    place, one, other = interaction_of[k]
                    level_sd[place] = self.levels.sd(
                        influence - first_influences[one] - first_influences[other]
                    )
        return {
            "numerator": self.resampler.resampled(numerator),
            "denominator": self.resampler.resampled(denominator),
            "level_sd": np.nan_to_num(level_sd),
            "weight": np.ones(y.shape[1]),
        }

    def draws(self, sums: Sums) -> Draws:
        values = ratio(sums["numerator"], sums["denominator"])
        for k, closed, one, other in self.interactions:
            values[:, k] = values[:, closed] - values[:, one] - values[:, other]
        return Draws(values[0], values[1:], ratio(sums["level_sd"], sums["weight"]))

    def _terms(self, index: Index, y: Floats) -> Iterator[_Terms]:
        formula, rows = self._formula(index)
        rows = rows[:, ((rows >= 0) & self.sample.done[rows]).all(axis=0)]
        if rows.shape[1] >= _FEWEST_PAIRS:
            yield _Terms(rows[0], rows[1], *formula(*y[rows]))
        if index.kind == "first" and len(self.array_rows):
            yield self._level_means(index.subset[0], y)

    def _formula(self, index: Index) -> tuple[Formula, Ints]:
        """The formula, and the rows that its arguments come from."""
        design, subset = self.sample.design, index.subset
        if index.kind == "total":
            pairs = pairing.differing(design, subset[0])
            return formulas.jansen, np.array([pairs.left, pairs.right])
        if self.name in _ON_PAIRS:
            pairs = pairing.sharing(design, subset)
            return _ON_PAIRS[self.name], np.array([pairs.left, pairs.right])
        # These formulas gain from hybrids, where b and c nearly agree, and not from replicates.
        pairs = pairing.hybrids(design, subset) or pairing.replicates(design, subset)
        rows = [pairs.left, pairs.right, self._opposites[pairs.left]]
        if self.name == "correlation2" and subset in design.subsets(Role.ZA):
            third = design.rows(Role.ZA, subset)[design.slot[pairs.left]]
            return formulas.correlation2, np.array([*rows, third])
        return formulas.oracle1 if self.name == "oracle1" else formulas.correlation1, np.array(rows)

    @cached_property
    def _opposites(self) -> Ints:
        if not self.sample.design.subsets(Role.B):
            raise InputError(
                f"{self.name} needs the second design, which `scheme: sobol` leaves out; "
                "use pick-freeze."
            )
        return pairing.opposites(self.sample.design)

    def _level_means(self, factor: int, y: Floats) -> _Terms:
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
        return _Terms(rows, rows, numerator, centred**2 / 2, np.zeros_like(centred))

    def _influence(self, parts: list[_Terms], numerator: Floats, denominator: Floats) -> Floats:
        """How much each run with shared levels adds to the estimate's error."""
        index, runs = ratio(numerator, denominator), len(self.sample.design)
        influence = sum(
            sums_by(rows, part.numerator / 2 - index * own, runs)
            for part in parts
            for rows, own in ((part.left, part.of_left), (part.right, part.of_right))
        )
        return ratio(np.asarray(influence)[self.levels.rows], denominator)
