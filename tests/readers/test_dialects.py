"""A known table, however it is written, gives its own values or a refusal, and never others."""

from pathlib import Path
from random import Random

import dialects
import pytest

from sobolrep.errors import RunFailed
from sobolrep.readers import reader_for
from sobolrep.simulator.extract import READER_FAILED, extract
from sobolrep.spec.schema import Output


def outcome(text, keys, values):
    output, path = Output(file="result", **keys), Path("result")
    path.write_bytes(text.encode())
    try:
        found = extract("y", output, path)
    except RunFailed as failure:
        assert failure.cause != READER_FAILED, text
        return "refused"
    if found != values and reader_for(output).read(output, path).doubt():
        return "doubted"
    assert found == values, text
    return "read"


# Of the dates, a fifth may have the day or the month first, and more mix zones.
@pytest.mark.parametrize(
    ("dialect", "least_read"),
    [
        (dialects.delimited, 0.95),
        (dialects.aligned, 0.95),
        (dialects.paged, 0.85),
        (dialects.two_tables, 1),
        (dialects.dated, 0.4),
    ],
)
@pytest.mark.parametrize("cases", [40, pytest.param(300, marks=pytest.mark.slow)])
def test_the_same_values_or_a_refusal(dialect, least_read, cases):
    outcomes = [outcome(*dialect(Random(seed))) for seed in range(cases)]
    assert outcomes.count("read") >= least_read * cases
