"""Files that name their own columns, and columns that are named by numbers.

The fixtures are from OpenFOAM 1912 (icoFoam in a channel) and GROMACS 2022.5 (64 argon atoms).
"""

import pytest
from helpers import ROOT, read_output

from sobolrep.errors import RunFailed
from sobolrep.outputs.values import Series

NESTED = (
    "# Forces\n# Time\tforces(pressure viscous)\tmoment(pressure viscous)\n"
    "1\t((1 2 3) (4 5 6))\t((7 8 9) (10 11 12))\n"
)
NUMBERED = "t,1,2,3\n0,10,20,30\n"


def fixture(name):
    return (ROOT / "tests/fixtures/results" / name).read_text()


@pytest.mark.parametrize(
    ("name", "output", "expected"),
    [
        # As the programs' own logs and summaries give them.
        ("energy.xvg", {"column": "Pressure", "reduce": "mean"}, -58.2977),
        ("energy.xvg", {"column": "Kinetic En.", "reduce": "mean"}, 98.9342),
        ("surfaceFieldValue.dat", {"column": "areaAverage(U) y", "reduce": "last"}, -6.62185e-05),
        (
            "fieldMinMax.dat",
            {"column": "location(max) x", "where": {"field": "mag(U)"}, "reduce": "last"},
            0.108333,
        ),
        ("fieldMinMax.dat", {"column": "max", "where": {"field": "p"}, "reduce": "last"}, 1.88131),
        # As the files show them.
        ("energy.xvg", {"column": 2, "where": {"Time": 0.05}}, -58.274395),
        ("rmsd.xvg", {"column": "RMSD", "along": "Time (ps)", "reduce": "argmax"}, 0.05),
        ("force.dat", {"column": "viscous_y", "reduce": "first"}, 6.984949e-03),
        ("solverInfo.dat", {"column": "p_iters", "reduce": "sum"}, 15 + 14 + 3 * 12),
        ("probes-U", {"column": "probe 1 y", "reduce": "min"}, -0.0039525),
        ("probes-p", {"column": "probe 2", "reduce": "first"}, 2.77142),
        ("probes-p", {"column": "name 2", "reduce": "first"}, 2.77142),
        ("probes-p", {"column": "position 2", "reduce": "first"}, 19.3962),
    ],
)
def test_real_files_by_name(name, output, expected):
    assert read_output(fixture(name), output) == pytest.approx(expected, rel=5e-6)


def test_a_probe_gives_a_series():
    output = {"column": "0", "along": "Time", "where": {"Time": {"max": 0.01}}}
    assert read_output(fixture("probes-p"), output) == Series([0.005, 0.01], [19.3962, 1.40216])


def test_vectors_within_vectors():
    assert read_output(NESTED, {"column": "moment pressure y"}) == 8


def test_a_number_is_a_name_or_a_position_where_it_cannot_be_both():
    assert read_output("site,2020,2021\n1,5,6\n", {"column": 2021}) == 6
    assert read_output(NUMBERED, {"column": 4}) == 30
    assert read_output(NUMBERED, {"column": "name 2", "where": {"position 1": 0}}) == 20


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        (NUMBERED, 2, "write `position 2` or `name 2`"),
        (fixture("probes-p"), 2, "write `position 2` or `name 2`"),
        (fixture("probes-p"), "probe 3", "probe not in the mesh"),
        (fixture("probes-U"), "probe 1", "probe 1 x, probe 1 y, probe 1 z"),
        (fixture("force.dat")[:-8], "total_x", "line 9: the row is cut short"),
        (fixture("rmsd.xvg") + "&\n0 5\n", "RMSD", "another set of data"),
        (fixture("energy.xvg").replace("TYPE xy", "TYPE xydy"), "Pressure", "no column"),
    ],
    ids=range(7),
)
def test_what_is_refused(text, column, message):
    with pytest.raises(RunFailed, match=message):
        read_output(text, {"column": column, "reduce": "mean"})
