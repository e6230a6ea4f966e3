"""In XML, JSON and SQLite, programs do not group digits, so `100,200` may well be two numbers."""

import re
from collections.abc import Iterable
from itertools import islice

_GROUPED = re.compile(r"\s*[+-]?\d+([ ,]\d{3})+(\.\d*)?\s*")
_LOOKED_AT = 1000


def grouping_doubt(values: Iterable[object]) -> str:
    for value in islice(values, _LOOKED_AT):
        if isinstance(value, str) and _GROUPED.fullmatch(value):
            return f"'{value.strip()[:40]}' is taken for one number, with its digits in groups."
    return ""
