"""Figures of the runs, and of the fit to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.factors.marginals import Marginal
from sobolrep.report.figures.style import (
    GREY,
    INK,
    PALE,
    Input,
    Style,
    label_input,
    panels,
    wrapped,
)
from sobolrep.surrogates.effects import MeanEffect

_MOST_DOTS = 1500


class RunValues(NamedTuple):
    """Of one output, in each run."""

    title: str
    y: Floats
    weights: Floats

    @property
    def shown(self) -> Ints:
        """A fair sample of the runs, even under other laws than they followed."""
        rng = np.random.default_rng(0)
        kept = rng.random(len(self.y)) * self.weights.max() <= self.weights
        return rng.permutation(np.flatnonzero(kept))[:_MOST_DOTS]


def _binned(item: Input, most: int) -> tuple[Floats, pd.Series]:
    """Each bin's place, and each run's bin."""
    x, distinct = item.values, np.unique(item.values)
    few = item.marginal.law.categories is not None or len(distinct) <= most
    bins = pd.Series(
        np.searchsorted(distinct, x) if few else np.searchsorted(np.sort(x), x) * most // len(x)
    )
    return pd.Series(x).groupby(bins).mean().to_numpy(), bins


def _line(marginal: Marginal) -> str:
    return "" if marginal.law.categories is not None else "-"


def effects(
    inputs: Sequence[Input],
    values: RunValues,
    curves: Sequence[MeanEffect],
    style: Style,
    *,
    binned: bool,
) -> Figure:
    """The runs; the fit's `curves`, if any; and with `binned`, means with two standard errors."""
    figure, all_axes = panels(len(inputs), 2.4, share_y=True)
    shown, y = values.shown, values.y
    for position, (axes, item) in enumerate(zip(all_axes, inputs, strict=True)):
        colour, line = style.colour(item.factor), _line(item.marginal)
        colour = INK if colour == GREY else colour
        jitter = 0 if line else np.random.default_rng(0).uniform(-0.2, 0.2, len(shown))
        axes.plot(item.values[shown] + jitter, y[shown], ".", ms=2.5, color=PALE, rasterized=True)
        if curves:
            (places,), means = curves[position]
            axes.plot(places, means, line or "_", ms=24, lw=2.2, mew=2.2, color=colour)
        if binned:
            places, bins = _binned(item, int(np.clip(len(y) // 40, 4, 20)))
            groups = pd.Series(y).groupby(bins)
            errors, marks = 2 * groups.sem().fillna(0), "o" if curves else f"o{line}"
            axes.errorbar(places, groups.mean(), errors, fmt=marks, ms=3, lw=1, color=colour)
        label_input(axes.xaxis, item.marginal, style.labels)
    figure.supylabel(wrapped(values.title), size=9, ma="center")
    return figure


def pair_map(pair: Sequence[Input], effect: MeanEffect, title: str, style: Style) -> Figure:
    figure, (axes,) = panels(1, 3.2)
    figure.set_figwidth(5.2)
    if all(item.marginal.continuous for item in pair):
        image = axes.contourf(*effect.places, effect.means.T, 12, cmap="cividis")
    else:
        image = axes.pcolormesh(*effect.places, effect.means.T, cmap="cividis")  # type: ignore[assignment]
    figure.colorbar(image, label=wrapped(title))
    for axis, item in zip((axes.xaxis, axes.yaxis), pair, strict=True):
        label_input(axis, item.marginal, style.labels)
    return figure


def distribution(values: RunValues) -> Figure:
    figure, (axes,) = panels(1, 1.9)
    y, weights = (array[values.weights > 0] for array in (values.y, values.weights))
    bins = int(np.clip(len(y) ** 0.5, 8, 50))
    axes.hist(y, bins, weights=100 * weights / weights.sum(), color=GREY, ec="white", lw=0.5)
    axes.set(xlabel=wrapped(values.title, 90), ylabel="% of runs")
    return figure


def predictions(values: RunValues, predicted: Floats) -> Figure:
    figure, (axes,) = panels(1, 3.1)
    figure.set_figwidth(3.6)
    shown = values.shown
    axes.axline((values.y[shown[0]],) * 2, slope=1, color=PALE, lw=1)
    axes.plot(values.y[shown], predicted[shown], ".", ms=2.5, color=INK, rasterized=True)
    ends = *axes.get_xlim(), *axes.get_ylim()
    axes.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)))
    axes.locator_params(nbins=5)
    axes.set(xlabel=wrapped(f"{values.title}, as run", 40), ylabel="as predicted")
    return figure


def failures(inputs: Sequence[Input], failed: Mask, style: Style) -> Figure:
    figure, all_axes = panels(len(inputs), 2.1, share_y=True)
    for axes, item in zip(all_axes, inputs, strict=True):
        places, bins = _binned(item, int(np.clip(len(failed) // 25, 4, 20)))
        shares, marks = pd.Series(failed).groupby(bins).mean(), "o" + _line(item.marginal)
        axes.plot(places, 100 * shares, marks, ms=3, color=style.colour(item.factor))
        label_input(axes.xaxis, item.marginal, style.labels)
    figure.supylabel("failed runs, %", size=9)
    return figure
