"""Runs that fail: what is recorded and what is retried."""

from pathlib import Path

import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    table,
    write_spec,
)


@pytest.mark.parametrize(
    ("body", "model", "cause"),
    [
        ("print('diverged', file=sys.stderr); sys.exit(4)", {}, "exit code 4"),
        (
            "print('diverged'); sys.stdout.flush(); os.kill(os.getpid(), 11)",
            {},
            "killed by signal 11",
        ),
        ("print('diverged\\nok\\n1')", {"fail_if": ["^diverged"]}, "printed '^diverged'"),
        ("print('diverged\\n1')", {"success_if": ["ok"]}, "did not print 'ok'"),
        ("print('diverged')", {}, "output not found"),
        ("print('diverged nan')", {}, "output not a number"),
    ],
)
def test_a_failure_is_recorded_with_its_cause_inputs_log_and_folder(cli, body, model, cause):
    command = counting_script(f"if sys.argv[3] == '3':\n  {body}\nelse: print('ok', a + 2 * b)")
    cli(
        "design",
        write_spec(runs=8, model={"command": command, "keep": "failed", **model}),
        "-o",
        "study",
    )
    assert "7 runs done, 1 failed" in cli("run", "study", code=1).stderr
    status = cli("status", "study").stdout
    for expected in (
        f"1 run: {cause}",
        "run 3",
        f"a = {table('study/design.csv')['a'][3]}",
        "| diverged",
    ):
        assert expected in status
    assert [path.name for path in Path("study/runs/0").iterdir()] == ["3"]


def test_retries_and_retry_failed(cli):
    fails_thrice = (
        "assert sys.argv[3] != '2' or open(HERE + '/calls.txt').read().split().count('2') > 3\n"
        "print(a + 2 * b)"
    )
    cli(
        "design",
        write_spec(runs=8, model={"command": counting_script(fails_thrice), "retries": 1}),
        "-o",
        "study",
    )
    cli("run", "study", code=1)
    cli("run", "study", code=1)
    assert len(calls()) == 9
    cli("run", "study", "--retry-failed")
    assert sorted(calls()) == [1, 2, 2, 2, 2, 3, 4, 5, 6, 7, 8]
    assert_linear_outputs()


@pytest.mark.slow
def test_a_study_stops_if_its_first_runs_all_fail(cli):
    command = counting_script(
        "assert os.path.exists(HERE + '/licence'), 'no licence'\nprint(a + 2 * b)"
    )
    cli("design", write_spec(runs=30, model={"command": command}), "-o", "study")
    assert "no licence" in cli("run", "study", "-j", 2, code=1).stderr
    assert len(calls()) <= 10
    assert "30 failed" in cli("run", "study", "--keep-going", code=1).stderr
    Path("licence").touch()
    cli("run", "study")
    assert_linear_outputs()


def test_a_vector_of_another_length_is_a_failure(cli):
    command = counting_script("print('v 1\\nv 2' + '\\nv 3' * (sys.argv[3] != '1'))")
    cli(
        "design",
        write_spec(
            runs=8, model={"command": command}, outputs={"v": {"regex": r"v (\S+)", "match": "all"}}
        ),
        "-o",
        "study",
    )
    assert "1 failed" in cli("run", "study", code=1).stderr
    assert list(table("study/outputs.csv")) == ["v[1]", "v[2]", "v[3]"]
