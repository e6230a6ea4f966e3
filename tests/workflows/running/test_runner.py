"""Which rows are run, and how many at once."""

from pathlib import Path

import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    ran,
    script,
    write_spec,
)


def test_each_row_is_run_once_in_its_own_folder(cli):
    command = counting_script(
        "assert not os.path.exists('mine'); open('mine', 'w'); print(a + 2 * b)"
    )
    ran(cli, runs=20, model={"command": command})
    assert_linear_outputs()
    cli("run", "study")
    assert sorted(calls()) == list(range(1, 21))


def test_runs_go_in_parallel(cli):
    """Each run waits until three have begun."""
    waiting = (
        "while len(open(HERE + '/calls.txt').read().split()) < 3: time.sleep(0.01)\n"
        "print(a + 2 * b)"
    )
    cli(
        "design",
        write_spec(runs=8, model={"command": counting_script(waiting), "timeout": 20}),
        "-o",
        "study",
    )
    cli("run", "study", "-j", 3)
    assert_linear_outputs()


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, 6),
        ({"stochastic": True}, 60),
        ({"env": {"SEED": "{{run}}"}}, 60),
        ({"stdin": "{{run}}"}, 60),
        ({"templates": {"in": "template"}}, 60),
    ],
)
def test_rows_share_a_result_only_if_the_program_gets_the_same(cli, more, expected):
    Path("template").write_text("seed {{run:5d}}")
    inputs = {
        "a": {"distribution": "integer", "low": 1, "high": 3},
        "b": {"distribution": "integer", "low": 0, "high": 1},
    }
    command = script("print(0, file=open(HERE + '/calls.txt', 'a')); print(a + 2 * b)")
    ran(cli, runs=60, inputs=inputs, model={"command": command, **more})
    assert len(calls()) == expected
    assert_linear_outputs()
