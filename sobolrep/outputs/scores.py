"""How well simulated values s match observed ones o."""

from collections.abc import Callable

import numpy as np

from sobolrep.arrays import Floats

BEST = {"rmse": 0, "mae": 0, "bias": 0, "nse": 1, "kge": 1}


def nash_sutcliffe(s: Floats, o: Floats) -> float:
    """1 - mean (s - o)^2 / var o (Nash and Sutcliffe 1970)."""
    return float(1 - np.mean((s - o) ** 2) / o.var())


def kling_gupta(s: Floats, o: Floats) -> float:
    """1 less the distance of (correlation, sd s / sd o, mean s / mean o) from (1, 1, 1).

    Gupta et al. (2009). A flat simulation counts as uncorrelated.
    """
    correlation = np.corrcoef(s, o)[0, 1] if np.ptp(s) else 0
    parts = np.array([correlation, s.std() / o.std(), s.mean() / o.mean()])
    return float(1 - np.linalg.norm(parts - 1))


SCORES: dict[str, Callable[[Floats, Floats], float]] = {
    "rmse": lambda s, o: float(np.sqrt(np.mean((s - o) ** 2))),
    "mae": lambda s, o: float(np.mean(np.abs(s - o))),
    "bias": lambda s, o: float(np.mean(s - o)),
    "nse": nash_sutcliffe,
    "kge": kling_gupta,
}
