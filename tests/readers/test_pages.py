"""A table that goes on after a break is read whole, or refused; another table is left alone."""

from pathlib import Path

import pytest
from helpers import read_output

from sobolrep.errors import RunFailed
from sobolrep.files.tables import read_table

HEAD = "    TIME        CONC\n    (YR)      (MG/L)\n"
PEAK = {"from": "CURVES", "column": "CONC", "reduce": "max"}


def listing(*breaks, head=HEAD):
    """Two rows on each page. CONC is ten times the time."""
    pages = [
        "".join(f"{time:8.1f}{10 * time:12.4E}\n" for time in (2 * page + 1, 2 * page + 2))
        for page in range(len(breaks) + 1)
    ]
    later = "".join(gap + head + page for gap, page in zip(breaks, pages[1:], strict=True))
    return f"   CURVES\n\n{HEAD}{pages[0]}{later}\n   NORMAL TERMINATION\n"


TITLE = "\f\n PLUME 2.1   TRANSPORT\n\n"


@pytest.mark.parametrize(
    ("text", "output", "peak"),
    [
        (listing(TITLE, TITLE), PEAK, 60),
        (TITLE + listing(TITLE), PEAK, 40),
        (listing(TITLE), PEAK | {"until": "NORMAL"}, 40),
        (listing(TITLE), PEAK | {"until": "PLUME"}, 20),
        (listing("\n  Page 2\n  CURVES (continued)\n"), PEAK | {"match": "first"}, 40),
        (listing("\f", head=""), PEAK, 40),
    ],
    ids=range(6),
)
def test_pages_are_read(text, output, peak):
    assert read_output(text, output) == peak


@pytest.mark.parametrize(
    "text",
    [
        listing(TITLE),
        listing("\n PLUME\n\n"),
        listing("\n WARNING: the step was cut\n\n", head=""),
        "CURVES\nt,CONC\n1,5\n2,6\n\n3,7\n",
        "CURVES\nt,CONC\n1,5\n2,6\nrestarted\nt,CONC\n3,7\n",
    ],
    ids=range(5),
)
def test_a_table_that_may_go_on_is_refused(text):
    with pytest.raises(RunFailed, match="may end the table"):
        read_output(text, PEAK)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "  case     load wall_thickness     y\n     1      0.5           0.25   3.5\n",
            ["case", "load", "wall_thickness", "y"],
        ),
        (
            "%eval_id interface             x1 response_fn_1 \n"
            "1            NO_ID            0.5          3.25 \n"
            "2            NO_ID           0.25           1.5 \n",
            ["%eval_id", "interface", "x1", "response_fn_1"],
        ),
        ("   wall size    y\n0        0.5  3.5\n1        0.2  1.5\n", ["", "wall size", "y"]),
    ],
    ids=["joined", "Dakota", "pandas"],
)
def test_as_many_names_as_cells_is_the_plain_reading(text, names):
    Path("table").write_text(text)
    assert read_table(Path("table"), names[-1:]).header == names


def test_a_space_that_may_mark_thousands_is_not_guessed_at():
    with pytest.raises(RunFailed, match="may have 2 columns or 3"):
        read_output("1   41 790\n2   83 257\n", {"column": 2})


def test_hours_without_a_leading_zero_are_placed():
    text = "time,q\n" + "".join(f"2024-01-01 {hour}:00,1\n" for hour in range(1, 25))
    day = {"min": "2024-01-01 06:00", "max": "2024-01-01 18:00"}
    output = {"column": "q", "where": {"time": day}, "reduce": "sum"}
    assert read_output(text, output) == 13
    with pytest.raises(RunFailed, match="line 8: cannot tell whether '2024-01-01 7h'"):
        read_output(text.replace(" 7:00", " 7h"), output)


@pytest.mark.parametrize(
    "text",
    ["t\tq\n0,000\t6,5\n1,000\t7,5\nDone\n", "t      q\n0.0    6.5\n0.5    7.5\n max = 3.5\n"],
)
def test_a_closing_remark_neither_adds_a_row_nor_costs_one(text):
    assert read_output(text, {"column": "q"}) == [6.5, 7.5]


def test_a_closing_remark_is_not_taken_for_the_table():
    text = "Node | Head\nJ1 | 35.7\nJ2 | 76.2\nJ3 | 29.9\n  max =  3.5\n"
    with pytest.raises(RunFailed, match="line 5: the row has 1 cells"):
        read_output(text, {"column": 2})


def test_a_point_is_not_taken_for_thousands_on_the_word_of_another_column():
    assert read_output("n, q\n-1, 94.410\n2, 33.434\nDone\n", {"column": "q"}) == [94.41, 33.434]
    with pytest.raises(RunFailed, match="may mark decimals or thousands"):
        read_output("cell\tq\n1,2\t94.410\n1,3\t0.434\n", {"column": "q", "reduce": "max"})


def test_a_page_that_starts_with_a_damaged_row_is_not_dropped():
    text = listing(TITLE, TITLE).replace("  3.0000E+01", "")
    with pytest.raises(RunFailed):
        read_output(text, PEAK)


def test_a_starred_warning_between_rows_is_passed_over_with_until():
    text = " RESULTS\n  NODE  DEPTH\n     1    1.0\n     2    2.0\n *** WARNING: NODE 3 IS DRY\n"
    text += "     3    3.0\n END\n"
    assert read_output(text, {"from": "RESULTS", "until": "END", "column": "DEPTH"}) == [1, 2, 3]
