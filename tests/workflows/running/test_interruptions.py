"""A run that a signal or a survivor may have spoilt is repeated, and no other."""

import os
import random
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    TWELVE_DIGITS,
    assert_linear_outputs,
    calls,
    counting_script,
    is_alive,
    mostly_slow,
    pids,
    recorded,
    script,
    start,
    table,
    wait_until,
    write_spec,
)

LAST_Y = {"y": {"regex": r"y = (\S+)"}}


@pytest.mark.slow
def test_kills_at_random_moments_repeat_only_the_runs_in_flight(cli):
    command = [
        "sh",
        "-c",
        'echo "$1" >> "$2/../calls.txt"; sleep 0.004; echo "$0"',
        "{{a}}",
        "{{run}}",
        "{{spec_dir}}",
    ]
    # Beside the spec, calls.txt could look like a change of the model, which costs repeats.
    Path("model").mkdir()
    spec = write_spec("model/spec.yaml", runs=600, model={"command": command})
    cli("design", spec, "-o", "study")
    moments, kills = random.Random(0), 25
    for kill in range(kills):
        before, called = recorded(), len(calls())
        process = start("run", "study", "-j", "2")
        if kill % 5:  # the others strike while it starts up
            wait_until(lambda called=called: len(calls()) > called + 2)
        time.sleep(moments.uniform(0, 0.03 if kill % 5 else 0.5))
        process.kill()
        process.communicate()
        assert before.items() <= recorded().items()
        assert not before.keys() & set(calls()[called:])
    cli("run", "study")
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"], table("study/design.csv")["a"], TWELVE_DIGITS
    )
    assert 600 < len(calls()) <= 600 + 2 * kills


def test_a_program_left_over_from_a_kill_is_ended_before_its_run_is_repeated(cli):
    hangs_once = (
        "if not os.path.exists(HERE + '/pid'):\n"
        "  open(HERE + '/pid', 'w').write(str(os.getpid())); time.sleep(600)\nprint(a + 2 * b)"
    )
    cli("design", write_spec(runs=8, model={"command": script(hangs_once)}), "-o", "study")
    process = start("run", "study", "-j", "1")
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text())
    assert "already running" in cli("run", "study", code=1).stderr
    assert "already running" in cli("extend", "study", "--runs", 100, code=1).stderr
    assert "running in this study now" in cli("status", "study").stdout
    process.kill()
    process.wait()
    assert is_alive(orphan := int(Path("pid").read_text()))
    cli("run", "study")
    assert not is_alive(orphan)
    assert_linear_outputs()


# Hangs while the file `hang` exists, and stops gracefully with a partial result.
GRACEFUL = """
import signal
for number in (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1):
    signal.signal(number, lambda *_: os._exit(0))
print('y = 0', flush=True)
if os.path.exists(HERE + '/hang'):
    print(os.getpid(), file=open(HERE + '/pids.txt', 'a'), flush=True)
    time.sleep(600)
print('y =', a + 2 * b)
"""


def hanging(cli, body=GRACEFUL):
    """A job with both of its workers in the middle of a run."""
    Path("hang").touch()
    spec = write_spec(runs=8, model={"command": counting_script(body)}, outputs=LAST_Y)
    cli("design", spec, "-o", "study")
    job = start("run", "study", "-j", "2")
    wait_until(lambda: len(pids()) == 2)
    return job


@pytest.mark.slow
@pytest.mark.parametrize("gap", mostly_slow(0, 0.3, 1.5))
@pytest.mark.parametrize("simulators_first", [True, False])
def test_a_graceful_stop_is_no_result_whoever_is_signalled_first(cli, gap, simulators_first):
    job = hanging(cli)
    first, second = (pids(), [job.pid]) if simulators_first else ([job.pid], pids())
    for group in (first, second):
        subprocess.run(["kill", "-TERM", *map(str, group)], capture_output=True)
        time.sleep(gap * (group is first))
    assert "Interrupted" in job.communicate(timeout=30)[1]
    assert "0 done, 0 failed" in cli("status", "study").stdout
    Path("hang").unlink()
    cli("run", "study")
    assert_linear_outputs()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_to_all_but_the_runner_repeats_the_runs(cli, number):
    job = hanging(cli)
    children = psutil.Process(job.pid).children(recursive=True)
    Path("hang").unlink()
    for child in sorted(children, key=lambda child: child.pid not in pids()):
        child.send_signal(number)
    assert "A signal reached" in job.communicate(timeout=60)[1]
    assert job.returncode == 0
    assert_linear_outputs()


@pytest.mark.slow
@pytest.mark.parametrize("number", mostly_slow(signal.SIGKILL, signal.SIGTERM, signal.SIGHUP))
def test_a_simulator_that_is_killed_alone_is_run_again(cli, number):
    job = hanging(cli, GRACEFUL.replace("signal.SIGTERM, ", ""))
    Path("hang").unlink()
    for pid in pids():
        os.kill(pid, number)
    assert job.wait(60) == 0
    assert len(calls()) == 10 + 3  # since `hang` is gone, three runs are checked
    assert_linear_outputs()


@pytest.mark.slow
def test_ctrl_c_keeps_the_run_that_has_just_finished(cli):
    body = "time.sleep(600 * (sys.argv[3] != '1')); print(a + 2 * b)"
    cli("design", write_spec(runs=8, model={"command": counting_script(body)}), "-o", "study")
    job = start(
        "run", "study", "-j", "1", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_until(lambda: len(calls()) == 2)
    job.send_signal(signal.SIGINT)
    job.communicate(timeout=30)
    assert "1 done, 0 failed" in cli("status", "study").stdout


def test_a_row_that_is_killed_every_time_fails_in_the_end(cli):
    body = "sys.argv[3] == '5' and os.kill(os.getpid(), 9); print(a + 2 * b)"
    cli("design", write_spec(runs=8, model={"command": counting_script(body)}), "-o", "study")
    assert "7 runs done, 1 failed" in cli("run", "study", code=1).stderr
    assert calls().count(5) == 3


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_a_script_that_outlives_its_killed_solver_gives_no_result(cli, shell):
    once = "if sys.argv[3] == '5' and not os.path.exists(HERE + '/x'):\n"
    once += "  open(HERE + '/x', 'w'); os.kill(os.getpid(), 9)\nprint('y =', a + 2 * b)"
    command = [shell, "-c", 'echo y = 0; "$@"; true', "-", *counting_script(once)]
    cli("analyze", write_spec(runs=8, model={"command": command}, outputs=LAST_Y), "-o", "study")
    assert_linear_outputs()


def test_a_script_that_always_kills_a_helper_still_works(cli):
    body = "print('Terminated', file=sys.stderr); print(a + 2 * b)"
    cli("design", write_spec(runs=8, model={"command": counting_script(body)}), "-o", "study")
    cli("run", "study", "-j", 1)
    assert len(calls()) == 8 + 2
    assert_linear_outputs()


@pytest.mark.slow
def test_a_suspended_job_times_no_run_out(cli):
    body = "while not os.path.exists(HERE + '/go'): time.sleep(0.01)\nprint(a + 2 * b)"
    model = {"command": counting_script(body), "timeout": 3}
    cli("design", write_spec(runs=8, model=model), "-o", "study")
    job = start("run", "study", "-j", "1")
    wait_until(calls)
    job.send_signal(signal.SIGSTOP)
    time.sleep(3.5)
    job.send_signal(signal.SIGCONT)
    time.sleep(0.3)
    Path("go").touch()
    assert job.wait(60) == 0


@pytest.mark.slow
@pytest.mark.parametrize(("prefix", "study"), [([], "renamed"), (["env", "-i"], "study")])
def test_survivors_of_a_kill_are_ended_and_their_folders_are_not_used_again(cli, prefix, study):
    Path("hang").touch()
    model = {"command": [*prefix, *script(GRACEFUL)]}
    cli("design", write_spec(runs=8, model=model, outputs=LAST_Y), "-o", "study")
    job = start("run", "study", "-j", "2")
    wait_until(lambda: len(pids()) == 2)
    job.kill()
    job.wait()
    Path("hang").unlink()
    Path("study").rename(study)
    cli("run", study)
    wait_until(lambda: not any(map(is_alive, pids())), 5)
    assert Path(study, "runs/0/1/stdout.txt").read_text() == "y = 0\n"
    assert_linear_outputs(study)
