"""What a reader of the report is told, and what is kept from them."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import PICK_FREEZE, cube, table, uniform, write_spec

from sobolrep.errors import Message
from sobolrep.report.definitions import definition
from sobolrep.report.figures.style import wrapped
from sobolrep.report.labels import Labels
from sobolrep.report.phrases import for_readers
from sobolrep.spec.schema import Output, Spec

DESCRIBED = {
    "title": "A pump",
    "inputs": {"a": uniform(label="Inflow", unit="l/s"), "b": uniform(label="Depth", unit="m")},
}
UNLIKE = {"power": {"label": "Power", "unit": "kW"}, "head": {"label": "Head", "unit": "ft"}}


def text_of(page):
    page = re.sub(r"(?s)<style>.*</style>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def reported(cli, outputs_of, *options, runs=60, **sections):
    """The words of the first screen, and of the whole page."""
    cli("design", write_spec(runs=runs, **sections), "-o", "study")
    rows = table("study/design.csv")
    pd.DataFrame(outputs_of(rows), index=rows.index).to_csv("y.csv")
    cli("report", "study", "--outputs", "y.csv", *options)
    page = Path("study/report.html").read_text("utf-8")
    return text_of(re.search(r"(?s)<header>.*</header>", page)[0]), text_of(page)


def drawn(name):
    (path,) = Path("study/figures").glob(f"*-{name}.svg")
    return path.read_text("utf-8")


@pytest.mark.slow
def test_unlike_outputs_are_told_apart_by_their_labels_and_colours(cli):
    """Power has the variances 4 : 1 from a and b, and head 1 : 9."""
    first, whole = reported(
        cli,
        lambda x: {"power": 1000 * (2 * x.a + x.b), "head": x.a + 3 * x.b},
        *("--figures", "svg"),
        runs=100,
        outputs=UNLIKE,
        **DESCRIBED,
    )
    assert first.startswith("A pump")
    assert re.search(r"Power Mean 1,500 kW;[^%]*Driven by Inflow \(80%\) and Depth \(20%\)", first)
    assert re.search(r"Head Mean 2.0 ft;[^%]*Driven by Depth \(90%\) and Inflow \(10%\)", first)
    assert not re.search(r"\(all\)|swamps|`|--[a-z]|doubt", whole)
    assert all(
        f">{text}<" in drawn("power-main-effects") for text in ("Inflow (l/s)", "Power (kW)")
    )
    power, head = (
        re.findall(r"fill: (#(?:332288|cc6677))", drawn(f"{name}-indices")) for name in UNLIKE
    )
    assert power == head[::-1] != head  # the bars are ranked, and each factor keeps its colour
    estimate = ("estimate", "study", "--outputs", "y.csv")
    shown = cli(*estimate).stdout
    assert "Output power: Power (kW)" in shown
    assert "(all)" not in shown
    assert "Output (all)" in cli(*estimate, "--standardise").stdout
    assert "swamps" in cli(*estimate, "--format", "csv").stderr


@pytest.mark.slow
def test_doubts_and_poor_fits_are_on_the_first_screen_without_advice(cli):
    """Half of head's variance is noise."""
    noise = np.random.default_rng(0).random(200)
    first, whole = reported(
        cli,
        lambda x: {"power": np.where(x.a > 0.95, -999, x.b), "head": x.a + noise},
        runs=200,
        outputs=UNLIKE,
        **DESCRIBED,
    )
    assert "Power: 10 of 200 runs give exactly -999" in first
    assert re.search(r"explains too little of the variance of .*Head \([3-6]\d%\)", first)
    assert not re.search(r"`|--[a-z]|Can be fixed", whole)
    assert re.search(r"known to within \d+ percentage points for Head, as far as", first)


@pytest.mark.slow
def test_inputs_that_can_each_be_fixed_are_also_counted_together(cli):
    """Eight inputs have 0.0064 each of the variance 1.0512, and 4.9% together."""
    first, _ = reported(
        cli, lambda x: {"y": x.to_numpy() @ [1, *[0.08] * 8]}, runs=100, inputs=cube(9)
    )
    assert "each under 1% of the variance of the output" in first
    assert "together up to 5%" in first


@pytest.mark.slow
def test_a_series_is_drawn_on_its_axis_with_its_observations(cli):
    observed = {"values": [1, 70], "at": [0, 100]}
    _, whole = reported(
        cli,
        lambda x: {f"flow[hour={t}]": t * x.a + x.b for t in (0, 10, 100)},
        *("--figures", "svg", *PICK_FREEZE),
        outputs={"flow": {"unit": "l/s"}, "miss": {"compare": "flow", "observed": observed}},
    )
    for text in ("hour", "flow (l/s)", "observed", "60"):
        assert f">{text}<" in drawn("flow-series")
    assert ">hour<" in drawn("flow-steps")
    assert "miss is the root mean square error of flow against 2 observations." in whole


def test_many_outputs_get_a_line_each(cli):
    cli("design", write_spec(runs=60), "-o", "study")
    x = table("study/design.csv")
    pd.DataFrame({f"y{k}": 10**k * (x.b if k else x.a) for k in range(9)}).to_csv("y.csv")
    shown = cli("estimate", "study", "--outputs", "y.csv").stdout
    assert re.search(
        r"y0 +0.50+ +\u00b11 point +a \(100%, rises\)\s+y1 +5.0+ .* b \(100%, rises\)", shown
    )
    assert "(all)" not in shown


@pytest.mark.slow
def test_runs_from_elsewhere_and_other_laws_have_reports(cli):
    """With b cut to half its range, a + 2 b has equal variances from both."""
    x = pd.DataFrame(np.random.default_rng(0).random((150, 2)), columns=["a", "b"])
    x.assign(y=x.a + 2 * x.b).to_csv("runs.csv", index=False)
    inputs = DESCRIBED["inputs"] | {"b": uniform(0.25, 0.75, label="Depth")}
    cli("report", "--design", "runs.csv", "--spec", write_spec(title="Narrower", inputs=inputs))
    text = text_of(Path("report.html").read_text("utf-8"))
    for expected in ("Narrower", "Inflow (50%)", "Depth (50%)", "150 independent rows"):
        assert expected in text
    assert "replicated" not in text


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"regex": r"^peak\s*=\s*(\S+)"}, "the number after “peak” in what the model prints"),
        (
            {"file": "t.xml", "xpath": "//trip/@loss", "reduce": "p95"},
            "the 95% quantile of each trip's loss in t.xml",
        ),
        (
            {"file": "a.log", "column": "P", "where": {"Step": {"min": 3}}, "reduce": "max"},
            "the maximum of column P in a.log, where Step is at least 3",
        ),
    ],
)
def test_outputs_are_defined_in_words(keys, expected):
    spec = Spec(outputs={"y": Output.model_validate(keys)})
    assert definition("y", spec, Labels()) == [f"y is {expected}."]


def test_advice_goes_and_facts_stay():
    told = Message("`a` failed 3.5 times. Use of it may be biased.", "Raise the limit.")
    assert for_readers(told) == "a failed 3.5 times. Use of it may be biased."


@pytest.mark.slow
def test_the_first_screen_gives_each_outputs_spread_and_a_flags_chance(cli):
    """Head is uniform on 0 to 40, and is above 30 a quarter of the time."""
    outputs = {"head": {"unit": "m"}, "high": {"formula": "head > 30"}}
    first, _ = reported(cli, lambda x: {"head": 40 * x.a}, runs=200, outputs=outputs)
    assert "Mean 20 m; 2 to 38 in 9 cases of 10." in first
    low, high = re.search(r"Its chance is [\d.]+% \(([\d.]+) to ([\d.]+)%\)", first).groups()
    assert float(low) <= 25 <= float(high) < 30


@pytest.mark.slow
def test_a_series_that_starts_from_a_fixed_value_is_no_reason_for_doubt(cli):
    first, _ = reported(cli, lambda x: {"q[0]": 0 * x.a, "q[1]": x.a + x.b}, runs=100)
    assert "doubt" not in first


@pytest.mark.slow
def test_ties_and_changed_laws_are_spelt_out(cli):
    tied = {"g": {"inputs": ["a", "b"], "correlation": [[1, -0.6], [-0.6, 1]]}}
    inputs = DESCRIBED["inputs"] | {"c": uniform()}
    write_spec("other.yaml", inputs=inputs | {"c": uniform(0, 0.5)}, groups=tied)
    options = ("--spec", "other.yaml", "--kinds", "shapley", "-o", "study/report.html")
    first, whole = reported(
        cli, lambda x: {"y": x.a + x.c}, *options, runs=120, inputs=inputs, groups=tied
    )
    assert "c is uniform (low 0, high 0.5), where the runs had uniform (low 0, high 1)." in first
    assert "g contains Inflow, Depth." in first
    assert "Shapley effects, from the fit: Inflow (" in first
    assert "Inflow with Depth, -0.6." in whole
    assert "tied to other inputs: Inflow, Depth." in whole


@pytest.mark.slow
def test_a_noisy_output_does_not_spoil_the_accuracy_of_an_exact_one(cli):
    noise = np.random.default_rng(0).random(200)
    first, _ = reported(
        cli,
        lambda x: {"power": 2 * x.a - x.b, "head": x.a + noise / 3},
        *("--figures", "svg"),
        runs=200,
        outputs=UNLIKE,
        **DESCRIBED,
    )
    assert re.search(
        r"within 1 percentage point for Power; to within \d+ \w+ points for Head", first
    )
    assert "more Inflow raises Power; more Depth lowers it." in first
    assert ">80% \u25b2<" in drawn("overview")
    assert ">20% \u25bc<" in drawn("overview")


@pytest.mark.slow
def test_an_axis_can_be_named_after_the_runs_and_shapley_effects_are_drawn(cli):
    def flows(x):
        return {f"flow[t={t}]": x.a * t + x.b for t in (1, 2, 3)}

    reported(cli, flows, outputs={"flow": {"column": "q", "along": "t"}})
    axis = {"label": "Time since rain", "unit": "h"}
    write_spec(runs=60, outputs={"flow": {"column": "q", "along": "t", "axis": axis}})
    shown = cli("report", "study", "--outputs", "y.csv", "--kinds", "shapley", "--figures", "svg")
    assert "changed" not in shown.stderr
    assert ">Time since rain (h)<" in drawn("flow-series")
    assert ">Shapley effect, as a share of the variance<" in drawn("flow-shapley")


@pytest.mark.parametrize("width", [5, 12, 30])
def test_a_heading_is_broken_only_between_words(width):
    title = "Gesamtabflussvolumen of the north-western catchment"
    assert set(wrapped(title, width, lines=3).split()) <= {*title.split(), "\u2026"}
