"""Draw the manual's pictures into docs/images. The report's needs swmm-toolkit and Chromium."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import numpy as np
from benchmarks.models import GROUPS
from benchmarks.peer_errors import OURS, stored_errors
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from sobolrep.arrays import Ints
from sobolrep.report.figures.style import COLOURS, GREY, INK, RC

ROOT = Path(__file__).resolve().parents[1]
RUNS = (64, 128, 256, 1024)
_TOOLS = {
    "SALib Saltelli": "SALib, Saltelli's method",
    "SALib RBD-FAST": "SALib, RBD-FAST",
    "OpenTURNS": "OpenTURNS, polynomial chaos",
    "Gaussian process": "Gaussian process (our own code)",
    OURS: "sobolrep",
}


def errors(folder: Path) -> None:
    """From what `benchmark.py peers` and `benchmark.py accuracy --store` have kept."""
    figure = Figure((7.4, 3.5), layout="constrained")
    axes, cases = figure.subplots(), GROUPS["headline"]
    for (tool, label), colour, marker in zip(_TOOLS.items(), COLOURS[4::-1], "v^Dso", strict=True):
        stored = [[stored_errors(case.name, runs).get(tool) for case in cases] for runs in RUNS]
        medians = [np.median([error.rmse for error in row if error]) for row in stored]
        axes.plot(RUNS, medians, marker=marker, color=colour, label=label, lw=1.3 + (tool == OURS))
    axes.set(xscale="log", yscale="log", xlabel="runs of the simulator")
    axes.set_ylabel(f"error of first-order indices,\nmedian of {len(cases)} held-out simulators")
    axes.set_xticks(RUNS, [f"{runs:,}" for runs in RUNS])
    axes.xaxis.set_minor_locator(matplotlib.ticker.NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(axis="y", color="#e8eaed")
    figure.legend(loc="outside right upper")
    figure.savefig(folder / "errors.svg", metadata={"Date": None})


def pairing(folder: Path) -> None:
    """Two designs of four rows, which hold the same values of each input in another order."""
    a = np.array([[1, 4, 3], [3, 2, 9], [6, 9, 5], [8, 7, 1]])
    b = np.array([[6, 2, 1], [8, 4, 5], [1, 7, 9], [3, 9, 3]])
    figure = Figure((8.4, 2.1), layout="constrained")
    for column, axes in enumerate(figure.subplots(1, 3)):
        for name, rows, left in (("A", a, 0.0), ("B", b, 4.6)):
            _design(axes, name, rows, left, column)
        for row, value in enumerate(a[:, column]):
            partner = b[:, column].tolist().index(value)
            axes.plot([2.6, 4], [row, partner], color=COLOURS[column], lw=1.5)
        axes.set(xlim=(-1, 7.6), ylim=(3.7, -2.2))
        axes.set_title(f"Pairs that share x{column + 1}", weight="bold", color=COLOURS[column])
        axes.axis("off")
    figure.savefig(folder / "pairing.svg", metadata={"Date": None})


def _design(axes: Axes, name: str, rows: Ints, left: float, shared: int) -> None:
    axes.text(left + 1, -1.7, f"design {name}", ha="center", va="center", color=INK)
    for (row, column), value in np.ndenumerate(rows):
        face, ink = (COLOURS[shared], "white") if column == shared else ("#f0f1f3", INK)
        axes.add_patch(Rectangle((left + column - 0.48, row - 0.45), 0.96, 0.9, color=face, lw=0))
        axes.text(left + column, row, f"{value / 10}", ha="center", va="center", color=ink)
    for column in range(rows.shape[1]):
        axes.text(left + column, -0.9, f"x{column + 1}", ha="center", va="center", color=GREY)


def report(folder: Path) -> None:
    """The first screen of the tutorial's report."""
    with tempfile.TemporaryDirectory() as name:
        study, sobolrep = Path(name, "study"), [sys.executable, "-m", "sobolrep"]
        browser = ["chromium", "--headless", "--hide-scrollbars", f"--user-data-dir={name}/profile"]
        browser += ["--disable-background-networking"]
        if os.geteuid() == 0:
            browser.append("--no-sandbox")
        browser += ["--window-size=900,600", "--force-device-scale-factor=1.5"]
        for command in (
            [*sobolrep, "analyze", ROOT / "configs/swmm/spec.yaml", "-o", study],
            [*sobolrep, "report", study],
            [*browser, f"--screenshot={folder / 'report.png'}", (study / "report.html").as_uri()],
        ):
            subprocess.run(list(map(str, command)), check=True, capture_output=True)


PICTURES = {draw.__name__: draw for draw in (errors, pairing, report)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PICTURES, default=PICTURES)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs" / "images")
    arguments = parser.parse_args()
    arguments.output.mkdir(exist_ok=True)
    with matplotlib.rc_context(RC):
        for picture in arguments.only:
            PICTURES[picture](arguments.output.resolve())
