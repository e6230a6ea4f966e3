"""Series as targets, limits, and what a calibration says of its price."""

import json

import numpy as np
import pytest
from benchmarks.calibrated import calibrated
from helpers import uniform, write_spec

from sobolrep.report.calibration import account
from sobolrep.report.labels import Labels

INPUTS = {"a": uniform(nominal=0.2), "b": uniform(nominal=0.5)}


def spec(**settings):
    return {
        "inputs": INPUTS,
        "design": {"seed": 1},
        "calibrate": {"select": ["a", "b"], "max_runs": 22, **settings},
    }


def tradeoff(x):
    return {"cost": (x.a - 0.8) ** 2 + (x.b - 0.5) ** 2, "peak": x.a + 1, "other": 2 * x.a}


@pytest.mark.slow
@pytest.mark.parametrize("steps", [4, 30])
def test_a_series_is_matched_and_nothing_else_is_nearly_as_good(steps):
    t = np.linspace(0, 1, steps)
    targets = [None, *(0.3 + 0.9 * t)[1:]]
    result = calibrated(spec(match={"y": targets}), lambda x: x.to_numpy() @ [t**0, t])
    assert result.best == pytest.approx({"a": 0.3, "b": 0.9}, abs=0.01)
    assert all(p.objective < 0.05 * result.before.objective for p in result.alternatives)


@pytest.mark.parametrize(("limit", "a"), [(1.5, 0.5), ("before", 0.2)])
def test_a_limit_holds(limit, a):
    result = calibrated(spec(minimize="cost", limits={"peak": {"max": limit}}), tradeoff)
    assert a - 0.01 < result.best["a"] <= a
    assert not result.broken_limits


def test_a_limit_that_no_point_keeps_is_told():
    result = calibrated(spec(minimize="cost", limits={"peak": {"max": 0.9}}, max_runs=10), tradeoff)
    assert "keeps the limits on peak" in account(result, Labels()).side_effects[0]
    assert result.best["a"] < 0.1


def test_an_output_that_got_worse_is_told():
    result = calibrated(spec(minimize="cost", outputs=["cost", "peak"], max_runs=10), tradeoff)
    assert (result.worse, result.moved) == (["peak"], ["other"])
    assert "this got worse: peak from 1.2 to" in account(result, Labels()).side_effects[0]


def test_a_point_that_gives_up_the_gain_is_no_alternative(cli):
    settings = {"minimize": "y", "select": "b", "max_runs": 10}
    path = write_spec(
        model={"formula": "(b - 0.3)^2 + 0 * a"}, calibrate=settings, design={"seed": 1}
    )
    assert (
        json.loads(cli("calibrate", path, "-o", "s", "--format", "json").stdout)["alternatives"]
        == []
    )
