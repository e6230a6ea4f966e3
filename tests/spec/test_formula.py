"""Any text is a formula, or is refused."""

import contextlib

from helpers import made_of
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
