"""How much of what pick-freeze finds in the residuals is real.

Its estimates t are noisy, and the truth is usually near 0: a surrogate seldom misses a main effect.
But on a model too rough to fit, the residuals hold every effect. Each index is therefore the
posterior mean under a prior that allows both, and the factors are judged together:

    most likely:  every true t is 0
    or else:      each of d factors has one with chance k / d, exponential with mean share / k
"""

import numpy as np
from scipy import special

from sobolrep.arrays import Floats

_NONE_MISSED = 0.9  # the prior chance of the first case
_SHARES = (0.2, 0.5, 1.0)  # of the residuals' variance that missed effects may hold together


def posterior_mean(estimates: Floats, sd: Floats) -> Floats:
    """All are (factors, outputs), in shares of the residuals' variance."""
    count, sd = len(estimates), np.maximum(sd, 1e-6)
    actives = np.unique(np.geomspace(1, count, count.bit_length() + 1).round())
    chance = np.repeat(actives / count, len(_SHARES))[:, None, None]
    mean = (np.array(_SHARES) / actives[:, None]).reshape(-1, 1, 1)
    # Given an effect, its posterior is a normal law about z * sd, cut off at 0.
    z = estimates / sd - sd / mean
    log_mills = special.log_ndtr(z) + z**2 / 2 + np.log(2 * np.pi) / 2
    with_effect = np.log(chance * sd / mean) + log_mills  # over the likelihood with none
    either = np.logaddexp(with_effect, np.log(1 - chance + 1e-300))
    means = np.exp(with_effect - either) * sd * (z + np.exp(-log_mills))
    evidence = either.sum(axis=1) + np.log((1 - _NONE_MISSED) / len(chance))
    none = np.full((1, evidence.shape[1]), np.log(_NONE_MISSED))
    weights = special.softmax(np.vstack([none, evidence]), axis=0)[1:]
    return np.asarray((weights[:, None] * means).sum(axis=0))
