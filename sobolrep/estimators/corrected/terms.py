"""The terms of the identity (equation 2), as variances, for each index and for the output."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.estimators.pick_freeze import PickFreeze
from sobolrep.estimators.sample import ratio
from sobolrep.kinds import Index, Kind
from sobolrep.surrogates.decomposition import Decomposition, Effect, Integrals
from sobolrep.surrogates.expansion.variables import GRID
from sobolrep.surrogates.shapley import shapley_effects
from sobolrep.surrogates.surrogate import Surrogate


class FitTerms(NamedTuple):
    """The last axes are (indices + 1, outputs). The extra index is the output's variance."""

    integral: Floats  # F
    by_fold: Floats  # (folds, ...): F of each fold's own fit
    by_batch: Floats  # (batches, ...): F from each batch of the points that integrate it
    own_cross: Floats  # 2 C, with the residuals of the runs that the fit has learnt from
    held_out_cross: Floats  # (1 + resamples, ...): 2 C, with the held-out residuals
    level_sd: Floats  # the error of that from an array's few levels
    step_sd: Floats  # (outputs,): the error of F from the places of the fit's steps
    by_formula: Floats  # (outputs,): the part of V's own F that is predicted by a formula
    borrowed_sd: Floats  # the error of 2 C from runs that lie outside the laws
    rank_sd: Floats  # how far an index would move, if `rank` had other runs to compare with

    @property
    def disagreement(self) -> Floats:
        """D, the mean variance of a fold's effect about the mean fit's (equation 4)."""
        return np.asarray(self.by_fold.mean(axis=0) - self.integral)

    @property
    def through_formula(self) -> Floats:
        """(outputs,): 1 for an output that is predicted by its formula, and 0 for others."""
        return np.nan_to_num(ratio(self.by_formula, self.integral[-1]))


class _Terms(NamedTuple):
    """The same for one index, in the forms that add up over the pieces of a closed index."""

    integral: Floats
    by_fold: Floats
    by_batch: Floats
    own_cross: Floats
    bundled_cross: Floats  # (bundles, outputs)
    level_variance: Floats
    borrowed_variance: Floats
    by_ranking: Floats  # (draws, outputs)


class Identity:
    """A surrogate's effects and its residuals, from which the terms follow for any outputs."""

    def __init__(
        self,
        pick_freeze: PickFreeze,
        surrogate: Surrogate,
        runs: Ints,
        indices: list[Index],
        rng: np.random.Generator,
        known: Integrals | None,
    ) -> None:
        """It shares the sample, the resamples and the levels of `pick_freeze`."""
        self.sample, self.resampler = pick_freeze.sample, pick_freeze.resampler
        self.levels, self.indices = pick_freeze.levels, indices
        self.runs, self.loadings = runs, surrogate.loadings
        self.weights = self.sample.shares[runs]
        self.decomposition = Decomposition(surrogate.ensembles, surrogate.training, rng, known)
        self.whole = self.decomposition.whole()
        self.firsts = [index for index in indices if index.kind == Kind.FIRST]
        self.effects = {index: self.decomposition.effect(index) for index in self.firsts}
        if any(index.kind == Kind.SHAPLEY for index in indices):
            self.effects |= shapley_effects(self.decomposition, self.whole, rng)

    def main_effects(self) -> Floats:
        """(factors, runs that count, responses), with the runs in the sample's order."""
        in_order = np.argsort(self.runs)
        counting = in_order[self.weights[in_order] > 0]
        return np.array([self.effects[index].fitted[counting] for index in self.firsts])

    def held_out_residuals(self, columns: slice) -> Floats:
        """r, (rows of the design, outputs), with NaN for a run that has no result."""
        residuals = np.full(self.sample.outputs[:, columns].shape, np.nan)
        residuals[self.runs] = self._residuals(self.whole.held_out, columns)
        return residuals

    def held_out_error(self, columns: slice) -> Floats:
        """R, (1 + resamples, outputs)."""
        squares = self._residuals(self.whole.held_out, columns) ** 2
        return self.resampler.resampled(self._bundled(squares))

    def fit_terms(self, columns: slice) -> FitTerms:
        loadings = self.loadings[:, columns]
        own = self._residuals(self.whole.fitted, columns)
        held_out = self._residuals(self.whole.held_out, columns)
        of_variance = _held_out_cross(self._centred_whole, loadings, held_out) + held_out**2
        at_runs = self._centred_whole.fitted @ loadings
        variance = _of_outputs(self.whole.covariance, loadings) + self.weights @ held_out**2

        def terms_of(effect: Effect, index: Index) -> _Terms:
            integral = _of_outputs(effect.covariance, loadings)
            cross = _held_out_cross(effect, loadings, held_out)
            # An index is a ratio, so each error counts less its share of the error of V.
            share = np.nan_to_num(ratio(integral, variance))
            net_cross = cross - share * of_variance
            return _Terms(
                integral,
                _of_outputs(effect.by_fold, loadings),
                _of_outputs(effect.by_batch, loadings),
                2 * self.weights @ (effect.fitted @ loadings * own),
                self._bundled(cross),
                self._level_variance(net_cross, index),
                self._borrowed_variance(net_cross),
                self._by_ranking(effect.fitted @ loadings - share * at_runs, columns),
            )

        @cache
        def terms_of_index(index: Index) -> _Terms:
            if index.kind == Kind.CLOSED:
                pieces = [Index(Kind.FIRST, (factor,)) for factor in index.subset]
                pieces.append(Index(Kind.INTERACTION, index.subset))
                each = map(terms_of_index, pieces)
                return _Terms(*(np.sum(arrays, axis=0) for arrays in zip(*each, strict=True)))
            if index.kind == Kind.TOTAL_BOUNDS:
                index = Index(Kind.TOTAL, index.subset)
            return terms_of(self.effects.get(index) or self.decomposition.effect(index), index)

        everything = Index(Kind.CLOSED, tuple(range(len(self.firsts))))
        each = [*map(terms_of_index, self.indices), terms_of(self._centred_whole, everything)]
        terms = _Terms(*(np.stack(arrays, axis=-2) for arrays in zip(*each, strict=True)))
        return FitTerms(
            terms.integral,
            terms.by_fold,
            terms.by_batch,
            terms.own_cross,
            self.resampler.resampled(terms.bundled_cross),
            np.sqrt(terms.level_variance),
            self._step_sd() @ loadings**2,
            terms.integral[-1] * self._through_formula(loadings),
            np.sqrt(terms.borrowed_variance),
            np.sqrt(np.mean(terms.by_ranking**2, axis=0)),
        )

    def _through_formula(self, loadings: Floats) -> Floats:
        """(outputs,): the share of each that is predicted by a formula."""
        are_so = np.array(
            [ensemble.is_through_formula for ensemble in self.decomposition.ensembles]
        )
        return np.nan_to_num(ratio(are_so @ loadings**2, (loadings**2).sum(axis=0)))

    def _step_sd(self) -> Floats:
        """(responses,). A step lies on a grid, somewhere in the gap that holds the true jump."""
        jumps = [ensemble.squared_jumps for ensemble in self.decomposition.ensembles]
        # The folds share out a gap that is wider than the grid's cells.
        gap = 1 / max(GRID, self.sample.design.base_size)
        return np.asarray(np.array(jumps) * gap / np.sqrt(6))

    @cached_property
    def _centred_whole(self) -> Effect:
        fitted, held_out = self._centred(self.whole.fitted), self._centred(self.whole.held_out)
        return self.whole._replace(fitted=fitted, held_out=held_out)

    def _level_variance(self, terms: Floats, index: Index) -> Floats:
        """Of the mean of `terms`, (runs, outputs)."""
        if not self.levels:
            return np.zeros(terms.shape[1])
        influence = np.zeros((len(self.sample.design), terms.shape[1]))
        influence[self.runs] = self._centred(terms) / len(self.runs)
        # For any single factor, the levels of all count.
        subset = index.subset if index.kind.of_pairs else (0,)
        return self.levels.sd(influence[self.levels.rows], subset) ** 2

    def _borrowed_variance(self, terms: Floats) -> Floats:
        """Of the mean of `terms`, (runs, outputs)."""
        if not self.sample.borrowing:
            return np.zeros(terms.shape[1])
        of_rows = np.zeros((len(self.sample.design), terms.shape[1]))
        of_rows[self.runs] = terms
        return self.sample.borrowing.sd(of_rows, self.sample.shares) ** 2

    def _by_ranking(self, effect: Floats, columns: slice) -> Floats:
        """A small change d of the output adds 2 Cov(effect, d) to the effect's variance."""
        if self.sample.reranked is None:
            return np.zeros((1, effect.shape[1]))
        changes = self.sample.reranked[:, self.runs, columns]
        return np.asarray(2 * self.weights @ (self._centred(effect) * changes))

    def _residuals(self, predictions: Floats, columns: slice) -> Floats:
        y = self.sample.outputs[self.runs, columns]
        return self._centred(y - predictions @ self.loadings[:, columns])

    def _bundled(self, terms: Floats) -> Floats:
        base_rows = self.sample.design.base_row[self.runs]
        return self.resampler.bundled(base_rows, terms * self.weights[:, None])

    def _centred(self, values: Floats) -> Floats:
        return np.asarray(values - self.weights @ values)


def _of_outputs(covariance: Floats, loadings: Floats) -> Floats:
    """From covariances of the responses, (..., responses, responses), to outputs' variances."""
    return np.asarray((covariance @ loadings * loadings).sum(axis=-2))


def _held_out_cross(effect: Effect, loadings: Floats, residuals: Floats) -> Floats:
    """Each run's term of 2 C (equation 5).

    A fold's deviation from the mean fit is in its residuals too, with a minus sign. Adding D makes
    up for that.
    """
    disagreement = _of_outputs(effect.disagreement, loadings)
    return np.asarray(2 * (effect.held_out @ loadings * residuals + disagreement))
