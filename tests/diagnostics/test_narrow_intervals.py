"""Warnings where intervals are known to be too narrow, and none where they are sound."""

import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import cube
from surrogate_helpers import use_families

import sobolrep
from sobolrep.surrogates.additive import additive


@pytest.fixture(autouse=True)
def additive_only(monkeypatch):
    use_families(monkeypatch, additive=additive)


def told(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return " ".join(str(warning.message) for warning in caught)


def of_study(model, runs=400, estimator="auto", **spec):
    return told(sobolrep.analyze, {"inputs": cube(3)} | spec, model, estimator, runs=runs, seed=0)


def plane(x):
    return x.x1 + x.x2


def test_a_sound_study_draws_none():
    assert not of_study(lambda x: np.exp(2 * x.x1) * (1 + x.x2))


def test_fifty_independent_rows_are_enough():
    x = pd.DataFrame(np.random.default_rng(0).random((50, 2)), columns=["x1", "x2"])
    assert "too narrow" not in told(sobolrep.estimate, x, plane(x))
    assert "only 49 independent rows" in told(sobolrep.estimate, x[1:], plane(x[1:]))


def test_few_rows_and_few_values():
    assert "only 49 pairs" in of_study(plane, runs=98)
    assert not of_study(plane, runs=100)
    assert "only 11 different values" in of_study(plane, 242, order=2, design={"method": "oa"})


@pytest.mark.parametrize("estimator", ["auto", "pick-freeze"])
def test_one_run_that_holds_much_of_the_variance(estimator):
    """It lies 10 above a plane of variance 1/6, so it holds about 100 / (100 + 400 / 6)."""
    said = of_study(lambda x: np.where(np.arange(len(x)) == 7, 11, plane(x)), estimator=estimator)
    assert any(
        f"A single run accounts for over {n}% of the variance of y" in said for n in (59, 60)
    )


def test_a_steep_effect_that_hides_among_others(monkeypatch):
    monkeypatch.undo()
    said = of_study(lambda x: 10 * plane(x) + 0.3 * x.x3**-0.45, runs=200)
    assert "of the effect of x3 on y" in said


def test_runs_that_share_no_values_are_warned_of_unless_the_fit_explains_them():
    x = pd.DataFrame(np.random.default_rng(0).random((400, 3)), columns=list(cube(3)))
    spec = {"inputs": cube(3)}
    assert "share a value of x1, x2, x3" in told(sobolrep.estimate, x, x.x1 * x.x2, spec)
    assert not told(sobolrep.estimate, x, plane(x), spec)


def test_a_rare_category_has_nothing_beyond_it():
    rare = {"distribution": "categorical", "values": [0, 1], "weights": [97, 3]}
    assert not of_study(lambda x: x.x1 * x.x2 + 0.2 * x.x3, inputs=cube(2) | {"x3": rare})


@pytest.mark.slow
def test_a_flag_that_is_fitted_poorly_has_no_tail(monkeypatch):
    """Four runs that break the rule hold all that is unexplained."""
    monkeypatch.undo()
    assert not of_study(lambda x: 1.0 * ((x.x1 < 0.1) ^ (np.arange(len(x)) < 4)), runs=250)
