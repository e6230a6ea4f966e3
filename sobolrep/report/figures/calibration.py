"""The figure of a calibration."""

import numpy as np
from matplotlib.figure import Figure

from sobolrep.report.figures.style import GREY, INK, panels
from sobolrep.study.calibration_files import Calibration


def progress(result: Calibration) -> Figure:
    figure, (search, *checks) = panels(3 if result.fit else 1, 2.5)
    objective = np.array(result.progress, dtype=float)
    runs, best = (
        np.arange(1, len(objective) + 1),
        np.fmax if result.goal.startswith("max") else np.fmin,
    )
    search.plot(runs, objective, ".", ms=3, color=GREY)
    search.step(runs, best.accumulate(objective), where="post", color=INK)
    search.set(xlabel="run", ylabel="objective")
    if np.nanmax(objective, initial=0) > 100 * np.nanmin(objective, initial=np.inf) > 0:
        search.set_yscale("log")
        search.yaxis.set_major_formatter("{x:g}")
    if fit := result.fit:
        checks[0].plot(fit.observed, fit.predicted, ".", ms=4, color=INK)
        checks[0].axline((fit.observed[0],) * 2, slope=1, color=GREY, lw=0.8)
        checks[0].set(xlabel="observed (fitted scale)", ylabel="predicted when left out")
        checks[1].plot(fit.predicted, fit.residuals, ".", ms=4, color=INK)
        checks[1].axhspan(-3, 3, color=GREY, alpha=0.15, lw=0)
        checks[1].set(xlabel="predicted", ylabel="standardised residual")
    return figure
