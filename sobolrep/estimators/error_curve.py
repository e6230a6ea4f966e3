"""How fast a study's error falls with its runs, N.

An interval reaches about sqrt(R / N), where R is the fit's held-out error. A second fit, to half
of the runs, shows how fast R falls. Noise keeps R as it is, and the error then falls as
1 / sqrt(N). On a smooth model, it falls about as 1 / N.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sobolrep.estimators.fitting import Fitter, Target
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Fitted, Sample
from sobolrep.estimators.workers import one_thread
from sobolrep.surrogates.protocol import FOLDS

_SLOWEST = 0.5  # that of pick-freeze
_FASTEST = 1.25  # few runs can show more, but it does not last


def error_rate(
    sample: Sample,
    targets: list[Target],
    fits: Mapping[int, Fitted],
    options: Options,
    seed: int,
    columns: list[int],
) -> float:
    """The power of 1 / N by which the error of these columns, of one target, falls."""
    if not fits:
        return _SLOWEST
    target = next(target for target in targets if columns[0] in target.columns)
    sample, fit = sample.origin or sample, fits[columns[0]]
    base_rows = np.unique(sample.design.base_row[sample.done])
    if len(base_rows) < 2 * FOLDS:
        return _SLOWEST
    is_early = sample.design.base_row < base_rows[len(base_rows) // 2]
    half = replace(sample, outputs=np.where(is_early[:, None], sample.outputs[:, :1], np.nan))
    with one_thread():
        fitter = Fitter(half, [target], options, seed)
        (surrogate,) = fitter.surrogates()

    # Both fits are judged on the same runs.
    steps = [fit.steps[column] for column in columns]
    y = target.values[fitter.runs][:, steps]
    size = np.ptp(y) or 1
    by_half = surrogate.steps(surrogate.held_out)[:, steps]
    by_all = np.column_stack([fit.output(fit.held_out[fitter.runs], column) for column in columns])
    before, now = (np.mean(((y - g) / size) ** 2) + 1e-20 for g in (by_half, by_all))
    return float(np.clip(_SLOWEST + np.log2(before / now) / 2, _SLOWEST, _FASTEST))


def runs_for(tolerance: float, error: float, runs: int, rate: float) -> int:
    """In all, to bring the error of `runs` runs down to the tolerance."""
    return int(runs * (error / tolerance) ** (1 / rate))
