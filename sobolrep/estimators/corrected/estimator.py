"""Gather the terms of the identity from a surrogate and the runs, and solve for the indices."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators import formulas
from sobolrep.estimators.corrected import errors
from sobolrep.estimators.corrected.estimate import Estimate, Measured
from sobolrep.estimators.corrected.parts import Parts
from sobolrep.estimators.corrected.terms import FitTerms, Identity
from sobolrep.estimators.neighbours import Neighbours
from sobolrep.estimators.noise import NoiseSums
from sobolrep.estimators.options import Options
from sobolrep.estimators.pick_freeze import PairSums, PickFreeze
from sobolrep.estimators.resampling import Answer, Pooled, SummingEstimator
from sobolrep.estimators.sample import Draws, Intervals, Sample, ratio
from sobolrep.kinds import Index, Kind
from sobolrep.surrogates.decomposition import Integrals
from sobolrep.surrogates.surrogate import Surrogate


class _IdentitySums(NamedTuple):
    fit: FitTerms
    held_out_error: Floats  # (1 + resamples, outputs)
    of_residuals: PairSums


class Corrected(SummingEstimator[_IdentitySums]):
    def __init__(
        self,
        sample: Sample,
        options: Options,
        rng: np.random.Generator,
        surrogate: Surrogate,
        runs: Ints,
        known: Integrals | None = None,
    ) -> None:
        """The surrogate is of the sample's outputs, and has learnt from the rows `runs`."""
        self._surrogate, self._runs, self._known = surrogate, runs, known
        (self._integrating,) = rng.spawn(1)
        self.pick_freeze = PickFreeze(sample, options, rng, formulas.monod)
        self.sample, self.resampler = sample, self.pick_freeze.resampler
        self.neighbours = None
        if not sample.design.has_pairs:
            self.neighbours = Neighbours(sample, self.resampler, rng)
        self.indices = _with_every_total([*sample.indices, *sample.unpaired_indices(options.kinds)])
        self.parts = Parts.of(self.indices, len(sample.indices), sample.space)

    @cached_property
    def identity(self) -> Identity:
        """It integrates the fit, which the answer for a pool does not need."""
        return Identity(
            self.pick_freeze,
            self._surrogate,
            self._runs,
            self.indices,
            self._integrating,
            self._known,
        )

    def gathered(self, answers: list[Answer], pooled: Pooled | None) -> Intervals:
        blind = () if self.neighbours is None else np.flatnonzero(self.neighbours.is_blind).tolist()
        return super().gathered(answers, pooled)._replace(unpaired_factors=tuple(blind))

    def sums(self, columns: slice) -> _IdentitySums:
        residuals = self.identity.held_out_residuals(columns)
        return _IdentitySums(
            self.identity.fit_terms(columns),
            self.identity.held_out_error(columns),
            (self.neighbours or self.pick_freeze).sums_of(residuals),
        )

    def answer(self, sums: _IdentitySums, noise: NoiseSums | None) -> Answer:
        draws = self._residuals_indices(sums)
        sd = np.hypot(self.resampler.sd(draws.resampled), draws.unseen / self.resampler.z)
        estimate = Estimate(
            self.parts,
            sums.fit,
            sums.held_out_error,
            Measured(draws.estimate, *self.resampler.interval(draws), sd),
            noise or NoiseSums(*np.zeros((3, *sums.held_out_error.shape))),
            self.sample.is_stochastic,
            self.resampler,
        )
        borrowed = self.sample.borrowing.share if self.sample.borrowing else 0
        rows = np.array(
            [estimate.indices, *errors.interval(estimate, self.sample.beyond, borrowed)]
        )
        floor = errors.integration_error(estimate)[0]
        if noise:
            floor = np.vstack([floor, np.zeros_like(floor[0])])
            below, above = self.resampler.reach(ratio(noise.within, estimate.held_out_variance))
            index = estimate.noise_index
            above = above + borrowed * estimate.unexplained * index  # as in `borrowing_error`
            of_noise = np.clip([index, index - below, estimate.noise_share + above], 0, 1)
            rows = np.concatenate([rows, of_noise[:, None]], axis=1)
        return Answer(rows[0], rows[1], rows[2], estimate.explained, floor)

    def _residuals_indices(self, sums: _IdentitySums) -> Draws:
        """A formula's residuals may be all in one run. A resample without it has none to share."""
        draws, error = self.pick_freeze.draws(sums.of_residuals), sums.held_out_error
        growth = np.nan_to_num(ratio(error[1:], error[0]), nan=1)
        scale = 1 + sums.fit.through_formula * (growth - 1)
        return replace(draws, resampled=draws.resampled * scale[:, None])


def _with_every_total(indices: list[Index]) -> list[Index]:
    """A total that gets no row of its own still gives the bounds beside the first-order index."""
    totals = {index.subset for index in indices if index.kind == Kind.TOTAL}
    lacking = [i.subset for i in indices if i.kind == Kind.FIRST and i.subset not in totals]
    return [*indices, *(Index(Kind.TOTAL_BOUNDS, subset) for subset in lacking)]
