"""Any text is a linear constraint, or is refused."""

import contextlib

import pytest
from helpers import made_of
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolrep import InputError
from sobolrep.spec.constraints import parse_constraint


@pytest.mark.slow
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
