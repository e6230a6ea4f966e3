"""Arithmetic in placeholders, derived values, odd names and empirical laws."""

from pathlib import Path

import numpy as np
import pytest
from helpers import LINEAR, assert_exact, plan_of, printed, ran, rows_of, table, uniform, write_spec

import sobolrep
from sobolrep import InputError
from sobolrep.spec.arithmetic import ARRAYS, SINGLE
from sobolrep.spec.constraints import parse_constraint
from sobolrep.spec.formula import parse_formula, parse_model_formula
from sobolrep.spec.load import load_spec

VALUES = {"a": 3, "wolf-gain": 0.5, "lambda": 2, "µ": 4, "flow (m3/s)": 10, "x.1": 7, "e": 5}
DATA = [0, 0, 1.2, 3.4, 1.2, 8]


@pytest.mark.parametrize("arithmetic", [SINGLE, ARRAYS])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*wolf-gain-a", -2),
        ("lambda^2 + µ", 8),
        ("flow (m3/s) / `x.1` * 7", 10),
        ("e + 1e1", 15),
        ("-a^2", -9),
        ("1 < a <= 3", 1),
        ("a > 3 or (a == 3 and µ != 4)", 0),
        ("max(1, a, 2) + round(2.5) + floor(-0.5) + log10(100)", 7),
    ],
)
def test_what_formulas_give(text, value, arithmetic):
    assert parse_formula(text, VALUES).evaluate(VALUES, arithmetic) == pytest.approx(value)


@pytest.mark.parametrize("text", ["__import__('os')", "a.real", "a[0]", "a if a else a", "a in a"])
def test_python_is_refused(text):
    with pytest.raises(InputError):
        parse_formula(text, VALUES)


def test_a_name_outranks_arithmetic_but_released_keys_keep_their_meaning():
    values = {"a": 5, "b": 1, "a-b": 100}
    assert parse_formula("2 * a-b", values).evaluate(values, SINGLE) == 200
    assert parse_model_formula("2 * a-b", values).evaluate(values, SINGLE) == 9
    assert parse_constraint("a-b <= 1", values)[0].coefficients == {"a": 1, "b": -1}
    names = ["wolf-gain", "x<y"]
    assert parse_constraint("wolf-gain <= x<y", names)[0].coefficients == {names[0]: 1, "x<y": -1}


def test_a_program_gets_arithmetic_and_derived_values(cli):
    Path("deck.in").write_text("{{130 * a}} {{ area :.9e}} {{2 * n}} {{n / 2}} {{seed}}")
    ran(
        cli,
        inputs={"a": uniform(1, 2), "seed": uniform()},
        constants={"n": 3},
        derived={"area": "pi * radius^2", "radius": "a / 2"},
        model={
            "command": "echo {{a + n:.3f}}",
            "templates": {"deck": "deck.in"},
            "keep": "all",
        },
    )
    a, seed = table("study/design.csv").loc[1]
    words = Path("study/runs/0/1/deck").read_text().split()
    assert words[2:4] == ["6", "1.5"]
    assert list(map(float, words)) == pytest.approx([130 * a, np.pi * a**2 / 4, 6, 1.5, seed])
    assert len(words[0]) <= 13
    assert table("study/outputs.csv").loc[1, "y"] == round(a + 3, 3)


def test_a_changed_derived_value_is_another_model_only_if_the_program_gets_it(cli):
    model = {"command": "echo {{c}}"}
    ran(cli, derived={"c": "a + d", "d": "b"}, model=model)
    write_spec(runs=8, derived={"c": "a + d", "d": "b", "new": "a"}, model=model)
    cli("run", "study")
    write_spec(runs=8, derived={"c": "a + d", "d": "2 * b"}, model=model)
    assert "a derived value" in cli("run", "study", code=2).stderr


def test_a_formula_with_no_value_fails_its_run_alone(cli):
    ran(cli, code=1, model={"command": "echo {{sqrt(a - 0.5):.9f}}"})
    assert table("study/outputs.csv")["y"].isna().equals(table("study/design.csv")["a"] < 0.5)
    assert "sqrt(a - 0.5) for a = 0." in cli("status", "study").stdout


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"derived": {"c": "d", "d": "c + a"}}, "in a circle"),
        ({"derived": {"a": "b"}}, "an input has this name"),
        ({"constants": {"k": "clay"}, "derived": {"c": "2 * k"}}, "'k' is not a number"),
        ({"model": {"command": "x {{2 * spec_dir}}"}}, "'spec_dir' is not a number"),
        ({"model": {"command": "x {{2 * a}}", "batch": {}}}, "'a' names nothing"),
        ({"inputs": {"a": {"distribution": "empirical", "values": [1, "x"]}}}, "not a number"),
        ({"inputs": {"a": {"distribution": "empirical", "file": "no.csv"}}}, "no such file"),
    ],
)
def test_mistakes(sections, message):
    with pytest.raises(InputError, match=message):
        load_spec(write_spec(**sections))


def test_a_repeated_mistake_is_told_once():
    Path("deck.in").write_text("".join(f"{{{{{100 + i} * aa}}}}\n" for i in range(117)))
    with pytest.raises(
        InputError, match=r"deck.in:1: .*116 more like it.*did you mean 'a'"
    ) as told:
        load_spec(write_spec(model={"command": "x", "templates": {"deck": "deck.in"}}))
    assert "\n" not in str(told.value)


@pytest.mark.parametrize(
    ("model", "sections"),
    [
        (lambda x: x.a + x.c * x["b"], {"constants": {"c": 2}}),
        (lambda x: x.eval("a + c * b"), {"constants": {"c": 2}}),
        (lambda x: x.to_numpy() @ [1, 2], {"constants": {"c": 2}}),  # as released
        (lambda x: x.a + x.twice, {"constants": {"c": 2}, "derived": {"twice": "c * b"}}),
        (lambda x: x[:, 0] + 2 * x[:, 1], {}),
        (lambda x: [row[0] + 2 * row[1] for row in x], {}),
        (None, {"derived": {"twice": "2 * b"}, "model": {"formula": "a + twice"}}),
    ],
)
def test_what_a_python_model_is_given(model, sections):
    assert_exact(sobolrep.analyze(write_spec(runs=60, **sections), model).indices, LINEAR)


@pytest.mark.parametrize("source", [{"values": DATA}, {"file": "rain.csv", "column": "mm"}])
def test_an_empirical_law_draws_its_data_and_the_study_keeps_them(cli, source):
    Path("rain.csv").write_text("day;mm\n0;NA\n" + "".join(f"1;{v}\n" for v in DATA))
    inputs = {"rain": {"distribution": "empirical", **source}, "b": uniform(0, 6)}
    cli("design", write_spec(runs=120, inputs=inputs, model={"formula": "rain + b"}), "-o", "study")
    Path("rain.csv").unlink(), Path("spec.yaml").unlink()
    assert sorted(table("study/design.csv")["rain"]) == sorted(DATA * 20)
    cli("run", "study")
    shares = np.array([np.var(DATA), 3])
    assert_exact(printed(cli("estimate", "study", "--format", "csv")), shares / shares.sum())


def test_an_empirical_law_under_a_constraint_keeps_to_its_data():
    law = {"distribution": "empirical", "values": [0.1, 0.25, 0.7]}
    plan = plan_of({"inputs": {"a": law, "b": law}, "constraints": ["a < b"]})
    assert set(map(tuple, rows_of(plan, plan.start(60)))) == {(0.1, 0.25), (0.1, 0.7), (0.25, 0.7)}


def test_a_row_of_totals_is_no_measurement():
    Path("rain.csv").write_text("site,mm\na,1\nb,2\nTotal,3\n")
    rain = {"distribution": "empirical", "file": "rain.csv", "column": "mm"}
    with pytest.raises(InputError, match="line 4: the row 'Total' seems to sum up"):
        load_spec(write_spec(inputs={"rain": rain}))


def test_a_row_of_dashes_is_no_observation():
    Path("gauge.csv").write_text("t,q\n-,-\n0,5\n1,\n2,7\n")
    observed = {"file": "gauge.csv", "column": "q", "along": "t"}
    outputs = {"q": {"column": "q", "along": "t"}, "fit": {"compare": "q", "observed": observed}}
    read = load_spec(write_spec(model={"command": "x"}, outputs=outputs)).spec.outputs["fit"]
    assert (read.observed.at, read.observed.values) == ((0, 1, 2), (5, None, 7))
