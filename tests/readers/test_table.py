"""`column` and `where`."""

import pytest
from helpers import read_output

from sobolrep.errors import RunFailed

TABLE = "zone,kind,flow\n1 North,car,10\n1 North,bus,20\n2 South,car,30\n3 East,tram,40\n"


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"column": "flow", "where": {"zone": 1, "kind": "car"}}, 10),
        ({"column": "flow", "where": {"zone": "north"}}, [10, 20]),
        ({"column": "flow", "where": {"zone": "2 South"}}, 30),
        ({"column": "flow", "where": {"zone": "3.0"}}, 40),
        ({"column": 3, "where": {"1": "North", "2": "bus"}}, 20),
    ],
)
def test_a_row_must_meet_every_condition(output, expected):
    assert read_output(TABLE, output) == expected


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"column": "flow", "where": {"zone": 2, "kind": "bus"}}, "row with zone = 2, kind = bus"),
        ({"column": "flwo"}, "no column 'flwo'; did you mean 'flow'"),
        ({"column": 4}, "no column '4'"),
        ({"column": "flow", "where": {"0": 10}}, "no column '0'"),
    ],
)
def test_what_is_not_there_is_named(output, expected):
    with pytest.raises(RunFailed, match=expected):
        read_output(TABLE, output)


def test_long_whole_numbers_are_told_apart():
    text = "stamp,y\n20240101120000,5\n20240101120001,6\n"
    assert read_output(text, {"column": "y", "where": {"stamp": 20240101120000}}) == 5


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("a\ty\n0\t100\t1\n1\t200\t2\n", "y", [1, 2]),
        ("a;y\n3;500;6\n7;700;8\n", "y", [6, 8]),
        ("3, 7.924\n8, 253.186\n", 2, [7.924, 253.186]),
        ("Results\n2024-01-01;8;1,5\n2024-01-02;9;2,5\n", 3, [1.5, 2.5]),
        ("Results of the model\n1,2.2,    887.3\n2,-0.6,     -4.8\n", 2, [2.2, -0.6]),
        ("Results of the model\nn0 | -2.1 | 6.5\nn1 | 5.5 | 9.4\n", 2, [-2.1, 5.5]),
        ("        id         m      time\nn0 8.5 3.4\nn1 6.5 7.4\n", "m", [8.5, 6.5]),
    ],
)
def test_titles_padding_and_row_names_move_no_column(text, column, expected):
    assert read_output(text, {"column": column}) == expected


@pytest.mark.parametrize(
    "text",
    [
        "t,y\n1,5\n2,6\n\n3,7\n",
        "t,y\n1,5\n#note\n2,6\n3,7\n# THE END\n",
        "t y\n=====\n1 5\n2 6\n-----\n3 7\n",
        "| t | y |\n|---|---|\n| 1 | 5 |\n| 2 | 6 |\n| 3 | 7 |\n+---+---+\n",
    ],
    ids=["blank line", "comments", "rules", "bars"],
)
def test_lines_between_the_rows_of_several_columns_are_no_rows(text):
    assert read_output(text, {"column": "y"}) == [5, 6, 7]
