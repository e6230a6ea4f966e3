"""Programs that take many rows at once."""

from pathlib import Path

import numpy as np
import pytest
from helpers import (
    calls,
    script,
    table,
    write_spec,
)

from sobolrep.errors import RunFailed
from sobolrep.simulator import batch
from sobolrep.simulator.runs import Row
from sobolrep.spec.schema import Output


def test_a_batch_that_numbers_its_rows_afresh_is_refused():
    Path("outputs.csv").write_text("run,y\n0,10\n1,11\n2,12\n")
    with pytest.raises(RunFailed, match="run 0 was not asked for"):
        batch.read_outputs(Path("outputs.csv"), [Row(run, {}) for run in (1, 2, 3)], {})


def test_a_spare_row_beside_all_that_were_asked_for_is_passed_over():
    Path("outputs.csv").write_text("run,y\n0,10\n1,11\n2,12\n")
    readings = batch.read_outputs(Path("outputs.csv"), [Row(1, {}), Row(2, {})], {})
    assert readings == [{"y": 11}, {"y": 12}]


def test_batch_mode_joins_on_run_and_fails_rows_one_by_one(cli):
    command = script(
        """
        import csv
        rows = list(csv.DictReader(open('inputs.csv')))
        print(len(rows), file=open(HERE + '/calls.txt', 'a'))
        with open('outputs.csv', 'w') as out:
            print('run,y', file=out)
            for row in reversed(rows):
                y = 'nan' if row['run'] == '7' else float(row['a']) + 2 * float(row['b'])
                print(row['run'], y, sep=',', file=out)
        """,
        arguments=(),
    )
    cli(
        "design",
        write_spec(runs=50, model={"command": command, "batch": {"size": 20}}),
        "-o",
        "study",
    )
    assert "49 runs done, 1 failed" in cli("run", "study", "-j", 2, code=1).stderr
    assert sorted(calls()) == [10, 20, 20]
    design = table("study/design.csv").drop(7)
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"].drop(7), design["a"] + 2 * design["b"]
    )


def read(text, runs=(4, 7), **outputs):
    Path("outputs.csv").write_text(text)
    rows = [Row(run, {"a": "0.5"}) for run in runs]
    named = {name: Output(column=column) for name, column in outputs.items()}
    found = batch.read_outputs(Path("outputs.csv"), rows, named)
    return [row.cause if isinstance(row, RunFailed) else row for row in found]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("run,a,y\n4,0.5,10\n", {"runs": [4]}, [{"y": 10}]),
        ("10\n11\n", {}, [{"y": 10}, {"y": 11}]),
        ("1.5 2\n3.5 4\n", {"p": None, "q": None}, [{"p": 1.5, "q": 2}, {"p": 3.5, "q": 4}]),
        ("run,y,Flow\n7,1,2\n4,3,4\n", {"q": "flow"}, [{"q": 4}, {"q": 2}]),
        ("run,y\n7,11\n", {}, ["output not found", {"y": 11}]),
        ("run,y\n4,inf\n7,11\n", {}, ["output not a number", {"y": 11}]),
    ],
)
def test_each_run_gets_its_own_row(text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("y\n1\n2\n3\n", {}, "3 rows for 2 runs"),
        ("run,y\n4,1\n4,2\n", {}, "line 3: run 4 appears twice"),
        ("1.5 2\n3.5 4\n", {}, "has no header"),
        ("run,a\n4,0.5\n7,0.5\n", {}, "no column of outputs"),
        ("run,flow\n4,1\n7,2\n", {"flwo": None}, "no column 'flwo'; did you mean 'flow'"),
    ],
)
def test_an_unclear_table_fails_the_whole_call(text, options, expected):
    with pytest.raises(RunFailed, match=expected):
        read(text, **options)
