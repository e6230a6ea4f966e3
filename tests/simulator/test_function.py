"""A Python function is called in the form that it was written for."""

import json
import math
import random
from collections import namedtuple
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import cube, table, uniform

import sobolrep

INPUTS = {"a": uniform(), "b": uniform()}
QUICK = {"estimator": "pick-freeze", "resamples": 20, "seed": 0}
Pair = namedtuple("Pair", ["up", "down"])

pytestmark = [
    pytest.mark.filterwarnings("error::sobolrep.SobolrepWarning"),
    pytest.mark.filterwarnings("ignore:With only|The output"),
]


def analyzed(function, runs=60, study=None, max_failed=None, **sections):
    spec = {"inputs": INPUTS} | sections
    return sobolrep.analyze(spec, function, runs=runs, study=study, max_failed=max_failed, **QUICK)


def unpacking(x):
    a, b = x
    return max(a, b) + a


def branching(x):
    return 2 * x["a"] if x["a"] > x["b"] else x["a"] + x["b"]


def hiding_errors(x):
    try:
        return max(x["a"], x["b"]) + x["a"]
    except Exception:
        return math.nan


def through_json(x):
    return branching(json.loads(json.dumps(x)))


def positional_only(b, a, /):
    return max(a, b) + a


def decorated(*arguments, **keywords):
    return Simulator()(*arguments, **keywords)


@dataclass
class Both:
    up: float
    down: float


class Simulator:
    def __call__(self, a, b):
        return max(a, b) + a


@pytest.mark.parametrize("study", [None, "study"])
@pytest.mark.parametrize(
    "model",
    [
        lambda a, b: max(a, b) + a,
        lambda b, a: max(a, b) + a,
        lambda a=0.5, b=0.5: np.maximum(a, b) + a,
        lambda *, a, b, unused=1: max(a, b) + a,
        lambda **given: max(given.values()) + given["a"],
        partial(lambda scale, a, b: scale * (max(a, b) + a), 1),
        lambda x: max(x.a, x.b) + x.a,
        lambda x: max(x) + x[0],
        lambda x: math.fsum([np.max(x), x[0]]),
        lambda x: [max(x.values()) + x["a"]],
        lambda x: Simulator()(**x) if isinstance(x["a"], float) else None,
        lambda *given: max(given[0], given[1]) + given[0],
        decorated,
        unpacking,
        branching,
        hiding_errors,
        through_json,
        positional_only,
        Simulator(),
    ],
)
def test_a_function_of_one_run(model, study):
    result = analyzed(model, study=study)
    x = result.inputs
    np.testing.assert_allclose(result.outputs["y"], x.max(axis=1) + x.a)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (lambda a, b: {"up": a + b, "down": a - b}, ["up", "down"]),
        (lambda a, b: dict([("up", a + b), ("down", a - b)][:: 1 if a > 0.5 else -1]), None),
        (lambda a, b: pd.Series({"up": a + b, "down": a - b}), ["up", "down"]),
        (lambda a, b: Pair(a + b, a - b), ["up", "down"]),
        (lambda a, b: Both(a + b, a - b), ["up", "down"]),
        (lambda a, b: (a + b, a - b), ["y[1]", "y[2]"]),
        (lambda a, b: {"q": np.array([a + b, a - b])}, ["q[1]", "q[2]"]),
        (lambda x: (x.a + x.b, x.a - x.b), ["y[1]", "y[2]"]),
        (lambda x: x.a + np.array([1, -1]) * x.b, ["y[1]", "y[2]"]),
    ],
)
def test_several_outputs(model, names):
    result = analyzed(model)
    x, y = result.inputs, result.outputs[names or ["up", "down"]]
    np.testing.assert_allclose(y, np.column_stack([x.a + x.b, x.a - x.b]))


@pytest.mark.parametrize(
    "model",
    [
        lambda n, soil, c: len(range(n)) + {"clay": 0, "sand": c}[soil],
        lambda x: len(range(x[0])) + {"clay": 0, "sand": 10}[x[1]],
        lambda x: len(range(x.n)) + {"clay": 0, "sand": x.c}[x.soil],
    ],
)
def test_whole_numbers_words_and_constants_arrive_as_such(model):
    inputs = {
        "n": {"distribution": "integer", "low": 1, "high": 5},
        "soil": {"distribution": "categorical", "values": ["clay", "sand"]},
    }
    result = analyzed(model, inputs=inputs, constants={"c": 10})
    x = result.inputs
    np.testing.assert_array_equal(result.outputs["y"], x.n + 10 * (x.soil == "sand"))


def test_each_run_is_made_once():
    calls = []
    analyzed(lambda x: calls.append(math.exp(x["a"])) or calls[-1])
    assert len(calls) == 60


@pytest.mark.parametrize("model", [lambda x: x[0] + 2 * x[1], lambda x: x.iloc[0] + 2 * x.iloc[1]])
def test_as_many_runs_as_inputs_do_not_pass_for_the_inputs(model):
    result = analyzed(model, inputs=cube(60))
    np.testing.assert_allclose(result.outputs["y"], result.inputs.eval("x1 + 2 * x2"))


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x.a + np.mean([x.a, x.b]),
        lambda x: x.a * np.linalg.norm([x.a, x.b]),
        lambda x: x.a * np.exp(-np.linspace(0, 1, 60)),
    ],
)
def test_a_function_of_one_run_that_takes_the_table_too_is_found_out(model):
    with pytest.warns(sobolrep.SobolrepWarning):
        results = analyzed(model), analyzed(model, study="study"), sobolrep.load("study")
    for result in results:
        assert "mixes the rows" in result.doubts[0]
        assert "can be fixed" not in repr(result)
    assert "mixes the rows" in result._repr_html_()
    mended = analyzed(lambda table: table.apply(model, axis=1).explode().groupby(level=0).last())
    assert mended.outputs.iloc[0, 0] == pytest.approx(np.ravel(model(mended.inputs.iloc[0]))[-1])


@pytest.mark.filterwarnings("ignore:.*(noise|random)")
def test_sound_functions_of_a_table_are_not_accused():
    analyzed(lambda x: x.to_numpy().sum(1))
    rng = np.random.default_rng(0)
    analyzed(lambda x: x.to_numpy().sum(1) + rng.normal(0, 0.01, len(x)))


def test_mixing_is_found_in_the_users_other_modules(monkeypatch):
    Path("own_physics.py").write_text("import numpy\ndef larger(a, b): return numpy.max([a, b])")
    monkeypatch.syspath_prepend(".")
    import own_physics

    with pytest.warns(sobolrep.SobolrepWarning, match="mixes the rows"):
        analyzed(lambda x: x.a + own_physics.larger(x.a, x.b))


def test_an_expensive_function_of_a_table_makes_no_run_for_the_checks(monkeypatch):
    monkeypatch.setattr("sobolrep.simulator.function.pitfalls._QUICK_SECONDS", -1)
    sizes = []
    analyzed(lambda x: sizes.append(len(x)) or x.to_numpy().sum(1))
    assert sizes == [60]


@pytest.mark.parametrize("stochastic", [False, True])
@pytest.mark.parametrize("source", [np.random.default_rng(0), random.Random(0)])
def test_each_run_draws_its_own_random_number(source, stochastic):
    result = analyzed(lambda x: x["a"] + source.random() / 100, model={"stochastic": stochastic})
    assert (result.outputs["y"] - result.inputs["a"]).round(12).nunique() == 60


@pytest.mark.parametrize("model", [lambda x: x["n"] ** 4 / 1e18, lambda x: x[0] * x[1] ** 3 / 1e18])
def test_whole_numbers_do_not_overflow(model):
    large = {"distribution": "integer", "low": 30_000, "high": 90_000}
    result = analyzed(model, inputs={"n": large, "m": large})
    n, m = result.inputs.astype(float).to_numpy().T
    expected = [model({"n": one, 0: one, 1: other}) for one, other in zip(n, m, strict=True)]
    np.testing.assert_allclose(result.outputs["y"], expected)


def test_outputs_that_cannot_be_used_are_named():
    with pytest.raises(sobolrep.InputError, match="output 'status' cannot be used"):
        analyzed(lambda a, b: {"y": a, "status": "ok"})
    with pytest.warns(sobolrep.SobolrepWarning, match="lists the output peek, but .* only peak"):
        analyzed(lambda a, b: {"peak": a}, outputs={"peek": {"label": "Peak"}})


def test_an_input_that_pandas_hides_is_named():
    inputs = {"a": uniform(), "size": uniform()}
    with pytest.warns(sobolrep.SobolrepWarning, match=r'Write `x\["size"\]`'):
        analyzed(lambda x: x.a + x.size, inputs=inputs)
    analyzed(lambda x: x.a + x["size"] + 0 * x.a.size, inputs=inputs)


def test_parameters_that_are_no_inputs():
    with pytest.raises(sobolrep.InputError, match=r"'widht' is not an input.*mean 'width'"):
        analyzed(lambda a, widht: a, inputs={"a": uniform(), "width": uniform()})
    with pytest.raises(sobolrep.InputError, match=r"input 'width', but it has one called 'widht'"):
        analyzed(lambda a=0, widht=1: a + widht, inputs={"a": uniform(), "width": uniform()})
    with pytest.warns(sobolrep.SobolrepWarning, match="no parameter for width"):
        analyzed(lambda a, b, days=1: a + b, inputs=INPUTS | {"width": uniform()})
    analyzed(lambda a, twice: a + twice, derived={"twice": "2 * b"})


@pytest.mark.parametrize("study", [None, "study"])
@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: None, lambda: [1, 2], lambda: "oops"])
def test_one_runs_trouble_loses_no_other_run(failure, study):
    troubled = analyzed(branching).inputs.loc[[2, 41]].to_numpy().tolist()

    def model(x):
        return failure() if [float(x["a"]), float(x["b"])] in troubled else branching(x)

    with pytest.warns(sobolrep.SobolrepWarning) as told:
        result = analyzed(model, study=study)
    assert result.outputs.query("y != y").index.tolist() == [2, 41]
    assert any("2 runs (3.3%) failed" in str(warning.message) for warning in told)


def test_failed_runs_are_explained_and_can_be_made_again():
    first, licence = tuple(analyzed(branching).inputs.loc[1]), []

    def model(a, b):
        if (a, b) == first and not licence:
            raise OSError("no licence")
        return a + b

    with pytest.warns(sobolrep.SobolrepWarning) as told:
        analyzed(model, study="study")
    assert "In run 1: OSError: no licence" in str(told[0].message)
    assert told[0].filename == __file__
    licence.append("found")
    result = sobolrep.analyze(
        {"inputs": INPUTS}, model, runs=60, study="study", retry_failed=True, **QUICK
    )
    np.testing.assert_allclose(result.outputs["y"], result.inputs.sum(axis=1))


def test_an_interrupted_study_keeps_the_rows_that_were_run(monkeypatch):
    monkeypatch.setattr("sobolrep.simulator.function.caller._RECORD_SECONDS", -1)
    calls = []

    def model(a, b):
        calls.append(a)
        if len(calls) == 26:
            raise KeyboardInterrupt
        return a + b

    with pytest.raises(KeyboardInterrupt):
        analyzed(model, study="study")
    assert len(table("study/outputs.csv").dropna()) == 25


def faulty_for_one_run(x):
    root = math.sqrt(x["a"])
    return root + x["c"]


def faulty_for_a_table(x):
    total = x.sum(axis=1)
    return total.no_such_method()


@pytest.mark.parametrize(
    ("model", "error", "cause", "form"),
    [
        (faulty_for_one_run, KeyError, "'c'", "as a Series"),
        (faulty_for_a_table, AttributeError, "no_such_method", "a DataFrame"),
        (lambda a, b: a / 0, ZeroDivisionError, "zero", "an argument for each input"),
    ],
)
def test_a_faulty_function_shows_its_own_fault_and_not_that_of_a_form(model, error, cause, form):
    with pytest.raises(error, match=cause) as raised:
        analyzed(model)
    assert form in raised.value.__notes__[0]


def test_a_function_that_returns_nothing_is_stopped_early():
    calls = []
    with pytest.raises(sobolrep.InputError, match=r"first 8 runs: the model returned None"):
        analyzed(lambda a, b: calls.append(a))
    assert len(calls) == 8
