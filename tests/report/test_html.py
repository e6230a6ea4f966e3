"""The HTML report, in a real browser, and names that try to be more than text."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cube, needs, start, table, uniform, write_spec

NAMES = ["=1+1", "<script>alert(1)</script>", "[bold]b", "50%_$x$"]
PROBE = """<script>onload = () => document.title = JSON.stringify([
    [...document.images].filter(image => image.naturalWidth > 0).length, document.images.length,
    document.scripts.length, document.documentElement.scrollWidth <= innerWidth,
    document.querySelector("header").getBoundingClientRect().bottom])
</script>"""


def in_browser(path):
    """Images drawn, images in all, scripts besides our probe, whether it fits, and where the
    answer ends.
    """
    needs("chromium")
    Path("probed.html").write_text(Path(path).read_text("utf-8") + PROBE, "utf-8")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    flags += [
        "--user-data-dir=profile",
        "--window-size=1000,800",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    page = subprocess.run(
        ["chromium", *flags, "--dump-dom", Path("probed.html").absolute().as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    drawn, images, scripts, fits, height = json.loads(re.search(r"<title>(.*?)</title>", page)[1])
    return drawn, images, scripts - 1, fits, height


@pytest.mark.slow
def test_a_report_is_whole_and_self_contained(cli):
    """The variances are 4/12 from x1, 9/12 from x2, and 3/12 from x1 and x3 together."""
    model = {"formula": "2 * x1 + 3 * x2 + 6 * (x1 - 0.5) * (x3 - 0.5)"}
    for runs in (200, 400):  # the picture of convergence needs a study that grew
        cli("analyze", write_spec(runs=runs, inputs=cube(3), order=2, model=model), "-o", "study")
    written = cli(
        "report", "study", "--figures", "svg", "png", "pdf", "--tables", "markdown", "latex"
    ).stdout.split()
    page = Path("study/report.html").read_text("utf-8")
    for expected in (
        "x2 (56%), x1 (25%)",
        "x1:x3 (19%)",
        "Main effects",
        "the pair that interacts most",
        "against its prediction",
        "Convergence",
        "distribution of y",
        "the seed 1",
        "sobolrep 0.",
        "Mara",
    ):
        assert expected in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert in_browser("study/report.html")[:4] == (8, 8, 0, True)
    starts = {
        ".svg": b"<?xml",
        ".png": b"\x89PNG",
        ".pdf": b"%PDF",
        ".md": b"| ",
        ".tex": b"\\begin{tabular}",
    }
    assert {Path(name).suffix for name in written[1:]} == set(starts)
    assert all(
        Path(name).read_bytes().startswith(starts[Path(name).suffix]) for name in written[1:]
    )
    assert "| x2 | 0.5625 |" in Path("study/tables/2-y-first.md").read_text()


@pytest.mark.slow
def test_a_hundred_factors_stay_readable(cli):
    formula = " + ".join(f"{0.9**i:.5f} * x{i}" for i in range(1, 101))
    cli(
        "analyze",
        write_spec(runs=300, inputs=cube(100), model={"formula": formula}),
        "-o",
        "study",
        "--estimator",
        "pick-freeze",
    )
    cli("report", "study", "--estimator", "pick-freeze")
    drawn, images, _, fits, height = in_browser("study/report.html")
    assert (drawn, fits) == (images, True)
    assert height < 800  # one screen
    assert "The largest 20 of 100" in Path("study/report.html").read_text("utf-8")


def test_vectors_failures_and_calibration_have_their_sections(cli):
    cli("design", write_spec(runs=200), "-o", "vector")
    rows = table("vector/design.csv")
    series = pd.DataFrame({f"flow[{t}]": t * rows["a"] + rows["b"] for t in range(1, 13)})
    series.mask(rows["b"] > 0.96).to_csv("flows.csv")
    cli("report", "vector", "--outputs", "flows.csv", "-o", "vector.html")
    page = Path("vector.html").read_text("utf-8")
    assert "pool its 12 points" in page
    assert "Failures go with b &gt;= 0.96" in page
    spec = write_spec(
        design={"seed": 0},
        model={"formula": "a^2 + b"},
        calibrate={"minimize": "y", "select": ["a"], "max_runs": 9},
    )
    cli("calibrate", spec, "-o", "study")
    cli("report", "study")
    assert "It went from 0.75 to 0.5" in Path("study/report.html").read_text("utf-8")


def test_names_stay_text_everywhere(cli):
    cli("design", write_spec(runs=120, inputs=dict.fromkeys(NAMES, uniform())), "-o", "study")
    rows = table("study/design.csv")
    assert list(rows) == ["'=1+1", *NAMES[1:]]
    rows.assign(**{"@out": rows.to_numpy() @ np.arange(1, 5)}).to_csv("y.csv")
    shown = cli("estimate", "study", "--outputs", "y.csv").stdout
    assert all(name in shown for name in NAMES)
    for name in ("indices", "history"):
        assert pd.read_csv(f"study/{name}.csv").loc[0, ["output", "factor"]].tolist() == [
            "'@out",
            "'=1+1",
        ]
    cli("report", "study", "--tables", "markdown", "latex")
    assert in_browser("study/report.html")[2] == 0
    assert "&lt;script&gt;" in Path("study/report.html").read_text("utf-8")
    assert r"50\%\_\$x\$" in Path("study/tables/2-out-first.tex").read_text()
    assert r"&lt;script>alert(1)&lt;/script> |" in Path("study/tables/2-out-first.md").read_text()


@pytest.mark.slow
def test_a_backend_that_jupyter_hands_down_is_ignored(cli):
    cli("analyze", write_spec(model={"formula": "a + b"}), "-o", "study")
    job = start("report", "study", env=os.environ | {"MPLBACKEND": "not_installed_here"})
    assert job.wait(60) == 0, job.stderr.read()
