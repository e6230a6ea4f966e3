"""Indices under other laws than the runs followed."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import LINEAR, assert_within, column, printed, ran, uniform, write_spec
from surrogate_helpers import use_families

import sobolrep
from sobolrep.surrogates.additive import additive

INPUTS = {name: uniform() for name in "abc"}
INTEGRATED = 2e-3  # a fit that is exact, but integrated in part by sampling


def under(cli, *options, code=0, inputs=None, **sections):
    write_spec("other.yaml", inputs=INPUTS | (inputs or {}), **sections)
    return cli("estimate", "study", "--spec", "other.yaml", "--format", "csv", *options, code=code)


def record():
    files = (path for path in Path("study").rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files if path.parent.name != "fits"}


@pytest.fixture
def study(cli):
    ran(cli, runs=200, inputs=INPUTS, model={"formula": "a + 2 * b + 0 * c"})


@pytest.mark.parametrize(
    ("sections", "first"),
    [
        ({"inputs": {"b": uniform(0.25, 0.75)}}, [0.5, 0.5, 0]),
        (
            {"inputs": {"b": {"distribution": "triangular", "low": 0, "mode": 0.5, "high": 1}}},
            [1 / 3, 2 / 3, 0],
        ),
        ({"groups": {"both": ["b", "c"]}}, LINEAR),
        # The smaller of two uniform values has the variance 1/18.
        ({"constraints": ["a <= c"]}, [1 / 7, 6 / 7]),
    ],
)
def test_laws_groups_and_constraints(cli, study, sections, first):
    before = record()
    indices = printed(under(cli, **sections))
    np.testing.assert_allclose(column(indices), first, atol=INTEGRATED)
    assert (column(indices, name="low") <= np.add(first, 1e-9)).all()
    assert (column(indices, name="high") >= np.subtract(first, 1e-9)).all()
    assert list(indices)[-4:] == ["original", "original_low", "original_high", "direction"]
    original = indices.set_index("factor")["original"].dropna()
    assert dict(original) == pytest.approx(
        {n: {"a": 0.2, "b": 0.8, "c": 0}[n] for n in original.index}, abs=1e-6
    )
    assert record() == before


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"a": uniform(0, 1.5)}, "The distribution of a reaches well beyond the runs"),
        ({"a": {"distribution": "cauchy", "loc": 0.5, "scale": 0.05}}, "reaches well beyond"),
        ({"d": uniform()}, "differ in their inputs: d"),
    ],
)
def test_laws_that_the_runs_cannot_stand_for_are_refused(cli, study, inputs, words):
    assert words in under(cli, inputs=inputs, code=2).stderr


def test_a_constraint_cannot_be_dropped_nor_a_category_added(cli):
    soil = {"c": {"distribution": "categorical", "values": [5, 3, 1]}}
    ran(cli, runs=200, inputs=INPUTS | soil, constraints=["a <= b"], model={"formula": "a + c"})
    assert "combinations of a, b" in under(cli, inputs=soil, code=2).stderr
    tied = {"constraints": ["a <= b"]}
    soil["c"]["values"] = [1, 7]
    assert "no run has" in under(cli, inputs=soil, code=2, **tied).stderr
    soil["c"]["values"] = [1, 3]  # with the variance 1, beside 1/18
    np.testing.assert_allclose(
        column(printed(under(cli, inputs=soil, **tied))), [1 / 19, 18 / 19], atol=INTEGRATED
    )


def test_narrower_laws_are_the_way_out_of_a_corner_that_fails(cli):
    ran(
        cli, code=1, runs=200, inputs=INPUTS, model={"formula": "a + b + 0 * sqrt(0.5 - a + 0 * c)"}
    )
    assert "estimate study --spec" in cli("status", "study").stdout
    assert "would still fail" in under(cli, inputs={"a": uniform(0, 0.7)}, code=2).stderr
    indices = printed(under(cli, inputs={"a": uniform(0, 0.5)}))
    np.testing.assert_allclose(column(indices), [0.2, 0.8, 0], atol=INTEGRATED)
    assert indices["original"].isna().all()


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_the_weights_correct_a_poor_fit_and_thin_runs_widen_the_intervals(monkeypatch):
    """No sum fits y = a b. For a on (0, h) and b on (0, 1), both indices are 3/7 whatever h."""
    use_families(monkeypatch, additive=additive)
    x, widths = pd.DataFrame(np.random.default_rng(0).random((4000, 2)), columns=["a", "b"]), []
    for high in (0.5, 0.1):
        indices = sobolrep.estimate(
            x, x.a * x.b, {"inputs": {"a": uniform(0, high), "b": uniform()}}
        ).indices
        assert (column(indices, name="low") < 3 / 7).all()
        assert (column(indices, name="high") > 3 / 7).all()
        widths.append(np.mean(indices["high"] - indices["low"]))
        if high == 0.5:  # the fit alone would give b 0.8; pick-freeze errs by under 1 / sqrt(n)
            assert_within(column(indices), [3 / 7] * 2, [1000**-0.5] * 2)
    assert widths[1] > 1.5 * widths[0]


@pytest.mark.slow
def test_standardised_outputs_weigh_alike_under_the_new_laws(cli):
    outputs = {"y": {}, "z": {"formula": "b"}}
    ran(cli, runs=200, inputs=INPUTS, model={"formula": "a"}, outputs=outputs)
    indices = printed(under(cli, "--standardise", inputs={"a": uniform(0, 0.5)}))
    # The 100 runs that count give the variance of b to 9%, which moves the shares by 0.09 / 4.
    np.testing.assert_allclose(column(indices, output="(all)"), [0.5, 0.5, 0], atol=4 * 0.09 / 4)
