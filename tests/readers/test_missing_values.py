"""No mark of a missing value counts as a number, or gives its place to another value."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import read_output

from sobolrep.errors import RunFailed
from sobolrep.outputs.values import as_json, from_json
from sobolrep.simulator.extract import extract
from sobolrep.spec.schema import Output

STEPS = {"regex": r"y = ([-\d.e]+)"}


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        ("-99 -99", {"ignore": -99, "reduce": "last"}, "no number that is not ignored"),
        ("100,250", {}, "read a table with `column`"),
        ("y\n1\n#n/a\n3\n", {"column": "y", "reduce": "sum"}, "found '#n/a'"),
        ("y,t\n1,1\n#ЗНАЧ!,2\n3,3\n", {"column": "y"}, "found '#ЗНАЧ!'"),
        ("NA\n2\n3\n", {"column": 1}, "found 'NA'"),
        ("#N/A\n2\n3\n", {"column": 1}, "found '#N/A'"),
        ("NaN NaN\n1 2\n3 4\n", {"column": 2}, "found 'NaN'"),
        ("t,y\ndiverged,diverged\n2,3\n", {"column": "y"}, "found 'diverged'"),
        ("t   y   z\n1       5\n2   3   6\n3   4   7\n", {"column": "y"}, "an empty cell"),
        ("t   y   z\n1       5\n2   3\n", {"column": "y"}, "3 names where the rows have 2"),
        ("y = 1\ny = nan\n", STEPS, "found 'nan'"),
        ("y = 1\ny = nan\n", STEPS | {"match": "all", "reduce": "last"}, "found 'nan'"),
        ("y = 1\ny = -inf\n", STEPS | {"match": "all", "reduce": "min"}, "found '-"),
        ("y = 1\ny = Infinity\ny = 3\n", STEPS | {"match": "all"}, "found 'Infinity'"),
        ("y = *****\ny = 2\n", STEPS | {"match": "first"}, "found '*****'"),
        ("[1, null, 3]", {"json": "[*]"}, "found 'None'"),
        ("[1, NaN, 3]", {"json": "[*]", "reduce": "max"}, "found 'nan'"),
        ('[{"y": 1}, {}]', {"json": "[*].y"}, "has no 'y'"),
        ('{"y": "12"}', {"json": "y[0]"}, "has no '0'"),
        ('{"y": 1, "y": 2}', {"json": "y"}, "the key 'y' twice"),
        ("1" * 5000, {"json": "$"}, "not JSON"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_the_run_fails(text, output, expected):
    with pytest.raises(RunFailed) as failure:
        read_output(text, output)
    assert expected in str(failure.value)


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        ("1 -99 3", {"ignore": -99, "reduce": "mean"}, 2),
        ("1 -99 3", {"ignore": -99, "reduce": "last"}, 3),
        ("-99 2 3", {"ignore": -99, "reduce": "first"}, 2),
        ("1 -2 -99 -99", {"ignore": -99, "reduce": ["abs", "last"]}, 2),
        ("y\n\n2\n3\n", {"column": "y", "reduce": "first"}, 2),
        ("[[1], [2], []]", {"json": "[*]", "reduce": "last"}, 2),
        ("1 2 -99", {"ignore": -99}, [1, 2]),
        ("-99 2 -99", {"ignore": -99}, 2),
        ("1 2\n\n3 4\n", {}, [1, 2, 3, 4]),
        ("y\n\n1\n\n2\n\n", {"column": "y"}, [1, 2]),
        ("#*****\n1\n2\n", {"column": 1}, [1, 2]),
        ("y\n-----\n1\n2\n", {"column": "y"}, [1, 2]),
        ("t,y\ns,m3/s\n1,5\n2,6\n", {"column": "y"}, [5, 6]),
        ("y = inf\ny = 2\n", STEPS, 2),
        ("y = N/A\ny = 1\ny = 2\n", STEPS | {"match": "all", "reduce": "last"}, 2),
        ("y = 1\ny = nan\n", STEPS | {"match": "all", "reduce": "first"}, 1),
        ("y = inf\ny = 1\ny = 2\n", STEPS | {"match": "all", "reduce": "min"}, 1),
        ("elapsed 3d12:00", {"regex": r"elapsed (\d+)"}, 3),
        ("y = 1\ny = information\n", STEPS, 1),
        ("error (inf norm) 0.5\n", {"regex": r"error.*?([\d.]+)"}, 0.5),
        ("*****\n 0.5\n*****\n", {"regex": r"([\d.]+)"}, 0.5),
        ('{"note": 1, "note": 2, "y": 3}', {"json": "y"}, 3),
    ],
)
def test_values_that_keep_their_places(text, output, expected):
    assert read_output(text, output) == expected


@pytest.mark.parametrize(
    ("text", "output", "values", "gaps"),
    [
        ("1 -99 3 -99", {"ignore": -99}, [1, 3], (2,)),
        ("-99 -2 3", {"ignore": -99, "reduce": "abs"}, [2, 3], (1,)),
        ("1\n2\n\n4\n", {}, [1, 2, 4], (3,)),
        ("y\n\n1\n2\n", {"column": "y"}, [1, 2], (1,)),
        ("y\n1\n2\n---\n4\n", {"column": "y"}, [1, 2, 4], (3,)),
        ("[[1], [], [3]]", {"json": "[*]"}, [1, 3], (2,)),
    ],
)
def test_a_vector_remembers_its_gaps(text, output, values, gaps):
    vector = from_json(json.loads(json.dumps(as_json(read_output(text, output)))))
    assert (vector, vector.gaps) == (values, gaps)


def test_ignore_finds_a_mark_that_unpacking_has_rounded():
    np.save("out.npy", np.array([10, 20, -9999, 30]) * 0.1)
    output = Output(file="out.npy", ignore=-999.9, reduce="mean")
    assert extract("y", output, Path("out.npy")) == pytest.approx(2)


def test_a_clock_time_is_not_compared_with_dates():
    output = {"column": "q", "where": {"t": "6:00"}, "reduce": "count"}
    with pytest.raises(RunFailed, match="give dates in `where` too"):
        read_output("t,q\n2024-01-01 06:00,1\n2024-01-01 07:00,2\n", output)
