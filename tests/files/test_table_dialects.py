"""Tables that R, spreadsheets and other programs write keep their names and their values."""

import re
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from sobolrep import InputError
from sobolrep.existing.runs import Picks, check_inputs, read_runs

AB = (["a", "b"], [[0.5, 7], [0.25, 9], [1.5, 8]])
Y = (["y"], [[5], [250], [7]])


def design(text=None, rows=3):
    if text is not None:
        Path("x").write_text(text, encoding="utf-8")
    Path("y").write_text("out\n" + "1\n" * rows)
    inputs, *_ = read_runs([Path("x")], [Path("y")], Picks(), None)
    check_inputs(inputs)
    return list(inputs.names), inputs.values.tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # R's write.table
        ('"a" "b"\n"1" 0.5 7\n"2" 0.25 9\n"3" 1.5 8\n', AB),
        ('"a","b"\n"1",0.5,7\n"2",0.25,9\n"3",1.5,8\n', AB),
        ('"a";"b"\n"1";0,5;7\n"2";0,25;9\n"3";1,5;8\n', AB),
        ('"a" "b"\n"run one" 0.5 7\n"run two" 0.25 9\n"last" 1.5 8\n', AB),
        ("a\tb\n4\t0.5\t7\n2\t0.25\t9\n9\t1.5\t8\n", AB),
        ('"y"\n"1" 5\n"2" 250\n"3" 7\n', Y),
        ('"y"\n"1",5\n"2",250\n"3",7\n', Y),
        ("y\n1 5\n2 250\n3 7\n", Y),
        ('"my a" "b"\n"1" 0.5 7\n"2" 0.25 9\n"3" 1.5 8\n', (["my a", "b"], AB[1])),
        # Other reasons for a cell more than the header has
        ("a,b\n0.5,7,\n0.25,9,\n1.5,8,\n", AB),
        ("y,\n1.125,\n2.375,\n3.625,\n", (["y"], [[1.125], [2.375], [3.625]])),
        ("y\n1,5\n2,25\n3,7\n", (["y"], [[1.5], [2.25], [3.7]])),
        ("Flow, m3\n1,5\n2,25\n3,7\n", (["Flow, m3"], [[1.5], [2.25], [3.7]])),
        # Two whole numbers, not one with a decimal comma or a space for thousands
        ("a,b\n0,1\n0,2\n1,1\n", (["a", "b"], [[0, 1], [0, 2], [1, 1]])),
        ("1 500\n2 250\n7 125\n", (["x1", "x2"], [[1, 500], [2, 250], [7, 125]])),
        ("1,5\n2,25\n3,7\n", (["x1", "x2"], [[1, 5], [2, 25], [3, 7]])),
        # A header as numpy.savetxt writes it, and a name that was kept from being a formula
        ("# a,b\n0.5,7\n0.25,9\n1.5,8\n", AB),
        ("'=a,b\n0.5,7\n0.25,9\n1.5,8\n", (["=a", "b"], AB[1])),
        # Units
        ("a,b\nm/s,kg\n0.5,7\n0.25,9\n1.5,8\n", AB),
        ("run,a,b\n,[furlong],(-)\n1,0.5,7\n2,0.25,9\n3,1.5,8\n", AB),
        ("run,a,b\n-,-,-\n1,0.5,7\n2,0.25,9\n3,1.5,8\n", AB),
        ("# a b\n# °C -\n0.5 7\n0.25 9\n1.5 8\n", AB),
        ("m,h\n0.5,7\n0.25,9\n1.5,8\n", (["m", "h"], AB[1])),
    ],
)
def test_names_and_values(text, expected):
    assert design(text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b\n0.1 0.5 7\n0.2 0.25 9\n0.3 1.5 8\n", "line 1: the header has 2 names"),
        ("a b\n1 0.5 7\n1 0.25 9\n2 1.5 8\n", "line 1: the header has 2 names"),
        ("run,a\n1,2,5\n2,3,75\n3,1,5\n", "line 1: the header has 2 names"),
        ("a,b\n1,2.5\n1_000,3.5\n2,4.5\n", "'1_000' is not a number"),
        ("a,b\n" + "1.5,NA\n" * 9 + "2.5,3\n", "line 2: an input has no value"),
        ("a,b\n" + "1.5,clay\n" * 9 + "2.5,\n", "line 11: an input has no value"),
        (
            "a,b\n" + "1.5,diverged\n" * 9 + "".join(f"2.5,{i}\n" for i in range(30)),
            "'diverged' is not a number",
        ),
    ],
    ids=range(7),
)
def test_what_is_unclear_is_refused(text, expected):
    with pytest.raises(InputError, match=expected):
        design(text, rows=text.count("\n") - 1)


def test_none_may_be_a_category():
    assert design("a,b\n" + "1.5,none\n2.5,some\n" * 3, rows=6)[1][:2] == [[1.5, 0], [2.5, 1]]


def test_a_second_file_may_spell_and_order_its_columns_otherwise():
    for name, text in {"1": "a,b\n0.5,7\n", "2": "B,A\n9,0.25\n8,1.5\n", "y": "1\n2\n3\n"}.items():
        Path(name).write_text(text)
    inputs, *_ = read_runs([Path("1"), Path("2")], [Path("y")], Picks(), None)
    assert inputs.values.tolist() == AB[1]


def save_sheet(rows, old="^$", new=""):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("whole.xlsx")
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("x", "w") as edited:
        for name in whole.namelist():
            edited.writestr(name, re.sub(old, new, whole.read(name).decode()))


def test_a_sheet_is_read_past_the_size_that_it_states():
    save_sheet([AB[0], *AB[1]], 'ref="A1:B4"', 'ref="A1:A2"')
    assert design() == AB


def test_a_formula_is_read_by_its_saved_result():
    rows = [AB[0], [0.5, "=3+4"], *AB[1][1:]]
    save_sheet(rows, r"</f><v ?(/>|></v>)", "</f><v>7</v>")
    assert design() == AB
    save_sheet(rows)
    with pytest.raises(InputError, match="the formula in B2 was saved without its result"):
        design()


@pytest.mark.parametrize("cell", [date(2024, 5, 1), True])
def test_a_date_or_a_truth_value_among_numbers_is_refused(cell):
    save_sheet([AB[0], *AB[1][:2], [1.5, cell]])
    with pytest.raises(InputError, match="line 4, column 'b'"):
        design()


def test_a_sheet_of_formulas_alone_is_not_taken_for_an_empty_one():
    save_sheet([["a"], ["=1+1"], ["=2+2"], ["=3+3"]])
    with pytest.raises(InputError, match="the formula in A2 was saved without its result"):
        design()


def test_numpys_own_files():
    np.save("x.npy", AB[1]), np.save("y.npy", [5, np.nan, 1e-7])
    inputs, outputs, *_ = read_runs([Path("x.npy")], [Path("y.npy")], Picks(), None)
    assert inputs.values.tolist() == AB[1]
    np.testing.assert_array_equal(outputs.values, [[5], [np.nan], [1e-7]])


@pytest.mark.parametrize("array", [[{}], ["a"], np.zeros((2, 2, 2)), []])
def test_an_array_that_is_no_table_is_refused(array):
    np.save("x.npy", array)
    with pytest.raises(InputError, match="one row for each run"):
        read_runs([Path("x.npy")], [], Picks(), None)
