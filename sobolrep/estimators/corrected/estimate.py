"""From the terms of the identity to the estimate of every index (equations 6 to 12).

Variances come in, and shares of the output's variance go out. The last axis is the output.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.estimators.corrected.consistency import possible_indices
from sobolrep.estimators.corrected.parts import Parts
from sobolrep.estimators.corrected.terms import FitTerms
from sobolrep.estimators.noise import NoiseSums
from sobolrep.estimators.resampling import Resampler
from sobolrep.estimators.sample import ratio
from sobolrep.kinds import Kind

THRESHOLD = 2.5  # standard errors; what the residuals show by less is taken for chance
# Two folds differ by twice their variance, and the model is taken to differ from one no less.
ERROR_OVER_DISAGREEMENT = 2


class Measured(NamedTuple):
    """Pick-freeze's indices of the held-out residuals, (indices with pairs, outputs)."""

    estimate: Floats
    low: Floats
    high: Floats
    sd: Floats


@dataclass(frozen=True)
class Estimate:
    parts: Parts
    fit: FitTerms
    held_out_error: Floats  # R, (1 + resamples, outputs)
    of_residuals: Measured
    noise: NoiseSums  # all 0 without replicates
    is_stochastic: bool  # by the user's word, or by repeated runs
    resampler: Resampler

    @cached_property
    def between_runs(self) -> Floats:
        """B: what the folds disagree on where no run lies, as at a jump (equation 6).

        The folds' true error is at least D. So where R is less, the residuals have not met it.
        """
        unmet = 1 - ratio(self.held_out_error[0], self.fit.disagreement[-1])
        return np.asarray(np.clip(np.nan_to_num(unmet), 0, 1) * self.fit.disagreement)

    @cached_property
    def mean_fit_error(self) -> Floats:
        """Var r, which is R less what averaging the folds removes (equation 4)."""
        return np.asarray(np.maximum(self.held_out_error[0] - self.fit.disagreement[-1], 0))

    @cached_property
    def plain_terms(self) -> Floats:
        """The first two terms with the fit's own residuals, (indices + 1, outputs)."""
        return np.asarray(self.fit.integral + self.fit.own_cross + self.between_runs)

    @cached_property
    def variance(self) -> Floats:
        """V, of a single run (equation 7)."""
        of_means = self.plain_terms[-1] + self.mean_fit_error
        return np.asarray(of_means + self.noise.within[0] - self.noise.left_in_means[0])

    @cached_property
    def held_out_variance(self) -> Floats:
        """V with the held-out cross term, (1 + resamples, outputs)."""
        error = self.held_out_error - self.fit.disagreement[-1]
        of_means = self.fit.integral[-1] + self.fit.held_out_cross[:, -1] + error
        return np.asarray(of_means + self.noise.within - self.noise.left_in_means)

    @cached_property
    def held_out_indices(self) -> Floats:
        """The first two terms, unbiased, (1 + resamples, indices, outputs)."""
        terms = self.fit.integral + self.fit.held_out_cross - self.between_runs
        return ratio(terms[:, :-1], self.held_out_variance[:, None])

    def share(self, variance: Floats) -> Floats:
        return ratio(variance, self.variance)

    @property
    def sharp(self) -> Floats:
        """1 for an output that is predicted by its formula, unless noise blurs that; else 0."""
        if self.is_stochastic:
            return np.zeros_like(self.fit.through_formula)
        return self.fit.through_formula

    @cached_property
    def misplaced(self) -> Floats:
        """M, (indices, outputs): what a formula's jumps may add or hide by lying aside (24)."""
        disagreement = np.maximum(self.fit.disagreement, 0)
        scale = np.maximum(np.nan_to_num(ratio(self.held_out_error[0], disagreement[-1])), 1)
        return np.asarray(self.fit.through_formula * self.share(scale * disagreement[:-1]))

    @cached_property
    def fitted_rests(self) -> Floats:
        """The first two terms, moved to the unbiased ones as far as those differ (equation 8)."""
        of_folds = self.fit.by_fold.mean(axis=0)
        folds_indices = np.nan_to_num(ratio(of_folds[:-1], of_folds[-1]))
        corrected = self.share(self.plain_terms[:-1])
        plain = self.parts.rests_of((1 - self.sharp) * corrected + self.sharp * folds_indices)
        unbiased = self.parts.rests_of(self.held_out_indices)
        sd = np.hypot(self.resampler.sd(unbiased[1:]), self.misplaced)
        return plain + shrunk(unbiased[0] - plain, THRESHOLD * sd)

    @cached_property
    def unexplained(self) -> Floats:
        """What the fit misses, apart from measured noise."""
        return self.share(np.maximum(self.mean_fit_error - self.noise.left_in_means[0], 0))

    @property
    def explained(self) -> Floats:
        """Of a single run's variance, by a fit that has not seen the run."""
        # No run may happen to lie between a formula's jump and the model's.
        least = ERROR_OVER_DISAGREEMENT * self.fit.disagreement[-1] * self.fit.through_formula
        error = np.maximum(self.held_out_error[0], least)
        of_single_runs = error + self.noise.within[0] - self.noise.left_in_means[0]
        return np.asarray(1 - self.share(of_single_runs))

    @cached_property
    def measured(self) -> Measured:
        """The third term as the pairs show it. Without enough pairs, it may be anything."""
        estimate, low, high, sd = self.share(np.array(self.of_residuals) * self.held_out_error[0])
        # Squared differences also hold the noise, and the folds' deviations from their mean.
        totals = self.parts.totals[~self.parts.is_open[self.parts.totals]]
        excess = np.zeros_like(estimate)
        excess[totals] = self.share(self.fit.disagreement[totals] + self.noise.left_in_means[0])
        is_unknown = np.isnan(estimate + low + high)
        return Measured(
            np.where(is_unknown, 0, estimate - excess),
            np.where(is_unknown, 0, low - excess),
            np.where(is_unknown, self.unexplained, high - excess),
            np.where(is_unknown, 0, sd),
        )

    @cached_property
    def missed(self) -> Floats:
        """The third term as it is counted, (indices, outputs) (equation 9).

        An index without pairs has only the missed main effects that it holds.
        """
        parts, measured = self.parts, self.measured
        found = np.maximum(measured.estimate, 0)
        rests = np.zeros_like(self.fitted_rests)
        rests[: parts.paired] = shrunk(found, self._pairs_threshold * measured.sd)
        if parts.has_paired_pairs:
            rests[parts.positions(Kind.CLOSED)] = rests[parts.positions(Kind.INTERACTION)]

        firsts = np.arange(parts.factors)
        with_total = firsts[~parts.is_open[parts.totals]]
        totals = parts.totals[with_total]
        rests[with_total] = np.minimum(rests[with_total], found[totals])
        least = found[firsts] - THRESHOLD * measured.sd[firsts]
        rests[firsts] = _within(self.unexplained, rests[firsts], least)
        # A sharp formula has all the variance already: its jumps lie aside, and are not missed.
        rests[totals] = (found[totals] - rests[with_total]) * (1 - self.sharp)
        return parts.indices_from(rests)

    @property
    def _pairs_threshold(self) -> Floats:
        """It may cost no more accuracy than the fit has gained on pick-freeze (equation 9)."""
        if self.is_stochastic:  # its residuals are large however good the fit is
            return np.full(self.variance.shape, THRESHOLD)
        gain = np.nan_to_num(ratio(self.variance, self.held_out_error[0]), nan=np.inf)
        return np.asarray(np.sqrt(np.clip(gain, 1, np.hypot(1, THRESHOLD)) ** 2 - 1))

    @cached_property
    def missed_interactions(self) -> Floats:
        """W: what neither the fit nor the missed main effects explain (equation 10)."""
        parts = self.parts
        missed_firsts = self.missed[: parts.factors].sum(axis=0)
        firsts = self.fitted_rests[: parts.factors].sum(axis=0) + missed_firsts
        # Each fitted interaction is in at least two totals.
        fitted = self.fitted_rests[parts.totals].sum(axis=0) / 2
        unaccounted = 1 - self.noise_share - firsts - fitted
        return np.asarray(np.maximum(self.unexplained - missed_firsts, unaccounted).clip(min=0))

    @cached_property
    def open(self) -> Floats:
        """The most that an index without pairs may hold beyond `missed`, (indices, outputs)."""
        parts = self.parts
        of_interactions = (parts.most * parts.is_open)[:, None] * self.missed_interactions
        return np.asarray(of_interactions + parts.tied @ self.missed[: parts.factors])

    @cached_property
    def guessed(self) -> Floats:
        """How much of `open` the estimate takes (equation 11)."""
        parts = self.parts
        shares = self._shares_of_interactions()
        guessed = np.zeros_like(self.fitted_rests)
        guessed[parts.totals] = shares * self.missed_interactions
        if parts.factors == 2:  # there is only one pair
            guessed[parts.positions(Kind.CLOSED, Kind.INTERACTION)] = guessed[parts.totals[0]]
        players = parts.positions(Kind.SHAPLEY)
        guessed[players] = parts.firsts[players] @ guessed[parts.totals] / 2
        # Tied inputs share out their factor's part as they share its fitted effect.
        sizes = np.maximum(self.fitted_rests, 1e-12)
        of_factors = self.missed[: parts.factors] + guessed[parts.totals] / 2
        guessed += sizes * (parts.tied @ np.nan_to_num(ratio(of_factors, parts.tied.T @ sizes)))
        return np.asarray(guessed * parts.is_open[:, None] * (1 - self.sharp))

    def _shares_of_interactions(self) -> Floats:
        """(factors, outputs): each total's share of W, in proportion to the factor's effect.

        An interaction is in at least two totals, so the shares sum to 2.
        """
        parts = self.parts
        variances = (parts.indices_from(self.fitted_rests) + self.missed)[parts.totals]
        sizes = np.sqrt(np.maximum(variances, 1e-12))
        # No share may pass 1, so no factor counts for more than all the others together.
        sizes = np.minimum(sizes, sizes.sum(axis=0) - sizes)
        may_be_noise = self.is_stochastic & (self.noise.within[0] == 0)
        return np.where(may_be_noise, 0, np.nan_to_num(ratio(2 * sizes, sizes.sum(axis=0))))

    @cached_property
    def sum_of_terms(self) -> Floats:
        """Each index, before anything is cut to what is possible."""
        return self.parts.indices_from(self.fitted_rests) + self.missed + self.guessed

    @cached_property
    def noise_share(self) -> Floats:
        return ratio(self.noise.within[0], self.held_out_variance[0])

    @cached_property
    def _possible(self) -> tuple[Floats, Floats]:
        return possible_indices(self.parts, self.sum_of_terms, self.noise_share)

    @property
    def indices(self) -> Floats:
        return self._possible[0]

    @property
    def noise_index(self) -> Floats:
        return self._possible[1]


def shrunk(value: Floats, threshold: Floats) -> Floats:
    """0 up to the threshold, and soon near the value beyond it."""
    is_beyond = np.abs(value) > threshold
    return np.where(is_beyond, value - threshold**2 / np.where(is_beyond, value, 1), 0)


def _within(whole: Floats, shares: Floats, least: Floats) -> Floats:
    """`shares`, lowered towards `least` until they sum to no more than `whole`."""
    room = np.maximum(shares - np.maximum(least, 0), 0)
    excess = np.nan_to_num(ratio(shares.sum(axis=0) - whole, room.sum(axis=0)))
    return np.asarray(shares - room * np.clip(excess, 0, 1))
