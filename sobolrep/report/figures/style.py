"""What all figures share: sizes, colours and the way that things are named."""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sobolrep.arrays import Floats
from sobolrep.factors.marginals import Marginal
from sobolrep.report.labels import Labels

INK, GREY, PALE = "#30343b", "#8b9098", "#c9ccd1"
RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "date.converter": "concise",
    "legend.frameon": False,
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # the reader's fonts know more scripts than ours
    "svg.hashsalt": "sobolrep",
}
WIDTH = 8.4  # inches

# Paul Tol's "muted" scheme, which readers with any kind of colour blindness can tell apart.
COLOURS = (
    "#332288",
    "#cc6677",
    "#117733",
    "#88ccee",
    "#ddcc77",
    "#882255",
    "#44aa99",
    "#999933",
    "#aa4499",
)


@dataclass(frozen=True)
class Style:
    labels: Labels
    ranked: Sequence[str] = ()  # the factors, the one with most effect on any output first

    def colour(self, factor: str) -> str:
        """The same in every figure. Lesser factors share grey."""
        return dict(zip(self.ranked, COLOURS, strict=False)).get(factor, GREY)


class ShownFigure(Figure):
    """Jupyter shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


class Input(NamedTuple):
    marginal: Marginal
    factor: str
    values: Floats  # in each run


def wrapped(text: str, width: int = 30, lines: int = 2) -> str:
    """Lines break only between words."""
    whole_words = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
    if len(whole_words) > lines:
        last = whole_words[lines - 1]
        if len(last) + 2 > width:
            last = last.rpartition(" ")[0] or last
        whole_words[lines - 1 :] = [f"{last} \u2026"]
    return "\n".join(whole_words)


def short(text: str, most: int = 36) -> str:
    return text if len(text) <= most else text[: most - 1] + "\u2026"


def panels(count: int, height: float, *, share_y: bool = False) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3) if count != 4 else 4
    rows = -(-count // columns)
    figure = Figure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharey=share_y).ravel())
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    figure.legend(
        handles,
        [short(label) for label in labels],
        loc="outside upper center",
        ncols=min(len(labels), 90 // (min(max(map(len, labels)), 36) + 6)),
    )


def label_input(axis: Axis, marginal: Marginal, labels: Labels) -> None:
    axis.set_label_text(wrapped(labels.with_unit(marginal.name), 26))
    if (categories := marginal.law.categories) is not None and len(categories) <= 12:
        names = [short(str(category), 12) for category in categories]
        axis.set_ticks(range(len(names)), names, rotation=45 if sum(map(len, names)) > 20 else 0)
    elif marginal.law.distribution == "loguniform":
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("{x:g}" if marginal.high < 5 * marginal.low else "")
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=marginal.discrete))
