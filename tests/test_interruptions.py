"""A run that a signal, a full disk or a survivor may have spoilt is repeated, never recorded."""

import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    is_alive,
    lacking,
    script,
    start,
    table,
    wait_until,
    write_spec,
)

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
LAST_Y = {"y": {"regex": r"y = (\S+)"}}


def pids():
    return list(map(int, Path("pids.txt").read_text().split())) if Path("pids.txt").exists() else []


def hanging(cli, body=GRACEFUL):
    """A job with both of its workers in the middle of a run."""
    Path("hang").touch()
    spec = write_spec(runs=8, model={"command": counting_script(body)}, outputs=LAST_Y)
    cli("design", spec, "-o", "study")
    job = start("run", "study", "-j", "2")
    wait_until(lambda: len(pids()) == 2)
    return job


@pytest.mark.parametrize("gap", [0, 0.3, 1.5])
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


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL, signal.SIGHUP])
def test_a_simulator_that_is_killed_alone_is_run_again(cli, number):
    job = hanging(cli, GRACEFUL.replace("signal.SIGTERM, ", ""))
    Path("hang").unlink()
    for pid in pids():
        os.kill(pid, number)
    assert job.wait(60) == 0
    assert len(calls()) == 10
    assert_linear_outputs()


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


# Like many solvers, it ignores write errors and deletes its scratch file.
SCRATCH = (
    "head -c 60000 /dev/zero > scratch 2>/dev/null; "
    "awk -v a=$0 'BEGIN {for (i = 1; i <= 1000; i++) print a * i}' > series 2>/dev/null; rm scratch"
)


@pytest.fixture
def small_disk():
    folder = Path("disk").absolute()
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=400k", "tmpfs", folder]).returncode:
        lacking("the right to mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize("jobs", [1, 2, 8])
def test_a_disk_that_fills_up_gives_no_wrong_or_failed_run(cli, small_disk, jobs):
    spec = write_spec(
        runs=64,
        model={"command": ["sh", "-c", SCRATCH, "{{a}}", "{{b}}"]},
        outputs={"y": {"file": "series", "reduce": "last"}},
    )
    cli("design", spec, "-o", "disk/study")
    for _ in range(3):
        assert (
            "free some disk space" in start("run", "disk/study", "-j", str(jobs)).communicate()[1]
        )
    subprocess.run(["mount", "-o", "remount,size=64m", small_disk], check=True)
    assert start("run", "disk/study", "-j", str(jobs)).wait() == 0
    expected = 1000 * table("disk/study/design.csv")["a"]
    assert table("disk/study/outputs.csv")["y"].tolist() == pytest.approx(list(expected), rel=1e-5)


def test_a_disk_that_was_full_only_in_the_middle_of_a_run_is_noticed(cli, monkeypatch):
    def usage(_):
        return shutil._ntuple_diskusage(10**12, 0, 0 if Path("full").exists() else 10**12)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    body = "open(HERE + '/full', 'w'); time.sleep(0.5); os.remove(HERE + '/full'); print(1)"
    cli("design", write_spec(runs=8, model={"command": script(body)}), "-o", "study")
    assert "is full" in cli("run", "study", "-j", 1, code=1).stderr
    assert "0 done, 0 failed" in cli("status", "study").stdout


@pytest.mark.parametrize("body", ["open('big', 'w').write(9000 * 'x'); print(1)", "sys.exit(1)"])
def test_a_quota_is_noticed_although_the_disk_has_room(cli, monkeypatch, body):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(os, "posix_fallocate", over_quota, raising=False)
    cli("design", write_spec(runs=8, model={"command": script(body)}), "-o", "study")
    assert "quota exceeded" in cli("run", "study", code=1).stderr
    assert "0 done, 0 failed" in cli("status", "study").stdout


def test_a_program_that_found_another_disk_full_gives_no_result(cli):
    command = ["sh", "-c", "echo 1 | cat > /dev/full; echo 13"]
    cli("design", write_spec(runs=8, model={"command": command}), "-o", "study")
    assert "No space left" in cli("run", "study", code=1).stderr
    assert "0 done, 0 failed" in cli("status", "study").stdout
