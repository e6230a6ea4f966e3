"""Estimate every index of a sample, for each output and for pools of outputs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import ThreadpoolController

from sobolrep.arrays import Floats, Mask
from sobolrep.estimators import walsh
from sobolrep.estimators.corrected.estimator import Corrected
from sobolrep.estimators.given_data import GivenData
from sobolrep.estimators.options import Options
from sobolrep.estimators.pick_freeze import PickFreeze
from sobolrep.estimators.resampling import Resampler
from sobolrep.estimators.sample import Estimator, Index, Sample, Sums

_CELLS_AT_A_TIME = 4_000_000
_ROUNDING = 1e-13  # a spread this small beside the mean is arithmetic, not signal
_THREADS = ThreadpoolController()


@dataclass(frozen=True)
class Estimates:
    """Arrays are (indices, outputs + pools). A constant output has NaN throughout."""

    indices: list[Index]
    estimate: Floats
    low: Floats
    high: Floats
    sd: Floats  # (outputs,), 0 where constant
    constant: Mask  # (outputs + pools,)
    explained: Floats | None  # (outputs + pools,): out-of-sample R^2 of the corrected estimator


def estimate(sample: Sample, options: Options, seed: int, pools: Mask | None = None) -> Estimates:
    """Each column of `pools` (outputs, pools) picks the outputs of one generalised index."""
    scaled, sd = _standardised(sample, centre=options.centre)
    weights = np.zeros((len(sd), 0)) if pools is None else pools * (sd > 0)[:, None] * 1.0
    if not options.standardise:
        largest = (weights * sd[:, None]).max(axis=0)
        weights = (weights * sd[:, None] / np.where(largest > 0, largest, 1)) ** 2
    # These matrices are small, and threads that wait for each other cost more than they gain.
    with _THREADS.limit(limits=1, user_api="blas"):
        if options.estimator == "walsh":
            indices, results, explained = scaled.indices, _walsh(scaled, weights), None
        else:
            rng = np.random.default_rng([seed, 0])
            resampler = Resampler(sample.design.slots, options, rng)
            estimator = _estimator(scaled, options.estimator, resampler, rng)
            parts = list(_in_chunks(scaled, estimator, resampler, weights))
            indices, results = (
                estimator.indices,
                np.concatenate([part for part, _ in parts], axis=2),
            )
            fits = [fit for _, fit in parts if fit is not None]
            explained = np.concatenate(fits) if fits else None
    constant = ~np.append(sd > 0, weights.any(axis=0))
    results[:, :, constant] = np.nan
    return Estimates(indices, results[0], results[1], results[2], sd, constant, explained)


def _standardised(sample: Sample, *, centre: bool) -> tuple[Sample, Floats]:
    good = sample.outputs[sample.done]
    size = np.maximum(np.maximum(good.max(axis=0), -good.min(axis=0)), 1e-300)
    # Shift by a value of the output itself, which is exact, and scale before squaring.
    origin = good[len(good) // 2].copy()
    good -= origin
    good /= size
    mean, sd = good.mean(axis=0), good.std(axis=0)
    varies = sd > _ROUNDING
    good += -mean if centre else origin / size
    good *= varies / np.where(varies, sd, 1)
    outputs = np.full(sample.outputs.shape, np.nan)
    outputs[sample.done] = good
    return replace(sample, outputs=outputs), sd * size * varies


def _estimator(
    sample: Sample, name: str, resampler: Resampler, rng: np.random.Generator
) -> Estimator:
    if name in ("auto", "corrected"):
        return Corrected(sample, resampler, rng)
    if name == "given-data":
        return GivenData(sample, resampler)
    return PickFreeze(sample, resampler, name)


def _in_chunks(
    sample: Sample, estimator: Estimator, resampler: Resampler, weights: Floats
) -> Iterator[tuple[Floats, Floats | None]]:
    """Estimate, low and high for a few outputs at a time, and last for the pools."""

    def finished(sums: Sums) -> tuple[Floats, Floats | None]:
        draws = estimator.draws(sums)
        return np.stack([draws.estimate, *resampler.interval(draws)]), draws.explained

    runs, outputs = sample.outputs.shape
    step = max(1, _CELLS_AT_A_TIME // max(runs, len(resampler.weights) * len(estimator.indices)))
    pooled: Sums = {}
    for start in range(0, outputs, step):
        columns = slice(start, start + step)
        sums = estimator.sums(columns)
        if weights.size:
            pooled = {
                key: pooled.get(key, 0) + part @ weights[columns] for key, part in sums.items()
            }
        yield finished(sums)
    if pooled:
        yield finished(pooled)


def _walsh(sample: Sample, weights: Floats) -> Floats:
    outputs = sample.outputs.shape[1]
    alone = [replace(sample, outputs=sample.outputs[:, [column]]) for column in range(outputs)]
    results = []
    for index in sample.indices:
        ends = [walsh.bounds(one, index, np.eye(1)) for one in alone]
        ends += [walsh.bounds(sample, index, weights)] if weights.size else []
        low, high = np.concatenate(ends, axis=1)
        results.append([(low + high) / 2, low, high])
    return np.moveaxis(np.array(results), 1, 0)
