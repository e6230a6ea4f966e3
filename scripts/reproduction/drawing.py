"""The kinds of plot that the papers use again and again."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sobolrep.arrays import Floats


def panels(columns: int, rows: int = 1, **subplot: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(max(3.7 * columns, 5.5), 3.2 * rows + 0.3), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, subplot_kw=subplot).ravel())


def log_curves(axes: Axes, data: pd.DataFrame, by: str, x: str, y: str) -> None:
    """The mean of `y` against `x`, one curve for each value of `by`."""
    for (name, rows), marker in zip(data.groupby(by, sort=False), "os^vD", strict=False):
        means = rows.groupby(x)[y].mean()
        axes.loglog(means.index, means, marker=marker, ms=4, label=name)
    axes.set(xlabel=x, ylabel=y)
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.legend(fontsize=8)


def boxes(
    axes: Axes,
    samples: Mapping[str, Sequence[Floats]],
    labels: Sequence[object],
    truth: Floats | None = None,
) -> None:
    """For each label, one box for each named series."""
    width, places = 0.8 / len(samples), np.arange(len(labels))
    for k, (name, series) in enumerate(samples.items()):
        colour = {"color": f"C{k}"}
        axes.boxplot(
            series,
            positions=places + (k + 0.5) * width - 0.4,
            widths=0.8 * width,
            manage_ticks=False,
            boxprops=colour,
            whiskerprops=colour,
            capprops=colour,
            medianprops=colour,
            flierprops={"ms": 1.5, "mec": f"C{k}"},
        )
        axes.plot([], [], label=name, **colour)
    if truth is not None:
        axes.hlines(
            np.broadcast_to(truth, len(labels)),
            places - 0.45,
            places + 0.45,
            "red",
            "dashed",
            lw=0.9,
        )
    axes.set_xticks(places, list(map(str, labels)), size=7)
    axes.legend(fontsize=7)


def tree_plane(axes: Axes, data: pd.DataFrame) -> None:
    """The spanning tree's mean edge against its deviation, for each design and size."""
    for (name, rows), marker in zip(data.groupby("design", sort=False), "os^vD", strict=False):
        means = rows.groupby("n")[["tree mean", "tree deviation"]].mean()
        axes.plot(
            means["tree mean"], means["tree deviation"], marker=marker, ms=4, lw=0.6, label=name
        )
    axes.set(xlabel="mean edge of the spanning tree", ylabel="deviation of its edges")
    axes.legend(fontsize=8)


def unit_square(axes: Axes, cells: int, title: str) -> None:
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title=title, xticks=[0, 1], yticks=[0, 1])
    for edge in np.arange(1, cells) / cells:
        axes.axhline(edge, color="0.75", lw=0.6)
        axes.axvline(edge, color="0.75", lw=0.6)
