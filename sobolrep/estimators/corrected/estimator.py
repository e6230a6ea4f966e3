"""For any g, with r = y - g and g_u = E[g | x_u]:

    Var E[y | x_u] = Var g_u + 2 Cov(g_u, r) + Var E[r | x_u]

The first term is integrated, the second is a mean over runs, and the third is pick-freeze on the
residuals. A poor g costs precision, not correctness.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs import pairing
from sobolrep.estimators import formulas
from sobolrep.estimators.corrected.cross_fit import Component, CrossFit
from sobolrep.estimators.options import Options
from sobolrep.estimators.pick_freeze import PickFreeze
from sobolrep.estimators.resampling import Draws, ResampledEstimator
from sobolrep.estimators.sample import Sample, ratio
from sobolrep.kinds import Index, Kind

_SIGNIFICANT = 2.5  # standard errors at which the residuals' index starts to count
_QUADRATURE_ERROR = 1e-8
_FOLD_SPREAD = 2.0  # folds share most runs, so they differ by less than independent fits would
_BATCH_SPREAD = 1.5  # the batches show the error of Gram matrices, and not all of the means'


@dataclass(frozen=True)
class _Linear:
    """A variance as the mean of one term for each run, and the fit's own value of it."""

    terms: Floats  # (runs, outputs)
    by_fold: Floats
    by_batch: Floats

    def __sub__(self, other: "_Linear") -> "_Linear":
        return _Linear(
            self.terms - other.terms, self.by_fold - other.by_fold, self.by_batch - other.by_batch
        )


class _Sums(NamedTuple):
    fitted: Floats
    variance: Floats
    unexplained: Floats
    third: Floats
    unpaired: Floats
    error: Floats
    level_error: Floats


class Corrected(ResampledEstimator[_Sums]):
    def __init__(self, sample: Sample, options: Options, rng: np.random.Generator) -> None:
        self.pick_freeze = PickFreeze(sample, options, rng, formulas.monod)
        self.sample, self.resampler = sample, self.pick_freeze.resampler
        self.fit = CrossFit(sample, rng)
        brackets = [Index(Kind.TOTAL_BOUNDS, (factor,)) for factor in range(sample.design.factors)]
        self.indices = sample.indices + brackets
        self.kinds = np.array([index.kind for index in self.indices])
        self.share_of_run = (sample.done / sample.done.sum())[:, None]

    def sums(self, columns: slice) -> _Sums:
        fit, everything = self.fit, range(self.sample.design.factors)
        whole = fit.component(lambda g, at: g.closed(everything, at), columns)
        y = self.sample.outputs[:, columns]
        residual = np.nan_to_num(y - whole.values - fit.means(columns)[fit.fold_of])
        residual = (residual - self.share_of_run.T @ residual) * self.sample.done[:, None]
        explained = self._linear(whole, residual)
        variance = _Linear(explained.terms + residual**2, explained.by_fold, explained.by_batch)

        bundled, errors, firsts = [], [], []
        for index in self.indices:
            part = self._part(index, columns, whole, residual)
            if index.kind == Kind.FIRST and self.sample.order == 2:
                firsts.append(part)
            elif index.kind == Kind.INTERACTION:
                part = part - firsts[index.subset[0]] - firsts[index.subset[1]]
            bundled.append(self._bundled(part.terms))
            errors.append(self._unseen_error(part, variance))
        totals = np.stack(
            [self._bundled(t) for t in (variance.terms, residual**2, np.ones_like(y))], axis=1
        )
        totals = self.resampler.resampled(totals)
        of_residual = self.pick_freeze.draws(self.pick_freeze.sums_of(residual))
        shares = np.concatenate([of_residual.estimate[None], of_residual.resampled])
        return _Sums(
            fitted=self.resampler.resampled(np.stack(bundled, axis=1)),
            variance=totals[:, :1],
            unexplained=totals[:, 1:2],
            third=np.nan_to_num(shares) * totals[:, 1:2],
            unpaired=np.isnan(of_residual.estimate) * totals[0, 1],
            error=np.array(errors),
            level_error=np.nan_to_num(of_residual.extra_sd) * totals[0, 1],
        )

    def draws(self, sums: _Sums) -> Draws:
        variance = sums.variance
        fitted, unexplained = ratio(sums.fitted, variance), ratio(sums.unexplained, variance)
        third = np.zeros_like(fitted)
        paired = len(self.sample.indices)
        third[:, :paired] = ratio(sums.third, variance)
        level_error = np.zeros_like(fitted[0])
        level_error[:paired] = ratio(sums.level_error, variance[0])

        # The third term cannot be negative, and is mostly noise where the fit is good.
        noise = np.hypot(self.resampler.sd(third[1:]), level_error)
        strength = np.maximum(third[0], 1e-300) / (_SIGNIFICANT * noise + 1e-300)
        kept = third[0] * (1 - np.clip(strength, 1, 1e9) ** -4)
        kept[self.kinds == "total"] = third[0, self.kinds == "total"]
        for k, closed, one, other in self.pick_freeze.interactions:
            kept[closed] = np.where(kept[closed] > 0, kept[closed], kept[one] + kept[other])
            kept[k] = kept[closed] - kept[one] - kept[other]
        estimate = fitted[0] + kept
        percentile = self.resampler.options.interval == "percentile"
        if percentile:
            third = np.maximum(third, 0)
            for k, closed, *_ in self.pick_freeze.interactions:
                third[:, k] = np.minimum(third[:, k], third[:, closed])
        resampled = fitted[1:] + third[1:]

        # Where the residuals' share is unknown, it lies between none and all of them.
        unknown = np.zeros_like(estimate, dtype=bool)
        unknown[:paired], unknown[paired:] = sums.unpaired > 0, True
        error = np.hypot(ratio(sums.error, variance[0]), level_error) + _QUADRATURE_ERROR
        return Draws(
            estimate, resampled, error, 1 - unexplained[0, 0], np.where(unknown, unexplained[1:], 0)
        )

    def _part(self, index: Index, columns: slice, whole: Component, residual: Floats) -> _Linear:
        """The first two terms of the identity, or their counterparts for a total index."""
        subset = index.subset
        if index.kind not in (Kind.TOTAL, Kind.TOTAL_BOUNDS):
            return self._linear(
                self.fit.component(lambda g, at: g.closed(subset, at), columns), residual
            )
        component = self.fit.component(lambda g, at: g.total(subset[0], at), columns)
        pairs = pairing.differing(self.sample.design, subset[0]).complete(self.sample.done)
        if index.kind == Kind.TOTAL_BOUNDS or not len(pairs):
            return self._linear(component, residual)
        # Jansen's square of y's change, less g's and r's, leaves twice the product of the two.
        terms = component.variance[self.fit.fold_of]
        changes = (whole.values[pairs.left] - whole.values[pairs.right]) * (
            residual[pairs.left] - residual[pairs.right]
        )
        terms[pairs.left] += changes * self.sample.done.sum() / len(pairs)
        return _Linear(terms, component.variance, component.by_batch)

    def _linear(self, component: Component, residual: Floats) -> _Linear:
        terms = component.variance[self.fit.fold_of] + 2 * component.values * residual
        return _Linear(terms, component.variance, component.by_batch)

    def _bundled(self, terms: Floats) -> Floats:
        return self.resampler.bundled(self.sample.design.base_row, terms * self.share_of_run)

    def _unseen_error(self, part: _Linear, variance: _Linear) -> Floats:
        """What resampling misses: unstable fits, sampled laws, and levels that rows share."""
        index = np.nan_to_num(
            ratio(self.share_of_run.T @ part.terms, self.share_of_run.T @ variance.terms)
        )
        squared = _FOLD_SPREAD * np.var(part.by_fold - index * variance.by_fold, axis=0, ddof=1)
        if len(part.by_batch):
            by_batch = part.by_batch - index * variance.by_batch
            squared += _BATCH_SPREAD * np.var(by_batch, axis=0, ddof=1) / len(by_batch)
        if levels := self.pick_freeze.levels:
            influence = (part.terms - index * variance.terms) * self.share_of_run
            squared += levels.sd(influence[levels.rows]) ** 2
        return np.asarray(np.sqrt(squared))
