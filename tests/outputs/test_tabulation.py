"""Series on one grid, and outputs by formula and by comparison."""

from pathlib import Path

import numpy as np
import pytest
from helpers import write_spec

from sobolrep import InputError
from sobolrep.files.places import parse_axis
from sobolrep.outputs.tabulation import Tabulation
from sobolrep.outputs.values import Missing, Series, WithoutGaps
from sobolrep.spec.load import load_spec

FLOW = {"column": "q", "along": "t"}


def line(*times, slope=1):
    return Series([*map(float, times)], [slope * time for time in times])


def tabulated(outputs, *runs):
    runs = [(run, {"a": "3", "b": "0.5"}) for run in runs]
    tabulation = Tabulation(load_spec(write_spec(outputs=outputs)).spec, lambda _: runs)
    rows, lacking = zip(*(tabulation.row(*run) for run in runs), strict=True)
    return (
        dict(zip(tabulation.columns, np.transpose(rows).tolist(), strict=True)),
        lacking,
        tabulation,
    )


def test_series_meet_where_all_have_values():
    runs = {"q": line(0, 1, 2.5, 3, 4)}, {"q": line(0.5, 2, 3.5, slope=2)}
    columns, _, tabulation = tabulated({"q": FLOW}, *runs)
    assert columns == {"q[t=1]": [1, 2], "q[t=2.5]": [2.5, 5], "q[t=3]": [3, 6]}
    assert "from 0.5 to 3.5, which the runs share" in tabulation.notes()[0]


def test_a_run_that_broke_off_lacks_the_series_and_does_not_shorten_the_others():
    runs = [{"q": line(0, 5, 10), "y": 1.0}] * 3 + [{"q": line(0, 1), "y": 2.0}]
    columns, lacking, _ = tabulated({"q": FLOW, "y": {"regex": "y"}}, *runs)
    np.testing.assert_array_equal(
        [columns["q[t=10]"], columns["y"]], [[10, 10, 10, np.nan], [1, 1, 1, 2]]
    )
    assert "not extrapolated to 5" in lacking[3]["q"].detail


def test_a_vector_needs_the_same_gaps_in_every_run():
    usual, unrecorded = WithoutGaps([1, 3], gaps=[2]), [2.0, 4.0]
    vectors = usual, usual, unrecorded, WithoutGaps([5, 6], gaps=[1]), WithoutGaps([7, 8], gaps=[])
    columns, lacking, tabulation = tabulated({"v": {"file": "v"}}, *({"v": v} for v in vectors))
    np.testing.assert_array_equal(columns["v[2]"], [3, 3, 4, np.nan, np.nan])
    assert "at other steps than in other runs" in lacking[3]["v"].detail
    assert "v is empty or ignored at these steps: 2." in tabulation.notes()[0]


def test_no_formula_pairs_the_steps_of_a_vector_with_gaps():
    outputs = {"u": {"file": "u"}, "v": {"file": "v"}, "both": {"formula": "u + v"}}
    _, lacking, _ = tabulated(outputs, {"u": [1.0, 2.0], "v": WithoutGaps([1, 3], gaps=[2])})
    assert "v: value 2 is empty or ignored" in lacking[0]["both"].detail


def test_names_are_matched_and_never_interpolated():
    runs = [{"p": Series(["J1", "J2"], [1, 2])}, {"p": Series(["J2", "J1"], [4, 3])}]
    assert tabulated({"p": FLOW}, *runs)[0] == {"p[t=J1]": [1, 3], "p[t=J2]": [2, 4]}


def test_formulas_of_outputs_and_inputs():
    outputs = {
        "over": {"formula": "peak > 10"},
        "peak": {"formula": "a * q - r", "reduce": "max"},
        "q": FLOW,
        "r": FLOW,
        "ln": {"formula": "log(peak - 5)"},
    }
    runs = [{"q": line(0, 2, 4, slope=slope), "r": line(0, 3)} for slope in (1, 3)]
    columns, lacking, _ = tabulated(outputs, *runs)
    assert (columns["peak"], columns["over"]) == ([4, 16], [0, 1])
    np.testing.assert_array_equal(columns["ln"], [np.nan, np.log(11)])
    assert lacking == ({"ln": Missing("output not a number", "log(peak - 5) gives nan")}, {})


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        # s = 2, 4, 6 and o = 1, 5, 3: the misses are 1, -1, 3, and the correlation is a half.
        ("rmse", (11 / 3) ** 0.5),
        ("mae", 5 / 3),
        ("bias", 1),
        ("nse", 1 - 11 / 8),
        ("kge", 1 - (0.5**2 + (4 / 3 - 1) ** 2) ** 0.5),
    ],
)
def test_scores_skip_gaps_and_use_the_runs_own_steps(score, expected):
    days = [f"2024-01-0{day}" for day in range(1, 10)]
    cells = ["", "NA", "1", "-999", "5", "", "3", "", "70"]
    Path("gauge.csv").write_text("t,q\n" + "".join(map("{},{}\n".format, days, cells)))
    observed = FLOW | {"file": "gauge.csv", "ignore": -999}
    outputs = {
        "q": FLOW | {"at": days[:1]},
        "fit": {"compare": "q", "observed": observed, "score": score},
    }
    columns, _, tabulation = tabulated(
        outputs, {"q": Series(parse_axis([days[0], days[7]]), [0, 7])}
    )
    assert columns == {"q[t=2024-01-01]": [0], "fit": [pytest.approx(expected)]}
    assert tabulation.notes() == ["fit leaves out 1 observation beyond what the runs cover."]


def test_vectors_without_an_axis_are_compared_step_by_step():
    outputs = {
        "q": {"column": "q"},
        "fit": {"compare": "q", "observed": [1, None, 4], "score": "bias"},
    }
    assert tabulated(outputs, {"q": [2.0, 9.0, 7.0]})[0]["fit"] == [2]
    assert "has 2 values" in tabulated(outputs, {"q": [2.0, 9.0]})[1][0]["fit"].detail


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"formula": "qq + 1"}, "did you mean 'q'"),
        ({"formula": "z + 1"}, "in a circle"),
        ({"formula": "q", "file": "a"}, "does not go with `formula`"),
        ({"compare": "q"}, "has no values"),
        ({"compare": "q", "observed": [1, 2]}, "has no axis"),
        ({"compare": "q", "observed": {"values": [1], "at": ["01/02/2024"]}}, "two ways"),
        (
            {"compare": "q", "observed": {"values": [1, 1], "at": [1, 2]}, "score": "nse"},
            "must vary",
        ),
        ({"column": "q", "reduce": "integral"}, "needs `along`"),
        ({"column": "q", "reduce": "p101"}, "is not known"),
        ({"column": "q", "where": {"t": {"from": 1}}}, "a range like"),
        ({"xpath": "//a[", "file": "a"}, "no XPath"),
        ({"sql": "drop table a", "file": "a"}, "starts with `select`"),
        ({"json": "a", "from": "b"}, "goes with `regex` or `column`"),
    ],
)
def test_mistakes(output, message):
    with pytest.raises(InputError, match=message):
        load_spec(write_spec(model={"command": "x"}, outputs={"q": FLOW, "z": output}))
