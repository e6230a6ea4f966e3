"""Estimators work on outputs of variance 1, so that no unit can overflow or lose digits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.estimators.sample import Sample

_ROUNDING = 1e-13  # a spread this small beside the mean is arithmetic, not signal
_FITS_ROUNDING = 1e-6  # the same for values that a fit has moved


class Standardised(NamedTuple):
    values: Floats
    means: Floats
    sds: Floats  # 0 for a constant, whose values are then 0


class Scaled(NamedTuple):
    sample: Sample
    sd: Floats  # (outputs,): what each was divided by; 0 where it is constant
    spread: Floats  # (outputs,): the deviation under the sample's laws


def standardised(values: Floats) -> Standardised:
    """Of (runs, outputs)."""
    size = np.maximum(np.maximum(values.max(axis=0), -values.min(axis=0)), 1e-300)
    # Shift by a value of the output itself, which is exact, and scale before squaring.
    origin = values[len(values) // 2]
    values = values - origin
    values /= size
    mean, sd = values.mean(axis=0), values.std(axis=0)
    varies = sd > _ROUNDING
    values -= mean
    values *= varies / np.where(varies, sd, 1)
    return Standardised(values, origin + mean * size, sd * size * varies)


def scaled(sample: Sample, *, centre: bool, moves: Floats | float = 0) -> Scaled:
    """`moves` are added to the outputs, (rows, outputs)."""
    values, means, sd = standardised(sample.outputs[sample.done])
    unit = np.where(sd > 0, sd, np.inf)
    outputs = np.full(sample.outputs.shape, np.nan)
    outputs[sample.done] = values if centre else values + means / unit
    spread = sd
    if sample.weights is not None:
        varies = _weighted_sd(outputs, sample) > _ROUNDING
        outputs += moves / unit
        moved = _weighted_sd(outputs, sample)
        spread = np.where(varies & (moved > _FITS_ROUNDING), sd * moved, 0)
    scatter = sample.scatter and sample.scatter._replace(
        variances=sample.scatter.variances / unit / unit
    )
    reranked = None if sample.reranked is None else sample.reranked / unit
    return Scaled(replace(sample, outputs=outputs, scatter=scatter, reranked=reranked), sd, spread)


def _weighted_sd(outputs: Floats, sample: Sample) -> Floats:
    y, shares = outputs[sample.done], sample.shares[sample.done]
    return np.asarray(np.sqrt(shares @ (y - shares @ y) ** 2))


def pool_weights(pools: Mask, sd: Floats, spread: Floats, *, standardise: bool) -> Floats:
    """(outputs, pools): how much the variance of each scaled output counts in each pool."""
    weights = pools * (spread > 0)[:, None] * 1.0
    if standardise:
        return np.asarray(weights * (sd / np.where(spread > 0, spread, 1))[:, None] ** 2)
    largest = (weights * sd[:, None]).max(axis=0)
    return np.asarray((weights * sd[:, None] / np.where(largest > 0, largest, 1)) ** 2)
