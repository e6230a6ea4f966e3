"""How well simulated values s, (..., observations), match observed ones o."""

from collections.abc import Callable

import numpy as np

from sobolrep.arrays import Floats

BEST = {"rmse": 0, "mae": 0, "bias": 0, "nse": 1, "kge": 1}


def nash_sutcliffe(s: Floats, o: Floats) -> Floats:
    """1 - mean (s - o)^2 / var o (Nash and Sutcliffe 1970)."""
    return np.asarray(1 - np.mean((s - o) ** 2, axis=-1) / o.var())


def kling_gupta(s: Floats, o: Floats) -> Floats:
    """1 less the distance of (correlation, sd s / sd o, mean s / mean o) from (1, 1, 1).

    Gupta et al. (2009). A flat simulation counts as uncorrelated.
    """
    mean, sd = s.mean(axis=-1), s.std(axis=-1)
    covariance = np.mean((s - mean[..., None]) * (o - o.mean()), axis=-1)
    correlation = covariance / np.where(np.ptp(s, axis=-1) > 0, sd * o.std(), np.inf)
    parts = np.array([correlation, sd / o.std(), mean / o.mean()])
    return np.asarray(1 - np.linalg.norm(parts - 1, axis=0))


SCORES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "rmse": lambda s, o: np.sqrt(np.mean((s - o) ** 2, axis=-1)),
    "mae": lambda s, o: np.mean(np.abs(s - o), axis=-1),
    "bias": lambda s, o: np.mean(s - o, axis=-1),
    "nse": nash_sutcliffe,
    "kge": kling_gupta,
}
