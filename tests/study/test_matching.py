"""Joining a table of outputs to the rows of the design."""

from helpers import (
    estimated,
    table,
    write_spec,
)


def test_rows_in_another_order_are_joined_matched_or_counted(cli, runs):
    expected, shuffled = estimated(cli, runs[["y"]]).stdout, runs.sample(frac=1, random_state=0)
    assert estimated(cli, shuffled[["y"]]).stdout == expected
    assert estimated(cli, shuffled, index=False).stdout == expected
    by_position = estimated(cli, runs[["y"]], index=False)
    assert by_position.stdout == expected
    assert "taken in the design's order" in by_position.stderr
    assert "199 rows do not match" in estimated(cli, runs[["y"]][1:], index=False, code=2).stderr


def test_outputs_of_another_design_are_refused(cli, runs):
    cli("design", write_spec(design={"runs": 200, "seed": 2}), "-o", "other")
    other = table("other/design.csv").eval("y = a + 2 * b")
    assert "line 2: a is" in estimated(cli, other, code=2).stderr
    assert "in no row of the design" in estimated(cli, other, index=False, code=2).stderr
    assert "no run '201'" in estimated(cli, runs[["y"]].set_index(runs.index + 1), code=2).stderr
    assert "counted from 1" in estimated(cli, runs[["y"]].set_index(runs.index - 1), code=2).stderr
