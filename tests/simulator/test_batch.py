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


def test_a_batch_that_numbers_its_rows_afresh_is_refused():
    Path("outputs.csv").write_text("run,y\n0,10\n1,11\n2,12\n")
    with pytest.raises(RunFailed, match="run 0 was not asked for"):
        batch.read_outputs(Path("outputs.csv"), [Row(run, {}) for run in (1, 2, 3)], {})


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
