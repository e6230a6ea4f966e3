"""Tables and patterns inside the blocks of a log."""

from pathlib import Path

import pytest
from helpers import read_output, write_spec

from sobolrep.errors import RunFailed
from sobolrep.files.tables import read_table
from sobolrep.outputs.values import Series

HOUR = """
  Node Results at {hour}:30 hrs:
  ----------------------------------------------
                     Demand      Head  Pressure
  Node                  L/s         m         m
  ----------------------------------------------
  J1                   1.60     74.48     {pressure}
  Old Mill             2.40               49.00
  J3                   2.00     73.00     55.00
  R                  -12.80     75.00      0.00  Reservoir


  Link Results at {hour}:30 hrs:
  ----------------------------------------------
                       Flow  Velocity  Headloss
  Link                  L/s       m/s    /1000m
  ----------------------------------------------
  P1                  12.80      0.26    999.00
"""
REPORT = "".join(HOUR.format(hour=h, pressure=p) for h, p in enumerate(["50.00", "51.00", "56.00"]))
THERMO = """Setting up 4 atoms
Step Temp E_pair Press
0 1.44 -6.77 -5.0
100 0.75 -5.75 0.2
WARNING: neighbour list is large
200 0.75 -5.76 0.4
300 0.74 -5.73 0.9
Done after 300 steps on 4 cores
"""
FORTRAN = """ stress at time  0.1000000E+01

    1 0.100E-01-0.200E-01-0.300E-01
    2-0.400E-010.5000E-01-0.600-102

 strain at time  0.1000000E+01

    1 0.700E-01 0.800E-01 0.900E-01
"""
BANNERS = """  **************************        Volume         Depth
  Runoff Quantity Continuity     hectare-m            mm
  **************************     ---------       -------
  Total Precipitation ......         0.257        25.667
  Continuity Error (%) .....        -0.018

  ***********************
  Outfall Loading Summary
  ***********************

                          Avg       Max
  Outfall Node           Flow      Flow
  river                 78.22    525.35
  System                78.22    999.00
"""
COEFFICIENTS = """Coefficients:
            Estimate Std. Error t value Pr(>|t|)
(Intercept) 37.22727    1.59879  23.285 1.00e-16 ***
wt          -3.87783    0.63273  -6.129 1.12e-06 ***
"""
DUMP = "ITEM: TIMESTEP\n{0}\nITEM: ATOMS id x vx\n1 0.5 {0}.25\n2 10.5 -1\n"
TWO_TABLES = "{0}Step Temp Press\n0 1 5\n1 2 6\n{0}Step Press Temp\n2 7 3\n3 8 4\nDone\n"
NODES = {"from": "Node Results", "column": "Pressure"}
STEPS = {"from": "^Step", "until": "^Done", "column": "Press"}


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        (REPORT, NODES, [56, 49, 55, 0]),
        (REPORT, NODES | {"match": 2, "where": {"Node": ["J1", "Old Mill"]}}, [51, 49]),
        (REPORT, NODES | {"match": "all", "reduce": "max"}, 56),
        (
            REPORT,
            NODES | {"until": "Link", "match": "first", "column": "Pressure m"},
            [50, 49, 55, 0],
        ),
        (REPORT, NODES | {"column": "Head", "where": {"Demand": {"max": 2}}}, [74.48, 73, 75]),
        (REPORT, NODES | {"column": 2, "where": {"5": "Reservoir"}}, -12.8),
        (
            REPORT,
            NODES
            | {"from": r"Node Results at (?P<hour>\S+)", "match": "all", "along": "hour"}
            | {"where": {"Node": "J1", "hour": {"min": "1:00"}}},
            Series([1.5, 2.5], [51, 56]),
        ),
        (REPORT, {"from": "Link Results", "regex": r"P1 +(\S+)", "match": "all"}, [12.8] * 3),
        (
            HOUR.format(hour=0, pressure="50.00").split("\n\n\n")[0],
            {"column": "L/s", "where": {"Node": "J3"}},
            2,
        ),
        (THERMO, STEPS | {"where": {"Step": {"min": 100}}, "reduce": "mean"}, 0.5),
        (
            BANNERS,
            {"from": "Runoff Q", "column": "mm", "where": {"1": "Total Precipitation"}},
            25.667,
        ),
        (BANNERS, {"from": "Outfall L", "column": "Max Flow"}, [525.35, 999]),
        (COEFFICIENTS, {"from": "Coeff", "column": "Std. Error"}, [1.59879, 0.63273]),
        (COEFFICIENTS, {"column": "Estimate", "where": {"1": "wt"}}, -3.87783),
        (
            DUMP.format(1) + DUMP.format(2),
            {"from": "ATOMS", "match": "all", "column": "vx"},
            [1.25, -1, 2.25, -1],
        ),
        ("400 2\n1 0.5 7\n2 1.5 8\n", {"from": "^400", "column": 2}, [0.5, 1.5]),
        (
            "Step T\n0 1\n1 2\nLoop time of 3 on 1\n\nRate: 5, 6\nUse: 7, 8\n",
            {"from": "Step", "column": "T"},
            [1, 2],
        ),
        ("x y\n0.30000000000000004 4\n0.4 5\n", {"column": "y", "where": {"x": {"max": 0.3}}}, 4),
        ("y = -2.5e+02 m", {"regex": r"y = ([-\d.]+)"}, -250),
        (THERMO, STEPS | {"along": "Step", "reduce": "argmin"}, 0),
        (THERMO, {"regex": r"^(?P<step>\d+) \S+ (\S+)", "along": "step", "reduce": "argmax"}, 300),
        (THERMO, {"regex": "WARNING", "reduce": "count"}, 1),
        (THERMO, {"regex": "ERROR", "reduce": "count"}, 0),
        (FORTRAN, {"from": "stress", "column": 3}, [-0.02, 0.05]),
        (FORTRAN, {"from": "stress", "until": "^$", "column": 4}, [-0.03, -0.6e-102]),
        (FORTRAN, {"from": "strain"}, [1, 0.07, 0.08, 0.09]),
        (
            "log\n[flows]\nt;q\n0;1,5\n1;2,5\nend\n7;7\n",
            {"from": "flows", "column": "q"},
            [1.5, 2.5],
        ),
    ],
)
def test_what_is_read(text, output, expected):
    found = read_output(text, output)
    assert found == (expected if isinstance(expected, Series) else pytest.approx(expected, abs=0))


@pytest.mark.parametrize(
    ("text", "output", "message"),
    [
        (REPORT, NODES | {"column": "Head", "reduce": "mean"}, "an empty cell"),
        (REPORT, NODES | {"column": "m"}, "heads several columns"),
        (REPORT, NODES | {"match": 4}, "matches only 3 lines"),
        (REPORT, NODES | {"match": "first", "until": "Node Results at 1"}, "enclose one table"),
        (REPORT.replace("56.00", "*****"), NODES | {"reduce": "mean"}, r"found '\*"),
        (REPORT.replace("2.00     73.00     55.00", "shut      shut      shut"), NODES, "shut"),
        (TWO_TABLES.format(""), STEPS, "enclose one table"),
        (TWO_TABLES.format("# ").removesuffix("Done\n"), {"column": "Temp"}, "`from` and `until`"),
        (
            "   V1  V2  V3\n1 0.1 0.2 0.3\n2 0.3 0.4 0.5\n   V4  V5\n1 0.5 0.6\n2 0.7 0.8\n",
            {"column": "V2"},
            "line 4",
        ),
        (THERMO.replace("Done", "Oops"), STEPS, "matches '.Done'"),
        (THERMO, {"from": "^Step", "column": "Press"}, "stands between rows"),
        (THERMO.replace("0.75 -5.76", "0.75"), STEPS, "line 6"),
        (THERMO.replace("0.4", "-nan"), STEPS | {"reduce": "max"}, "nan"),
        ("head\n  1 100.000200.000\n  2 100.000200.000\n", {"from": "head", "column": 2}, "found"),
    ],
)
def test_what_is_refused(text, output, message):
    with pytest.raises(RunFailed, match=message):
        read_output(text, output)


def test_touching_fields_in_a_whole_file():
    Path("t").write_text("         a         b\n 0.100E-01-0.300E-01\n 0.200E-01-0.400E-01\n")
    table = read_table(Path("t"))
    assert [table.numbers(row, [0, 1]) for row in table.rows()] == [[0.01, -0.03], [0.02, -0.04]]


@pytest.mark.parametrize(
    ("text", "output", "words"),
    [
        ("y = 1,234.5", {"regex": r"y = ([\d.]+)"}, "takes 1 of 1,234"),
        (REPORT, NODES, "several blocks (lines 2, 20, 38)"),
        (BANNERS, {"from": "Outfall L", "column": 2}, "'System'"),
        ("t q\n0 5\n1 6\nPage 1\n", {"column": "q"}, "line 4 starts with 'Page'"),
        ("FLOWS\nStep 5 7\n\n t  q\n 0  5\n 1  6\n", {"from": "FLOWS", "column": 2}, "2 alone"),
        ("row,q\nmean,2\ntotal,6\n", {"column": "q"}, "'mean'"),
    ],
)
def test_a_doubtful_reading_is_told_by_check_and_by_run(cli, text, output, words):
    Path("given").write_text(text)
    spec = write_spec(runs=8, model={"command": "cat {{spec_dir}}/given"}, outputs={"y": output})
    cli("design", spec, "-o", "study")
    assert words in cli("check", spec).stderr
    assert words in cli("run", "study").stderr
