"""File systems without flock, simulated by making it fail as they do."""

import errno
import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from helpers import assert_linear_outputs, script, wait_until, write_spec

from sobolrep.errors import SobolrepError
from sobolrep.study import leases
from sobolrep.study.locks import holders, working_on

STUDY = Path("study")


fcntl = pytest.importorskip("fcntl")


HOLDER = """
import fcntl, pathlib, sys
def flock(*_): raise OSError({number}, "no flock")
fcntl.flock = flock
from sobolrep.study.locks import working_on
with working_on(pathlib.Path("study")):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, 524], autouse=True)
def no_flock(request, monkeypatch):
    number = request.param

    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    return number


@pytest.mark.slow
def test_a_live_job_keeps_others_out_and_a_killed_one_does_not(cli, no_flock):
    spec = write_spec(runs=8, model={"command": script("print(a + 2 * b)")})
    cli("design", spec, "-o", STUDY)
    (STUDY / "locks" / "all.lock").touch()  # as from a copy of a study
    line = [sys.executable, "-c", HOLDER.format(number=no_flock)]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        assert "already running" in cli("run", STUDY, code=1).stderr
        assert "running in this study now" in cli("status", STUDY).stdout
        holder.kill()
    assert "running in this study now" not in cli("status", STUDY).stdout
    cli("run", STUDY)
    assert_linear_outputs()
    assert not list(STUDY.glob("locks/*.lease"))


def test_only_sibling_shards_run_together():
    with working_on(STUDY, "1-of-2"), working_on(STUDY, "2-of-2"):
        assert sorted(holders(STUDY)) == ["1-of-2", "2-of-2"]
        with pytest.raises(SobolrepError, match="already running"), working_on(STUDY, "1-of-3"):
            pass


@pytest.mark.slow
@pytest.mark.parametrize("content", [json.dumps(["elsewhere", 1, 0]), ""])
def test_a_job_on_another_machine_counts_until_its_lease_expires(content):
    (STUDY / "locks").mkdir(parents=True)
    (path := STUDY / "locks" / "all.0.lease").write_text(content)
    with pytest.raises(SobolrepError, match="for 2 minutes"), working_on(STUDY):
        pass
    os.utime(path, (time.time() - 121,) * 2)
    with working_on(STUDY):
        assert not path.exists()


def test_a_lease_is_renewed(monkeypatch):
    monkeypatch.setattr(leases, "_RENEW_SECONDS", 0.01)
    with working_on(STUDY):
        [path] = STUDY.glob("locks/*.lease")
        os.utime(path, (0, 0))
        wait_until(lambda: path.stat().st_mtime > 0)


def test_jobs_that_start_together_never_overlap():
    together, inside, most = threading.Barrier(4), [], []

    def job():
        together.wait()
        try:
            with working_on(STUDY):
                inside.append(1)
                time.sleep(0.05)
                most.append(len(inside))
                inside.pop()
        except SobolrepError:
            pass

    threads = [threading.Thread(target=job) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert set(most) == {1}
