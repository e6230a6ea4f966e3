"""What if an input were known? It is held at one value, or given a very narrow law."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import column, printed, ran, uniform, write_spec
from surrogate_helpers import use_only

from sobolrep.estimators.borrowing import Borrowing

INPUTS = {name: uniform() for name in "abc"}
FREE = {name: uniform() for name in "bc"}


def under(cli, *options, code=0, **sections):
    return cli(
        "estimate", "study", "--spec", write_spec("known.yaml", **sections), *options, code=code
    )


@pytest.mark.parametrize(
    ("sections", "value"),
    [
        ({"inputs": FREE, "constants": {"a": 0.5}}, 0.5),
        ({"inputs": FREE, "constants": {"a": 1}}, 1),  # no run lies at the very end
        ({"inputs": FREE | {"a": uniform(0.24999, 0.25001)}}, 0.25),
    ],
)
def test_the_answer_is_that_of_the_model_at_that_value(cli, sections, value):
    ran(cli, runs=80, inputs=INPUTS, model={"formula": "9 * a + 4 * a * b + c"})
    result = under(cli, "--format", "json", "--kinds", "total", **sections)
    assert "depend on the fit" in result.stderr
    document, slope = json.loads(result.stdout), 4 * value
    shares = [0, slope**2 / (slope**2 + 1), 1 / (slope**2 + 1)]
    np.testing.assert_allclose(
        [row["estimate"] for row in document["indices"]], shares * 2, atol=2e-3
    )
    found = {name: ends["estimate"] for name, ends in document["statistics"]["y"].items()}
    centre = 9 * value + (slope + 1) / 2
    expected = {"mean": centre, "median": centre, "sd": ((slope**2 + 1) / 12) ** 0.5}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_a_held_input_has_no_share_and_the_report_says_what_it_is_held_at(cli):
    soil = {"a": {"distribution": "categorical", "values": [5, 3, 1]}}
    ran(cli, runs=120, inputs=soil | FREE, model={"formula": "a * b + c"})
    held = {"inputs": FREE, "constants": {"a": 3}}
    rows = printed(under(cli, "--format", "csv", "--kinds", "closed,shapley", **held))
    for kind, truth in (
        ("first", [0, 0.9, 0.1]),
        ("closed", [0.9, 0.1, 1]),
        ("shapley", [0, 0.9, 0.1]),
    ):
        np.testing.assert_allclose(column(rows, kind), truth, atol=2e-3)
    assert rows.loc[0, ["high", "note"]].tolist() == [0, "held at one value"]
    assert "can be fixed" not in under(cli, **held).stdout
    cli("report", "study", "--spec", "known.yaml")
    assert "a is held at 3, where the runs had" in Path("study/report-known.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("constants", "words"),
    [
        ({"a": 1.2, "n": 2}, "a is held at 1.2, but its runs go from"),
        ({"a": "wet", "n": 2}, "Give it a number"),
        ({"a": 0.5, "n": 2.5}, "a value that its distribution has"),
    ],
)
def test_a_value_that_the_runs_say_nothing_of_is_refused(cli, constants, words):
    whole = {"n": {"distribution": "integer", "low": 1, "high": 40}}
    ran(cli, runs=80, inputs=INPUTS | whole, model={"formula": "a + b + n"})
    assert words in under(cli, inputs=FREE, constants=constants, code=2).stderr


def test_holding_a_tied_input_says_that_the_others_do_not_follow(cli, monkeypatch):
    use_only(monkeypatch, "additive fit")
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    group = {"tied": {"inputs": ["a", "b"], "correlation": [[1, 0.3], [0.3, 1]]}}
    ran(cli, runs=200, inputs=dict.fromkeys("ab", normal), groups=group, model={"formula": "a + b"})
    said = under(cli, "--format", "csv", inputs={"b": normal}, constants={"a": 0}).stderr
    assert "does not change the distribution of b" in said


def test_the_interval_of_a_mean_allows_for_what_the_fit_misses_at_that_value(cli, monkeypatch):
    """The fit cannot follow the wave, whose crest is at the value. 30 runs average it away."""
    use_only(monkeypatch, "additive fit")
    ran(cli, runs=600, inputs=INPUTS, model={"formula": "b + c + cos(1000 * (a - 0.5)) / 4"})
    document = json.loads(under(cli, "--format", "json", inputs=FREE, constants={"a": 0.5}).stdout)
    mean = document["statistics"]["y"]["mean"]
    assert mean["estimate"] + 0.1 < 1.25 < mean["high"]


def test_borrowed_runs_err_by_what_neighbours_have_in_common():
    """Each of 2,000 pairs shares a part of variance 4, beside its own of variance 1."""
    rng = np.random.default_rng(0)
    terms = 2 * np.repeat(rng.normal(size=2000), 2) + rng.normal(size=4000)
    borrowing = Borrowing(0.25, [0], np.arange(4000) ^ 1)
    sd = borrowing.sd(terms[:, None], np.full(4000, 1 / 4000))
    assert sd**2 / 0.25 == pytest.approx(4, abs=4 * 41**0.5 / 2000**0.5)


def test_an_output_that_only_the_held_input_drives_is_constant_at_its_value_there(cli):
    ran(cli, runs=80, inputs=INPUTS, model={"formula": "9 * a"})
    assert "By the fit, it is 4.5 under" in under(cli, inputs=FREE, constants={"a": 0.5}).stdout
