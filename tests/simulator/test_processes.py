"""No process of a run outlives it."""

import signal

import pytest
from helpers import (
    is_alive,
    pids,
    script,
    start,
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


@pytest.mark.slow
def test_a_timeout_ends_the_whole_process_tree(cli):
    assert (
        "timeout"
        in cli("check", write_spec(model={"command": script(FAMILY), "timeout": 3}), code=1).stderr
    )
    assert len(pids()) == 3
    wait_until(lambda: not any(map(is_alive, pids())), 5)


@pytest.mark.slow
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
