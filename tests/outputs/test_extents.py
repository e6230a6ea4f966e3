"""A study says when a reduced output rests on fewer values in some runs, and only then."""

import math
from pathlib import Path
from random import Random

import pytest
from helpers import write_spec

from sobolrep.outputs.extents import Extent, Extents

NAN = math.nan


def told(runs):
    extents = Extents()
    for run, (values, axis) in enumerate(runs, start=1):
        extents.see(run, {"y": Extent.of(values, axis)})
    return " ".join(extents.warnings())


def steps(count, end=10.0):
    return [1.0] * count, [sum([end / count] * (step + 1)) for step in range(count)]


def adaptive(seed):
    random = Random(seed)
    return [round(random.gauss(40, 3)) for _ in range(100)]


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([([1, 2, 3, 4], [])] * 9 + [([1, 2, NAN, NAN], [])], "run 10 has 2 in 4 values"),
        ([([NAN, 2, 3], []), ([1, 2, NAN], [])], "as many in other places"),
        ([([1] * 50, [])] * 6 + [([1] * n, []) for n in (20, 31, 44)], "stops short in 3 runs"),
        ([*map(steps, adaptive(0)), steps(40, end=7)], "but ends at 7 in run 101"),
    ],
    ids=["gaps", "moving gap", "rows", "adaptive steps"],
)
def test_what_is_said(runs, words):
    assert words in told(runs)


def test_what_differs_for_good_reason_is_not_said():
    assert not told([([1, NAN, 3], [])] * 9)  # a mask
    assert not told([([1, NAN] * count, []) for count in range(3, 9)])  # at each of several steps
    assert not told([steps(10, end=end) for end in range(5, 50)])  # it ends when its work is done
    for seed in range(10):
        assert not told(map(steps, adaptive(seed)))
        assert not told(([1] * count, []) for count in adaptive(seed))


def test_a_late_run_is_told_by_run_and_estimate_and_check_shows_the_rows(cli):
    Path("m.awk").write_text(
        'BEGIN { print "t q"; for (t = 0; t < 6; t++)'
        " print t, (t == 2 || (run == 19 && t > 3) ? -99 : a + t * b) }"
    )
    command = "awk -v run={{run}} -v a={{a}} -v b={{b}} -f {{spec_dir}}/m.awk"
    peak = {"column": "q", "along": "t", "where": {"t": {"min": 1}}, "ignore": -99, "reduce": "max"}
    spec = write_spec(runs=20, model={"command": command}, outputs={"peak": peak})
    checked = cli("check", spec)
    shown = " ".join(checked.stdout.split())
    assert "column q (position 2)" in shown
    assert "5 of 6 rows, t from 1 to 5, 1 gap, the first at 2" in shown
    assert "gaps" not in checked.stderr
    cli("design", spec, "-o", "study")
    assert "run 19 has 3 in 5 values" in cli("run", "study").stderr
    estimated = cli("estimate", "study", "--estimator", "pick-freeze", "--resamples", 20)
    assert "run 19 has 3 in 5 values" in estimated.stderr
