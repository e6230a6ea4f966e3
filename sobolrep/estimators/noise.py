"""Indices of a stochastic model, from each row's mean over its replicates.

Let s2 be the variance between replicates, n their number, and W the variance of the means. W holds
s2 / n of noise, and so does every total that pairs of means give. One run has the variance

    V = W - s2 / n + s2

Every index is put over V, a total loses s2 / n first, and the noise gets the share s2 / V. That
share includes any effect of the inputs on the size of the noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.estimators.sample import Draws, Sample, ratio


class NoiseSums(NamedTuple):
    """Variances, (1 + resamples, outputs)."""

    within: Floats
    left_in_means: Floats
    of_means: Floats


def noise_sums(sample: Sample, columns: slice, mean: Callable[[Mask, Floats], Floats]) -> NoiseSums:
    """`mean` resamples the mean of terms over some rows."""
    assert sample.scatter is not None
    counts, done = sample.scatter.counts, sample.done
    measured, y = done & (counts > 1), sample.outputs[done, columns]
    within = mean(measured, sample.scatter.variances[measured, columns])
    shares = sample.shares[done]
    return NoiseSums(
        within, within * (shares @ (1 / counts[done])), mean(done, (y - shares @ y) ** 2)
    )


def net_of_noise(
    draws: Draws, sums: NoiseSums, paired_totals: Mask, half_width: Callable[[Floats], Floats]
) -> Draws:
    """With the noise's share as one more index."""
    noise, left = (ratio(part, sums.of_means)[:, None] for part in sums[:2])
    scale = 1 / (1 - left + noise)
    values = np.concatenate([draws.estimate[None], draws.resampled])
    values = scale * np.concatenate([values - left * paired_totals[:, None], noise], axis=1)
    reach, margin = (np.zeros((2, *draws.estimate.shape)) + e for e in (draws.reach, draws.margin))
    # What a fit leaves unexplained could belong to any index, but for the part that is noise.
    reach[1] = np.hypot(reach[1], half_width(left[1:]) * (margin[1] > 0))
    margin[1] = np.maximum(margin[1] - left[0], 0)

    def scaled(errors: Floats) -> Floats:
        none = np.zeros_like(errors[..., :1, :])
        return np.asarray(np.concatenate([errors, none], axis=-2) * scale[0])

    explained = None if draws.explained is None else draws.explained * scale[0, 0]
    return Draws(
        values[0], values[1:], scaled(draws.extra_sd), explained, scaled(reach), scaled(margin)
    )
