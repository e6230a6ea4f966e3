"""Numbers as Fortran, spreadsheets and people write them."""

import math

import pytest

from sobolrep.files.numbers import is_missing, is_number, is_quantity, parse_number, rounding_of

NAN = pytest.approx(math.nan, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("1.5", 1.5, None),
        ("1,5", None, 1.5),
        ("1.500", 1.5, 1500),
        ("1,500", 1500, 1.5),
        ("0.500", 0.5, None),
        ("1.234.567,5", None, 1234567.5),
        ("1,234,567.5", 1234567.5, None),
        ("1 234", 1234, 1234),
        ("1 23", None, None),
        (" \u22122e3 ", -2000, -2000),
        ("1.5D+03", 1500, None),
        ("0.15-102", 0.15e-102, None),
        ("555-102", None, None),
        ("1e999", NAN, NAN),
        ("N.A.", NAN, NAN),
        ("-1.#IND", NAN, NAN),
        ("", NAN, NAN),
        ("12 m", None, None),
    ],
)
def test_each_decimal_mark(text, with_point, with_comma):
    assert (parse_number(text), parse_number(text, ",")) == (with_point, with_comma)


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("1,5", [is_number, is_quantity]),
        ("12 m", [is_quantity]),
        ("$1.5", [is_quantity]),
        ("NA", [is_missing]),
        ("None", []),
        ("clay", []),
    ],
)
def test_kinds_of_cell(text, kinds):
    assert [kind for kind in (is_number, is_quantity, is_missing) if kind(text)] == kinds


@pytest.mark.parametrize(
    ("text", "unit"),
    [("120", 1), ("1,25", 0.01), ("1.20E-03", 1e-5), ("0.15-102", 1e-104), ("clay", 0)],
)
def test_the_last_digit_shown(text, unit):
    assert rounding_of(text) == unit
