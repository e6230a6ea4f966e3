"""Whatever the parsers are given, they answer rightly or raise InputError."""

import contextlib
from pathlib import Path

import pytest
from helpers import uniform
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolrep import InputError
from sobolrep.files.tables import read_table
from sobolrep.spec.constraints import parse_constraint
from sobolrep.spec.formula import parse_formula
from sobolrep.spec.load import load_spec
from sobolrep.spec.placeholders import Template
from sobolrep.spec.schema import Spec
from sobolrep.workflows.setup import Setup

NUMBERS = st.floats(-1e6, 1e6)


def made_of(*parts, most=25):
    return st.lists(st.sampled_from(parts) | st.text(max_size=2), max_size=most).map("".join)


@settings(max_examples=500)
@given(
    made_of(
        "a", "b", "<=", ">", "=", "+", "-", "*", "/", "(", ")", "2", "0", "1e400", ".", "`", " "
    )
)
def test_constraints_parse_or_are_refused(text):
    with contextlib.suppress(InputError):
        assert all(
            set(relation.coefficients) <= {"a", "b"} for relation in parse_constraint(text, "ab")
        )


@given(st.integers(1, 99), st.integers(1, 99), st.integers(-99, 99))
def test_a_constraint_is_moved_to_one_side(p, q, r):
    (relation,) = parse_constraint(f"{r} + {q} * b >= {p} * (a - 1)", "ab")
    assert (relation.coefficients, relation.relation, relation.bound) == (
        {"a": p, "b": -q},
        "<=",
        r + p,
    )


@settings(max_examples=300)
@given(
    made_of(
        "a", "sin", "max", "(", ")", ",", "^", "-", "2", "1e999", ".", "[", "'", " ", "lambda", ":"
    )
)
def test_formulas_parse_or_are_refused(text):
    with contextlib.suppress(InputError):
        assert parse_formula(text, ["a"]).names <= {"a", "sin", "max", "e", "pi"}


@settings(max_examples=500)
@given(
    made_of("{{", "}}", "{", "a", ":", "10", ".4", "f", "d", "s", ">", "0", "\r\n", "{{a:"), NUMBERS
)
def test_templates_render_or_are_refused(text, value):
    template = Template.from_text(text)
    with contextlib.suppress(InputError):
        rendered = template.render(
            {placeholder.name: repr(value) for placeholder in template.placeholders}
        )
        assert template.placeholders or rendered == text


@given(st.binary(max_size=200).filter(lambda content: b"{" not in content))
def test_a_template_keeps_any_bytes(content):
    assert Template.from_bytes(content).render_bytes({}) == content


@settings(max_examples=500)
@given(
    made_of(
        "run",
        "y",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n",
        '"',
        "1",
        "2,5",
        ".",
        "e",
        "NA",
        "#",
        "|",
        "---",
        most=40,
    ).map(str.encode)
    | st.binary()
)
def test_tables_are_read_or_refused(content):
    Path("table").write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(Path("table"), ["run"])
        assert all(
            len(table.numbers(row, range(table.width))) == table.width for row in table.rows()
        )


@given(
    st.lists(NUMBERS, min_size=2, max_size=9),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("   ", "."), (" ", ",")]),
)
def test_a_table_gives_back_its_numbers(values, style):
    separator, decimal = style
    lines = [
        f"{run}{separator}{value:.17e}".replace(".", decimal) for run, value in enumerate(values, 1)
    ]
    Path("table").write_text("\n".join([f"run{separator}y", *lines]))
    table = read_table(Path("table"), ["run"])
    assert [table.numbers(row, [1])[0] for row in table.rows()] == values


KEYS = sorted(
    {
        *Spec.model_fields,
        "distribution",
        "low",
        "high",
        "values",
        "runs",
        "command",
        "tolerance",
        "a",
        "b",
        "formula",
        "regex",
        "minimize",
    }
)
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 50)
    | st.floats()
    | st.sampled_from(["a", "b", "uniform", "categorical", "a <= b", "{{a}}", ""]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4)
    ),
    max_leaves=8,
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(list(Spec.model_fields)), ANYTHING, max_size=2))
def test_any_spec_gives_a_design_or_is_refused(sections):
    with contextlib.suppress(InputError):
        experiment = load_spec(
            {"inputs": {"a": uniform(), "b": uniform()}, "design": {"runs": 40}} | sections
        )
        assert len(Setup.new(experiment).design) > 0


@pytest.mark.parametrize(
    "text",
    ["{{" * 200_000, "{{a" * 200_000, "1" * 500_000 + "x"],
    ids=["braces", "names", "digits"],
)
def test_long_input_does_not_hang(text):
    assert Template.from_text(text).render({}) == text
    Path("table").write_text(text)
    with pytest.raises(InputError):
        read_table(Path("table"))
