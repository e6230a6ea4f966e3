"""Figures of the indices."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter

from sobolrep.arrays import Floats
from sobolrep.estimators.direction import Direction
from sobolrep.report.figures.series import SeriesAxis
from sobolrep.report.figures.style import (
    GREY,
    INK,
    PALE,
    WIDTH,
    ShownFigure,
    Style,
    legend,
    panels,
    short,
    wrapped,
)
from sobolrep.workflows.sensitivity.index_table import LEFT_OPEN

MOST_BARS = 20
MOST_PANELS = 6
MOST_CELLS = 14
_MOST_LINES = 6
_WHISKER: dict[str, Any] = {
    "lw": 1,
    "path_effects": [withStroke(linewidth=2.4, foreground="white")],
}
_TITLE_LETTERS = 72  # across all panels
_MARKER_AREAS = {"s": 1, "^": 0.5, "v": 0.5, "D": 1}  # of a marker of size 1


class _Sign(NamedTuple):
    text: str
    marker: str
    meaning: str


_SIGNS = {
    Direction.RISES: _Sign("\u25b2", "^", "raises the output"),
    Direction.FALLS: _Sign("\u25bc", "v", "lowers the output"),
    Direction.BOTH: _Sign("\u25c6", "D", "does both"),
}


def _reach(rows: pd.DataFrame) -> Floats:
    reach = [rows["estimate"] - rows["low"], rows["high"] - rows["estimate"]]
    return np.asarray(np.maximum(np.nan_to_num(reach), 0))


def overview(shares: pd.DataFrame, style: Style) -> Figure:
    """`shares` has a row for each output and factor, in the order to draw them."""
    outputs, names = (list(dict.fromkeys(shares[key])) for key in ("output", "factor"))
    colours = [style.colour(name) if name in style.ranked else PALE for name in names]
    titles = list(map(style.labels, outputs))
    tables = [
        shares[shares["output"] == output].set_index("factor").reindex(names) for output in outputs
    ]
    few = len(outputs) <= MOST_PANELS
    figure = ShownFigure((WIDTH, (0.8 if few else 1.5) + 0.22 * len(names)), layout="constrained")
    all_axes = figure.subplots(1, len(outputs) if few else 1, sharey=True, squeeze=False)[0]
    if few:
        for axes, rows in zip(all_axes, tables, strict=True):
            _shares_as_bars(axes, rows, colours)
        _set_titles(all_axes, titles)
    else:
        _shares_as_marks(all_axes[0], tables, colours, titles)
    all_axes[0].set_yticks(range(len(names)), [short(style.labels(name)) for name in names])
    all_axes[0].set_ylim(len(names) - 0.5, -0.5)
    present = set(shares["direction"])
    if key := [f"{sign.text} {sign.meaning}" for word, sign in _SIGNS.items() if word in present]:
        text = "\u2003".join(["On average, more of the input:", *key])  # SVG merges plain spaces
        figure.supxlabel(text, size=8, color=INK)
    return figure


def _set_titles(all_axes: Sequence[Axes], titles: list[str]) -> None:
    """A word is never broken, so a long one makes the type smaller."""
    room = _TITLE_LETTERS // len(titles)
    longest = max(len(word) for title in titles for word in title.split() or [""])
    scale = min(max(room / max(longest, 1), 0.6), 1)
    for axes, title in zip(all_axes, titles, strict=True):
        text = wrapped(title, int(room / scale), lines=3)
        axes.set_title(text, loc="left", weight="bold", size=9 * scale)


def _shares_as_bars(axes: Axes, rows: pd.DataFrame, colours: list[str]) -> None:
    widths, reach = rows["estimate"].fillna(0).clip(0, 1), _reach(rows)
    axes.barh(range(len(rows)), 1, 0.72, color="#f3f4f6")
    axes.barh(range(len(rows)), widths, 0.72, color=colours)
    ends = np.clip([widths - reach[0], widths + reach[1]], 0, 1)
    axes.hlines(range(len(rows)), *ends, color=INK, **_WHISKER)
    if rows["estimate"].isna().all():
        axes.text(0.5, (len(rows) - 1) / 2, "undefined", ha="center", va="center", color=GREY)
    else:
        for place, (row, end) in enumerate(zip(rows.itertuples(), ends[1], strict=True)):
            text = _share_in_words(row.estimate, end, row.direction)
            axes.annotate(text, (end, place), (3, -0.5), textcoords="offset points", va="center")
    axes.set(xlim=(0, 1.25), xticks=[])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _share_in_words(share: float, high: float, direction: Direction) -> str:
    if np.isnan(share):
        return "unclear"
    text = f"{min(share, 1):.0%}"
    if share < 0.005 or high < 0.01:  # 0% would sound surer than <1%
        text = f"<{max(math.ceil(100 * high), 1)}%"
    return f"{text} {_SIGNS[direction].text}" if direction in _SIGNS else text


def _shares_as_marks(
    axes: Axes, tables: list[pd.DataFrame], colours: list[str], titles: list[str]
) -> None:
    largest = min(15, 420 / len(tables)) ** 2
    for place, rows in enumerate(tables):
        areas = rows["estimate"].fillna(0).clip(0, 1) * largest
        for line, (area, direction) in enumerate(zip(areas, rows["direction"], strict=True)):
            marker = _SIGNS[direction].marker if direction in _SIGNS else "s"
            size = (area / _MARKER_AREAS[marker]) ** 0.5
            axes.plot(place, line, marker, ms=size, mew=0, color=colours[line])
    axes.set_xticks(range(len(titles)), [short(t, 20) for t in titles], rotation=45, ha="right")
    axes.grid(color="#eceef1")
    axes.set_axisbelow(True)


def shapley(rows: pd.DataFrame, factor_of: Mapping[str, str], style: Style) -> Figure:
    """`rows` are ranked already. An input has the colour of its factor."""
    rows = rows.head(MOST_BARS)
    figure, (axes,) = panels(1, 0.8 + 0.24 * len(rows))
    places, colours = range(len(rows)), [style.colour(factor_of[name]) for name in rows["factor"]]
    widths = rows["estimate"].fillna(0)
    axes.barh(places, widths, 0.6, xerr=_reach(rows), color=colours, error_kw=_WHISKER)
    axes.set_yticks(places, [short(style.labels(name)) for name in rows["factor"]])
    axes.set(xlabel="Shapley effect, as a share of the variance", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return figure


def ranked(first: pd.DataFrame, totals: pd.DataFrame, style: Style) -> Figure:
    """`first` is ranked already."""
    rows = first.head(MOST_BARS)
    figure, (axes,) = panels(1, 1 + 0.28 * len(rows))
    places, colours = np.arange(len(rows)), list(map(style.colour, rows["factor"]))
    widths = rows["estimate"].fillna(0)
    axes.barh(places - 0.12, widths, 0.5, xerr=_reach(rows), color=colours, error_kw=_WHISKER)
    handles: dict[str, Any] = {"alone (first order)": Patch(color=GREY)}
    totals = totals[~totals["note"].str.contains(LEFT_OPEN)]  # those are drawn as their bounds
    totals = totals.set_index("factor").reindex(rows["factor"])
    known = totals["estimate"].notna().to_numpy()
    if known.any():
        handles["with its interactions (total)"] = axes.errorbar(
            totals["estimate"], places + 0.29, xerr=_reach(totals), fmt="o", ms=3, lw=1, color=INK
        )
    if rows["total_upper_bound"][~known].notna().any():
        ends = rows["total_lower_bound"][~known], rows["total_upper_bound"][~known]
        axes.hlines(places[~known] + 0.29, *ends, color=INK, lw=1, ls=":")
        (handles["with its interactions (bounds on the total)"],) = axes.plot(
            np.concatenate(ends), np.tile(places[~known] + 0.29, 2), "|", color=INK
        )
    axes.set_yticks(places, [short(style.labels(name)) for name in rows["factor"]])
    axes.set(xlabel="share of the variance", ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.axvline(0, color=INK, lw=0.6)
    figure.legend(handles.values(), list(handles), loc="outside upper center", ncols=3)
    return figure


def interactions(pairs: pd.DataFrame, style: Style) -> Figure:
    """The factors of the strongest pairs. A number marks a pair that can be told from zero."""
    order = pairs.sort_values("estimate", ascending=False)
    names = list(dict.fromkeys(name for pair in order["factor"] for name in pair.split(":")))
    names = names[:MOST_CELLS]
    figure, (axes,) = panels(1, 1.9 + 0.27 * len(names))
    cells, largest = np.full((len(names), len(names)), np.nan), max(order["estimate"].max(), 0.02)
    for row in order.itertuples():
        if set(members := row.factor.split(":")) <= set(names):
            column, line = sorted(map(names.index, members))
            cells[line, column] = row.estimate
            if row.low > 0 and row.estimate >= 0.005:
                colour = "white" if row.estimate > 0.5 * largest else INK
                text = f"{row.estimate:.0%}"
                axes.text(column, line - 1, text, ha="center", va="center", color=colour, size=8)
    image = axes.imshow(cells[1:, :-1], cmap="Greys", vmin=-0.05 * largest, vmax=largest)
    labels = [short(style.labels(name), 24) for name in names]
    axes.set_xticks(range(len(names) - 1), labels[:-1], rotation=30, ha="right")
    axes.set_yticks(range(len(names) - 1), labels[1:])
    figure.set_figwidth(min(figure.get_figheight() + 2.5, WIDTH))
    figure.colorbar(image, label="share of the variance", shrink=0.8, format=PercentFormatter(1))
    return figure


def _curves(
    first: pd.DataFrame, factors: Sequence[str], marker: str, style: Style
) -> tuple[Figure, Axes]:
    """Along the column `place`."""
    figure, (axes,) = panels(1, 2.8)
    factors, dashes, lines = factors[:_MOST_LINES], cycle(("--", ":", "-.")), list[Line2D]()
    for factor in factors:
        rows, colour = first[first["factor"] == factor], style.colour(factor)
        dash = next(dashes) if colour == GREY else "-"
        lines += axes.plot(rows["place"], rows["estimate"], marker + dash, ms=3, color=colour)
        axes.fill_between(rows["place"], rows["low"], rows["high"], alpha=0.2, lw=0, color=colour)
    low, high = axes.get_ylim()
    axes.set(ylabel="share of the variance", ylim=(max(low, -0.1), min(high, 1.05)))
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure, lines, list(map(style.labels, factors)))
    return figure, axes


def convergence(first: pd.DataFrame, factors: Sequence[str], style: Style) -> Figure:
    figure, axes = _curves(first.assign(place=first["runs"]), factors, "o", style)
    sizes = sorted(set(first["runs"]))
    if len(sizes) > 6:
        sizes = [round(size) for size in np.geomspace(sizes[0], sizes[-1], 6)]
    axes.set(xscale="log", xlabel="runs")
    axes.minorticks_off()
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    return figure


def along_series(first: pd.DataFrame, axis: SeriesAxis, style: Style) -> Figure:
    """`first` has a column `place`. The factors shown are those that lead somewhere."""
    leading = first.groupby("factor")["estimate"].max().sort_values(ascending=False)
    figure, axes = _curves(first.sort_values("place"), list(leading.index), axis.marker, style)
    axis.label(axes)
    return figure
