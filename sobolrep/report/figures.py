"""The report's figures. Each function draws one and knows nothing of HTML or files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sobolrep.arrays import Floats, Mask
from sobolrep.factors.marginals import Marginal
from sobolrep.study.calibration_files import Calibration

BLUE, ORANGE, GREY, RED = "#2166ac", "#e08214", "#9aa0a6", "#c0392b"
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.formatter.use_mathtext": False,
    "svg.hashsalt": "sobolrep",
}
MOST_BARS = 20
_MOST_CELLS = 14
_MOST_LINES = 6
_MOST_DOTS = 1500
_WIDTH = 7.6  # inches


def _short(name: str, most: int = 28) -> str:
    return name if len(name) <= most else name[: most - 1] + "\u2026"


def _panels(count: int, height: float, *, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3) if count != 4 else 2
    rows = -(-count // columns)
    figure = Figure(figsize=(_WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def _legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    figure.legend(
        handles,
        [_short(label) for label in labels],
        loc="outside upper center",
        ncols=min(len(labels), 6 if max(map(len, labels)) < 12 else 3),
    )


def _reach(rows: pd.DataFrame) -> Floats:
    return np.array(
        [(rows["estimate"] - rows["low"]).fillna(0), (rows["high"] - rows["estimate"]).fillna(0)]
    )


def ranked_indices(first: pd.DataFrame, totals: pd.DataFrame) -> Figure:
    """`first` is ranked already."""
    rows = first.head(MOST_BARS)
    figure, (axes,) = _panels(1, 1.1 + 0.26 * len(rows))
    places = np.arange(len(rows))
    handles: dict[str, Any] = {
        "first order": axes.barh(
            places - 0.12,
            rows["estimate"].fillna(0),
            0.5,
            xerr=_reach(rows),
            color=BLUE,
            error_kw={"lw": 1},
        )
    }
    totals = totals.set_index("factor").reindex(rows["factor"])
    known = totals["estimate"].notna().to_numpy()
    if known.any():
        handles["total"] = axes.errorbar(
            totals["estimate"], places + 0.27, xerr=_reach(totals), fmt="o", ms=4, color=ORANGE
        )
    if rows["total_upper_bound"][~known].notna().any():
        ends = rows["total_lower_bound"][~known], rows["total_upper_bound"][~known]
        axes.hlines(places[~known] + 0.27, *ends, color=ORANGE, lw=2)
        (handles["bounds on the total"],) = axes.plot(
            np.concatenate(ends), np.tile(places[~known] + 0.27, 2), "|", color=ORANGE, mew=1.5
        )
    axes.set_yticks(places, [_short(name) for name in rows["factor"]])
    axes.set(xlabel="share of the variance", ylim=(len(rows) - 0.4, -0.6))
    axes.axvline(0, color="black", lw=0.6)
    _legend(figure, list(handles.values()), list(handles))
    return figure


def interaction_map(pairs: pd.DataFrame) -> Figure:
    """The factors of the strongest pairs. A number marks a pair that can be told from zero."""
    ranked = pairs.sort_values("estimate", ascending=False)
    names = list(dict.fromkeys(name for label in ranked["factor"] for name in label.split(":")))[
        :_MOST_CELLS
    ]
    figure, (axes,) = _panels(1, 2.4 + 0.25 * len(names))
    cells, largest = np.full((len(names), len(names)), np.nan), max(ranked["estimate"].max(), 0.02)
    for row in ranked.itertuples():
        if set(members := row.factor.split(":")) <= set(names):
            column, line = sorted(map(names.index, members))
            cells[line, column] = row.estimate
            if row.low > 0 and row.estimate >= 0.005:
                colour = "white" if row.estimate > 0.6 * largest else "black"
                axes.text(
                    column,
                    line - 1,
                    f"{row.estimate:.2f}",
                    ha="center",
                    va="center",
                    color=colour,
                    size=8,
                )
    image = axes.imshow(cells[1:, :-1], cmap="Blues", vmin=0, vmax=largest)
    axes.set_xticks(
        range(len(names) - 1), [_short(name, 18) for name in names[:-1]], rotation=45, ha="right"
    )
    axes.set_yticks(range(len(names) - 1), [_short(name, 18) for name in names[1:]])
    figure.set_figwidth(min(figure.get_figheight() + 1.5, _WIDTH))
    figure.colorbar(image, ax=axes, label="interaction index", shrink=0.8)
    return figure


def _bins(marginal: Marginal, x: Floats, most: int) -> tuple[Floats, pd.Series]:
    """Each bin's place, and each run's bin."""
    distinct = np.unique(x)
    few = marginal.law.categories is not None or len(distinct) <= most
    bins = pd.Series(
        np.searchsorted(distinct, x) if few else np.searchsorted(np.sort(x), x) * most // len(x)
    )
    return pd.Series(x).groupby(bins).mean().to_numpy(), bins


def _label_input(axes: Axes, marginal: Marginal) -> None:
    axes.set_xlabel(_short(marginal.name))
    if (categories := marginal.law.categories) is not None and len(categories) <= 12:
        axes.set_xticks(
            range(len(categories)),
            [_short(str(c), 10) for c in categories],
            rotation=30 * (len(categories) > 4),
        )
    elif marginal.law.distribution == "loguniform":
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("{x:g}" if marginal.high < 5 * marginal.low else "")
    else:
        axes.locator_params(axis="x", nbins=4, integer=marginal.discrete)


def main_effects(inputs: Sequence[tuple[Marginal, Floats]], y: Floats, output: str) -> Figure:
    """The runs, and their mean in bins of each input with two standard errors."""
    figure, panels = _panels(len(inputs), 2.3, share_y=True)
    shown = np.random.default_rng(0).permutation(len(y))[:_MOST_DOTS]
    for axes, (marginal, x) in zip(panels, inputs, strict=True):
        places, bins = _bins(marginal, x, int(np.clip(len(y) // 40, 4, 20)))
        groups = pd.Series(y).groupby(bins)
        axes.plot(x[shown], y[shown], ".", ms=2, color=GREY, alpha=0.5, rasterized=True)
        style = "o" if marginal.law.categories is not None else "o-"
        axes.errorbar(
            places,
            groups.mean(),
            2 * groups.sem().fillna(0),
            fmt=style,
            ms=3,
            lw=1.3,
            color=BLUE,
            zorder=3,
        )
        _label_input(axes, marginal)
    figure.supylabel(_short(output), size=9)
    return figure


def distribution(y: Floats, output: str) -> Figure:
    figure, (axes,) = _panels(1, 2.1)
    axes.hist(y, bins=int(np.clip(len(y) ** 0.5, 8, 50)), color=BLUE)
    axes.set(xlabel=_short(output), ylabel="runs")
    return figure


def _curves(
    first: pd.DataFrame, along: str, factors: Sequence[str], marker: str
) -> tuple[Figure, Axes]:
    figure, (axes,) = _panels(1, 3)
    lines = []
    for factor in factors[:_MOST_LINES]:
        rows = first[first["factor"] == factor]
        lines += axes.plot(rows[along], rows["estimate"], marker=marker, ms=3)
        axes.fill_between(
            rows[along], rows["low"], rows["high"], alpha=0.18, lw=0, color=lines[-1].get_color()
        )
    low, high = axes.get_ylim()
    axes.set(ylabel="first-order index", xlabel=along, ylim=(max(low, -0.1), min(high, 1.05)))
    _legend(figure, lines, factors[:_MOST_LINES])
    return figure, axes


def convergence(first: pd.DataFrame, factors: Sequence[str]) -> Figure:
    figure, axes = _curves(first, "runs", factors, "o")
    sizes = sorted(set(first["runs"]))
    sizes = (
        sizes if len(sizes) <= 6 else [round(size) for size in np.geomspace(sizes[0], sizes[-1], 6)]
    )
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    return figure


def along_vector(first: pd.DataFrame, axis: str) -> Figure:
    """`first` has a `step` column. The factors shown are those that lead at some step."""
    leading = first.groupby("factor")["estimate"].max().sort_values(ascending=False)
    return _curves(first, axis, list(leading.index), "")[0]


def failures(inputs: Sequence[tuple[Marginal, Floats]], failed: Mask) -> Figure:
    figure, panels = _panels(len(inputs), 2.1, share_y=True)
    for axes, (marginal, x) in zip(panels, inputs, strict=True):
        places, bins = _bins(marginal, x, int(np.clip(len(x) // 25, 4, 20)))
        style = "o" if marginal.law.categories is not None else "o-"
        axes.plot(places, 100 * pd.Series(failed).groupby(bins).mean(), style, ms=3, color=RED)
        _label_input(axes, marginal)
    figure.supylabel("failed runs, %", size=9)
    return figure


def calibration_progress(result: Calibration) -> Figure:
    figure, (search, *checks) = _panels(3 if result.fit else 1, 2.5)
    objective = np.array(result.progress, dtype=float)
    runs, best = (
        np.arange(1, len(objective) + 1),
        np.fmax if result.goal.startswith("max") else np.fmin,
    )
    search.plot(runs, objective, ".", ms=3, color=GREY)
    search.step(runs, best.accumulate(objective), where="post", color=BLUE)
    search.set(xlabel="run", ylabel="objective")
    if np.nanmax(objective, initial=0) > 100 * np.nanmin(objective, initial=np.inf) > 0:
        search.set_yscale("log")
        search.yaxis.set_major_formatter("{x:g}")
    if fit := result.fit:
        checks[0].plot(fit.observed, fit.predicted, ".", ms=4, color=BLUE)
        checks[0].axline((fit.observed[0],) * 2, slope=1, color=GREY, lw=0.8)
        checks[0].set(xlabel="observed (fitted scale)", ylabel="predicted when left out")
        checks[1].plot(fit.predicted, fit.residuals, ".", ms=4, color=BLUE)
        checks[1].axhspan(-3, 3, color=GREY, alpha=0.15, lw=0)
        checks[1].set(xlabel="predicted", ylabel="standardised residual")
    return figure
