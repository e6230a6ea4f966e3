"""Any text is a formula, or is refused."""

import contextlib
from pathlib import Path

import pytest
from helpers import made_of, ran, table, write_spec
from hypothesis import given, settings

from sobolrep import InputError
from sobolrep.spec.formula import parse_formula


@settings(max_examples=300)
@given(
    made_of(
        "a", "sin", "max", "(", ")", ",", "^", "-", "2", "1e999", ".", "[", "'", " ", "lambda", ":"
    )
)
def test_formulas_parse_or_are_refused(text):
    with contextlib.suppress(InputError):
        assert parse_formula(text, ["a"]).names <= {"a", "sin", "max", "e", "pi"}


def test_a_chain_of_comparisons_compares_each_value_with_the_next(cli):
    ran(cli, model={"formula": "0.25 < a < 0.75"})
    inside = table("study/design.csv")["a"].between(0.25, 0.75)
    assert table("study/outputs.csv")["y"].tolist() == inside.tolist()


@pytest.mark.parametrize(("text", "fix"), [("max(a, b)", "in quotes"), ("a = 1", "with ==")])
def test_the_usual_slips_in_a_formula_get_their_own_fix(cli, text, fix):
    with Path(write_spec()).open("a") as file:
        file.write(f"outputs:\n  w: {{formula: {text}}}\n")
    assert fix in cli("check", "spec.yaml", code=2).stderr


@pytest.mark.parametrize("text", ["a # b", "a #2", "a # * b", "a  # the first part\n + b"])
def test_no_part_of_a_formula_is_dropped_as_a_remark(text):
    with pytest.raises(InputError, match="contains #"):
        parse_formula(text, ["a", "b"])


def test_words_may_follow_a_formula_and_a_name_may_hold_the_sign():
    assert parse_formula("a + b  # the total of both\n", ["a", "b"]).names == {"a", "b"}
    assert parse_formula("a * lane#2", ["a", "lane#2"]).names == {"a", "lane#2"}


def test_pythons_own_comparisons_are_refused():
    with pytest.raises(InputError, match="may contain only"):
        parse_formula("0x1fin -a", ["a"])
