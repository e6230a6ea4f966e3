"""Runs that fail: what is recorded, what is retried, and what is estimated all the same."""

import json
import signal
from pathlib import Path

import pytest
from helpers import (
    LINEAR,
    assert_linear_outputs,
    assert_near,
    calls,
    counting_script,
    is_alive,
    printed,
    script,
    start,
    table,
    uniform,
    wait_until,
    write_spec,
)

# A child in the run's process group, and a grandchild that leaves it and loses its parent.
FAMILY = """
import subprocess
escape = "import os, time; os.setsid(); os.fork() and os._exit(0); "
escape += "print(os.getpid(), flush=True); time.sleep(600)"
pids = open(HERE + '/pids.txt', 'a')
subprocess.run([sys.executable, '-SE', '-c', escape], stdout=pids)
print(os.getpid(), subprocess.Popen(['sleep', '600']).pid, file=pids, flush=True)
time.sleep(600)
"""


def pids():
    return list(map(int, Path("pids.txt").read_text().split())) if Path("pids.txt").exists() else []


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


def test_a_missing_program_and_a_script_left_behind_are_explained(cli):
    assert (
        "no program 'no-such-simulator'"
        in cli("check", write_spec(model={"command": "no-such-simulator"}), code=1).stderr
    )
    script("print(1)")
    assert (
        "{{spec_dir}}/model.py"
        in cli("check", write_spec(model={"command": "{{python}} model.py"}), code=1).stderr
    )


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


def test_a_timeout_ends_the_whole_process_tree(cli):
    assert (
        "timeout"
        in cli("check", write_spec(model={"command": script(FAMILY), "timeout": 3}), code=1).stderr
    )
    assert len(pids()) == 3
    wait_until(lambda: not any(map(is_alive, pids())), 5)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_the_whole_process_tree_and_fails_no_run(cli, number):
    cli("design", write_spec(model={"command": script(FAMILY)}), "-o", "study")
    # A job in the background starts with SIGINT ignored.
    process = start(
        "run", "study", "-j", "2", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_until(lambda: len(pids()) == 6)
    process.send_signal(number)
    _, errors = process.communicate(timeout=20)
    assert (process.returncode, errors.strip()) == (
        1,
        "Error: Interrupted. Finished runs are safe; the same command resumes.",
    )
    wait_until(lambda: not any(map(is_alive, pids())), 5)
    assert "0 done, 0 failed, 20 to run" in cli("status", "study").stdout


def failing_above(limit):
    return write_spec(
        runs=400,
        inputs={name: uniform() for name in "abc"},
        model={"formula": f"a + 2 * b + 0 * sqrt({limit} - c)"},
    )


def test_a_few_failures_draw_a_warning_and_many_a_refusal(cli):
    result = cli("analyze", failing_above(0.96), "-o", "few", "--format", "csv")
    assert "16 runs (4.0%) failed" in result.stderr
    assert_near(printed(result), [*LINEAR, 0])
    assert (
        "more than the 5% allowed"
        in cli("analyze", failing_above(0.9), "-o", "many", code=1).stderr
    )
    assert (
        json.loads(cli("estimate", "many", "--max-failed", 0.2, "--format", "json").stdout)[
            "failed"
        ]
        == 40
    )


def test_status_tells_where_failures_lie(cli):
    cli("analyze", failing_above(0.9), "-o", "study", code=1)
    lines = [
        line for line in cli("status", "study").stdout.splitlines() if "Failures go with" in line
    ]
    assert len(lines) == 1
    assert "c >= 0.9" in lines[0]
    assert "40 of 40 runs failed there" in lines[0]


def test_random_failures_are_tied_to_no_input(cli):
    cli("design", write_spec(runs=400), "-o", "study")
    Path("study/outputs.csv").write_text(
        "run,y\n" + "".join(f"{run},{'NA' if run % 13 == 0 else run}\n" for run in range(1, 401))
    )
    assert "cannot be tied to any one input" in cli("status", "study").stdout


def test_an_unfinished_study_gives_provisional_indices_when_asked(cli):
    cli("design", write_spec(runs=1000), "-o", "study")
    design = table("study/design.csv").head(120)
    (design["a"] + 2 * design["b"]).rename("y").to_csv("early.csv")
    assert "--provisional" in cli("estimate", "study", "--outputs", "early.csv", code=2).stderr
    result = cli("estimate", "study", "--outputs", "early.csv", "--provisional", "--format", "csv")
    assert "120 of 1,000" in result.stderr
    assert printed(result)["estimate"].tolist() == pytest.approx(LINEAR, abs=1e-6)
    assert_near(printed(result), LINEAR)


@pytest.mark.parametrize(
    ("output", "code", "expected"),
    [
        ({"regex": r"y = (\S+)"}, 1, "give it `file: report.txt`"),
        ({"file": "reprot.txt"}, 1, "The run wrote: report.txt"),
        ({"file": "report.txt", "regex": r"= (\S+)"}, 0, "matches several values (1, 2)"),
    ],
)
def test_check_advises_on_the_usual_mistakes_with_outputs(cli, output, code, expected):
    model = {"command": script("open('report.txt', 'w').write('y = 1 z = 2')")}
    assert (
        expected in cli("check", write_spec(model=model, outputs={"y": output}), code=code).stderr
    )
