"""`rank(...)` in formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import PICK_FREEZE, column, printed, ran, script, table, uniform, write_spec
from scipy import stats
from surrogate_helpers import use_only

import sobolrep
from sobolrep.spec.load import load_spec

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def shares_below(values):
    return (stats.rankdata(values, "min") - 1) / len(values)


def test_a_rank_is_the_share_of_runs_that_lie_lower(cli):
    formulas = {
        "typical": "rank(y)",
        "tied": "rank(round(3 * a))",
        "nested": "rank(abs(rank(y) - 0.45))",
        "of_other": "rank(-typical) > 0.5",
    }
    outputs = {"y": {}} | {name: {"formula": text} for name, text in formulas.items()}
    ran(cli, runs=30, model={"command": script("print(9000 ** (a * b))")}, outputs=outputs)
    assert "typical = " in cli("check", "spec.yaml").stdout
    found, a = table("study/outputs.csv"), table("study/design.csv")["a"]
    typical = shares_below(found["y"])
    expected = [
        typical,
        shares_below(np.floor(3 * a + 0.5)),
        shares_below(np.abs(typical - 0.45)),
        shares_below(-typical) > 0.5,
    ]
    np.testing.assert_allclose(found[list(formulas)].T, expected)


def test_runs_that_are_marked_as_failed_have_no_part_in_the_ranks(cli):
    """They would take up the lowest 30% of the ranks, and the upper half would hold 5 in 7."""
    outputs = {"y": {}, "upper": {"formula": "rank(y) >= 0.5"}}
    ran(cli, runs=200, model={"formula": "a + b - (a < 0.3) * (a + b + 9999)"}, outputs=outputs)
    options = ("--failed-value", -9999, "--max-failed", 0.5, "--format", "json")
    shown = json.loads(cli("estimate", "study", *PICK_FREEZE, *options).stdout)
    assert shown["statistics"]["upper"]["mean"]["estimate"] == pytest.approx(0.5)


def test_rank_is_refused_where_there_are_no_runs_to_compare_with(cli):
    for section in ({"derived": {"r": "rank(a)"}}, {"model": {"formula": "rank(a)"}}):
        assert "under `outputs`" in cli("check", write_spec(**section), code=2).stderr
    with pytest.warns(sobolrep.SobolrepWarning, match="`reduce` the vector first"):
        spec = {"inputs": {"a": uniform()}, "outputs": {"r": {"formula": "rank(y)"}}}
        sobolrep.analyze(spec, lambda x: np.outer(x.a, [1, 2]), "pick-freeze", runs=200, seed=0)
    assert load_spec({"inputs": {"rank": uniform()}, "derived": {"r": "2 * rank"}})


def test_the_warning_about_a_wild_run_prints_a_line_that_works(cli, monkeypatch):
    use_only(monkeypatch, "additive fit")
    spec = {"inputs": {"a": NORMAL, "b": NORMAL}, "model": {"formula": "exp(3 * a + b)"}}
    ran(cli, runs=100, **spec, outputs={"y": {}})
    line = cli("estimate", "study", "--format", "csv").stderr.split("`outputs`: ")[1].split("\n")[0]
    with Path("spec.yaml").open("a") as file:
        file.write(f"  {line}\n")
    again = cli("estimate", "study", "--format", "csv")
    assert "`outputs`: " not in again.stderr
    assert column(printed(again), output="y_rank")[0] > 0.7  # of 0.89, by the next test's formula


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_intervals_allow_for_the_runs_that_a_rank_is_among(monkeypatch):
    """Normal values with the correlation r have ranks with the correlation 6 asin(r / 2) / pi."""
    use_only(monkeypatch, "additive fit")
    spec = {"inputs": {"a": NORMAL, "b": NORMAL}, "outputs": {"r": {"formula": "rank(y)"}}}
    spec["design"] = {"method": "monte-carlo"}  # a hypercube's ranks are nearly exact
    truth, misses = 6 / np.pi * np.arcsin(np.array([0.36, 0.64]) / 2), []
    for seed in range(20):
        rows = sobolrep.analyze(spec, lambda x: 0.6 * x.a + 0.8 * x.b, runs=100, seed=seed).indices
        low, high = (column(rows, name=end, output="r") for end in ("low", "high"))
        misses.append(np.mean((truth < low) | (high < truth)))
        assert (high - low < 2 / 50**0.5).all()  # half as wide as pick-freeze's
    assert np.mean(misses) <= 0.05 + 2 * (0.05 * 0.95 / 20) ** 0.5
