"""Which inputs, and which of their values, failed runs go with."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from sobolrep.arrays import Floats, Mask
from sobolrep.factors.marginals import Marginal

_FALSE_ALARMS = 0.01  # the chance of naming any input when failures are random
_CUTS = 40


@dataclass(frozen=True)
class FailureRegion:
    input: str
    condition: str
    failed: int  # of the runs that meet the condition
    runs: int
    rate_elsewhere: float
    log_p: float


def failure_regions(marginals: list[Marginal], values: Floats, failed: Mask) -> list[FailureRegion]:
    """For each input that failures depend on, its most telling range; the clearest first."""
    if failed.all() or not failed.any():
        return []
    found = []
    for marginal, column in zip(marginals, values.T, strict=True):
        conditions, inside, inside_failed = _candidates(marginal, column, failed)
        # A likelihood ratio ranks the ranges, and Fisher's exact test judges the best.
        cells = np.array(
            [
                inside_failed,
                inside - inside_failed,
                failed.sum() - inside_failed,
                (~failed).sum() - inside + inside_failed,
            ]
        )
        sizes = np.array([inside, len(failed) - inside])
        fit = special.xlogy(cells, cells).sum(axis=0) - special.xlogy(sizes, sizes).sum(axis=0)
        best = int(np.argmax(np.where(inside_failed > failed.mean() * inside, fit, -np.inf)))
        log_p = stats.hypergeom.logsf(
            inside_failed[best] - 1, len(failed), failed.sum(), inside[best]
        )
        if log_p + np.log(len(conditions) * len(marginals)) < np.log(_FALSE_ALARMS):
            elsewhere = cells[2, best] / max(sizes[1, best], 1)
            counts = int(inside_failed[best]), int(inside[best])
            found.append(
                FailureRegion(
                    marginal.name, conditions[best], *counts, float(elsewhere), float(log_p)
                )
            )
    return sorted(found, key=lambda region: region.log_p)


def _candidates(
    marginal: Marginal, column: Floats, failed: Mask
) -> tuple[list[str], Floats, Floats]:
    """Conditions on one input, and the numbers of runs and of failed runs that meet each."""
    name = marginal.name
    if marginal.law.categories is not None:
        codes, count = column.astype(int), len(marginal.law.categories)
        conditions = [f"{name} is {value}" for value in marginal.law.categories]
        return (
            conditions,
            np.bincount(codes, minlength=count) * 1.0,
            np.bincount(codes, failed, count) * 1.0,
        )
    everyone, failures = np.sort(column), np.sort(column[failed])
    cuts = np.unique(np.quantile(failures, np.linspace(0, 1, _CUTS), method="nearest"))
    ranges = [(low, high) for low in (-np.inf, *cuts) for high in (*cuts, np.inf) if low <= high]
    # On a tie the first wins, so one-sided ranges go first.
    ranges.sort(key=lambda ends: bool(np.isfinite(ends).all()))
    lows, highs = np.array(ranges).T
    conditions = [
        f"{name} <= {high:.4g}"
        if low == -np.inf
        else f"{name} >= {low:.4g}"
        if high == np.inf
        else f"{low:.4g} <= {name} <= {high:.4g}"
        for low, high in ranges
    ]
    inside, inside_failed = (
        np.searchsorted(s, highs, "right") - np.searchsorted(s, lows) for s in (everyone, failures)
    )
    return conditions, np.asarray(inside, float), np.asarray(inside_failed, float)
