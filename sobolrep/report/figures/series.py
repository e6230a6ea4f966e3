"""A vector or a series, drawn on its own axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sobolrep.arrays import Floats
from sobolrep.files.places import Day, Place
from sobolrep.report.figures.style import GREY, INK, PALE, legend, panels, short, wrapped

_MOST_MARKED = 30
_RUNS_DRAWN = 5


@dataclass(frozen=True)
class SeriesAxis:
    name: str
    places: Sequence[Place]

    @property
    def is_named(self) -> bool:
        return isinstance(self.places[0], str)

    @property
    def marker(self) -> str:
        return "o" if len(self.places) <= _MOST_MARKED else ""

    def positions(self, places: Sequence[Place]) -> Floats:
        """NaN for a place that does not belong on this axis."""
        if self.is_named:
            position = {name: k for k, name in enumerate(self.places)}
            return np.array([position.get(place, np.nan) for place in places])
        return np.array([np.nan if isinstance(place, str) else place for place in places])

    def label(self, axes: Axes) -> None:
        axes.set_xlabel(self.name)
        x = self.positions(self.places)
        if self.is_named:
            step = -(-len(x) // _MOST_MARKED)
            names = [short(str(name), 14) for name in self.places[::step]]
            axes.set_xticks(x[::step], names, rotation=45 if len(names) > 8 else 0)
        elif isinstance(self.places[0], Day):  # Matplotlib too counts days from 1970
            axes.xaxis_date()
        elif x.min() > 0 and x.max() > 100 * x.min() and np.median(x) < x.max() / 10:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=bool((x == x.round()).all())))


def spread(
    axis: SeriesAxis,
    runs: Floats,
    weights: Floats,
    observed: Sequence[tuple[Place, float]],
    title: str,
) -> Figure:
    """`runs` is (runs, places)."""
    figure, (axes,) = panels(1, 3)
    axes.use_sticky_edges = False
    x = axis.positions(axis.places)
    x, runs = np.sort(x), runs[:, np.argsort(x)]
    order = np.argsort(runs, axis=0)
    below = np.cumsum(weights[order], axis=0) / weights.sum()
    ordered = np.take_along_axis(runs, order, axis=0)
    low, lower, median, upper, high = (
        ordered[(below >= share).argmax(axis=0), np.arange(len(x))]
        for share in (0.05, 0.25, 0.5, 0.75, 0.95)
    )
    handles: dict[str, Any] = {}
    for name, ends, colour in (("90% of runs", (low, high), PALE), ("half", (lower, upper), GREY)):
        handles[name] = (
            axes.bar(x, ends[1] - ends[0], 0.5, ends[0], color=colour, alpha=0.55)
            if axis.is_named
            else axes.fill_between(x, *ends, color=colour, alpha=0.55, lw=0)
        )
    if not axis.is_named:
        some = np.random.default_rng(0).choice(len(runs), _RUNS_DRAWN, p=weights / weights.sum())
        handles["single runs"] = axes.plot(x, runs[some].T, color=INK, lw=0.4, alpha=0.5)[0]
    line = "_" if axis.is_named else f"{axis.marker}-"
    handles["median"] = axes.plot(x, median, line, ms=12 if axis.is_named else 3, color=INK)[0]
    if observed:
        places, values = zip(*observed, strict=True)
        limits = axes.get_xlim()
        (handles["observed"],) = axes.plot(
            axis.positions(places), values, "D", ms=4.5, mec="black", mfc="white"
        )
        axes.set_xlim(limits)
    axis.label(axes)
    axes.set_ylabel(wrapped(title))
    legend(figure, list(handles.values()), list(handles))
    return figure
