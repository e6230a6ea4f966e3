"""The column `direction`. Each expected word follows from E[y | x], which is known here."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.directions import outcomes
from helpers import column, cube, printed, ran, uniform, write_spec

import sobolrep

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")


def directions(spec, model, estimator=None, runs=128, output=None, **options):
    table = sobolrep.analyze(spec, model, estimator, runs=runs, seed=0, jobs=1, **options).indices
    return list(column(table, name="direction", output=output))


@pytest.mark.parametrize(("estimator", "runs"), [("auto", 128), ("pick-freeze", 4000)])
def test_each_word_and_an_input_without_an_effect(estimator, runs):
    def model(x):
        return x.x1 - np.exp(x.x2) / 2 + 4 * (x.x3 - 0.5) ** 2

    assert directions({"inputs": cube(4)}, model, estimator, runs) == ["rises", "falls", "both", ""]


@pytest.mark.parametrize(("lowest", "word"), [(0.15, "rises"), (0.3, "both"), (0.85, "falls")])
def test_a_turn_counts_from_a_tenth_of_the_main_movement(lowest, word):
    """The parabola goes back by (0.15 / 0.85)^2 = 3%, or by (0.3 / 0.7)^2 = 18%."""
    assert directions({"inputs": cube(2)}, lambda x: (x.x1 - lowest) ** 2) == [word, ""]


def test_an_input_that_acts_only_with_another_has_no_direction():
    found = directions({"inputs": cube(3)}, lambda x: (x.x1 - 0.5) * (x.x2 - 0.5) + 0.1 * x.x3)
    assert found == ["", "", "rises"]


def test_only_one_input_with_an_order_has_a_direction():
    inputs = cube(2) | {
        "count": {"distribution": "integer", "low": 1, "high": 3},
        "size": {"distribution": "categorical", "values": [30, 10, 20]},
        "soil": {"distribution": "categorical", "values": ["clay", "sand"]},
    }

    def model(x):
        return x.x1 + x.x2 - x["count"] / 2 + x["size"] / 20 + (x.soil == "sand")

    spec = {"inputs": inputs, "groups": {"pair": ["x1", "x2"]}}
    assert directions(spec, model) == ["", "falls", "rises", ""]


def test_only_first_order_rows_have_one_and_it_is_the_last_column():
    table = sobolrep.analyze(
        {"inputs": cube(2)}, lambda x: x.x1 * x.x2, runs=64, seed=0, kinds="total,interaction"
    ).indices
    assert table.columns[-1] == "direction"
    assert table["direction"].tolist() == ["rises", "rises", "", "", ""]


def test_a_series_has_the_direction_that_its_steps_share():
    def model(x):
        return pd.DataFrame({f"q[{t}]": t * x.x1 + (2 - t) * x.x2 - x.x3 for t in (1, 2, 3)})

    spec, options = {"inputs": cube(3)}, {"estimator": "pick-freeze", "runs": 8000}
    assert directions(spec, model, output="q[3]", **options) == ["rises", "falls", "falls"]
    assert directions(spec, model, output="q", **options) == ["rises", "both", "falls"]
    assert directions(spec, model, output="(all)", **options) == ["", "", ""]


def test_runs_from_elsewhere_need_no_spec():
    x = np.random.default_rng(0).standard_normal((2000, 3))
    table = sobolrep.estimate(x, x[:, 0] ** 2 - 2 * x[:, 1]).indices
    assert list(column(table, name="direction")) == ["both", "falls", ""]


def test_under_other_laws_it_is_for_those_laws(cli):
    ran(cli, runs=200, model={"formula": "(a - 0.5)**2 + 0.1 * b"})
    own = printed(cli("estimate", "study", "--format", "csv"))
    laws = write_spec("laws.yaml", inputs={"a": uniform(0, 0.5), "b": uniform()})
    other = printed(cli("estimate", "study", "--spec", laws, "--format", "csv"))
    assert own["direction"].tolist() == ["both", "rises"]
    assert other["direction"].tolist() == ["falls", "rises"]
    assert list(other.columns[-2:]) == ["original_high", "direction"]


@pytest.mark.slow
def test_drawn_models_are_never_given_the_opposite_direction():
    """Scatter can hide a turn, so `both` may be missed; nothing else may be wrong."""
    found = [one for seed in range(15) for one in outcomes(seed, 1024, "pick-freeze")]
    assert all(one.given in ("", one.truth) for one in found if one.truth != "both")
    assert {one.given for one in found} == {"", "rises", "falls", "both"}


@pytest.mark.slow
def test_the_ripple_in_a_limits_fitted_effects_is_no_turn():
    """Each input only ever raises y, and so its chance of passing a limit."""
    spec = {"inputs": cube(6), "outputs": {"y": {}, "over": {"formula": "y > 1.6"}}}
    weights = np.array([1, 1, 0.1, 0.05, 0.04, 0.03])
    found = directions(spec, lambda x: x.to_numpy() @ weights, output="over")
    assert found[:2] == ["rises", "rises"]
    assert set(found) <= {"rises", ""}
