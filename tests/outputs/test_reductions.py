"""From many values to one."""

import pytest
from helpers import read_output

from sobolrep.errors import RunFailed

TABLE = "t,q\n0,1\n1,9\n3,5\n4,-3\n"


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"reduce": "median"}, 3),
        ({"reduce": "p75"}, 6),  # a quarter of the way from 5 to 9
        ({"reduce": "p2.5"}, -2.7),
        ({"reduce": "count", "ignore": 9}, 3),
        ({"reduce": "argmax"}, 2),
        ({"reduce": "argmin", "along": "t"}, 4),
        ({"reduce": ["abs", "integral"], "along": "t"}, 5 + 14 + 4),
        ({"reduce": "mean", "along": "t", "at": [0.5, 2]}, 6),
    ],
)
def test_reductions(output, expected):
    assert read_output(TABLE, {"column": "q", **output}) == pytest.approx(expected)


def test_dates_count_in_days():
    text = "day,q\n2024-02-28,1\n2024-03-01 12:00,3\n"
    assert read_output(text, {"column": "q", "along": "day", "reduce": "integral"}) == 5


@pytest.mark.parametrize(
    ("text", "output", "message"),
    [
        (TABLE, {"ignore": 9}, "value at 1 is ignored"),
        (TABLE, {"ignore": 9, "reduce": "integral"}, "value 2 is empty or ignored"),
        (TABLE, {"at": [2, 5], "reduce": "max"}, "not extrapolated to 5"),
        (TABLE + "0,2\n", {}, "several values at 0"),
        (TABLE + "0,2\n", {"reduce": "integral"}, "ascends"),
    ],
)
def test_no_line_is_drawn_where_there_are_no_values(text, output, message):
    with pytest.raises(RunFailed, match=message):
        read_output(text, {"column": "q", "along": "t", **output})
