"""A run that a full disk may have spoilt is never recorded."""

import errno
import os
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from helpers import (
    lacking,
    script,
    start,
    table,
    write_spec,
)

from sobolrep.simulator.disk import Disk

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


@pytest.mark.slow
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


@pytest.mark.parametrize(("free", "together"), [(10**8, 1), (10**12, 3)])
def test_where_space_is_tight_the_first_run_goes_alone(monkeypatch, free, together):
    """Until then nobody knows whether another run fills the disk for a moment."""
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(free, 0, free))
    disk, started, seen = Disk(Path.cwd()), [], []

    def run(number):
        with disk.guarding_run():
            started.append(number)
            time.sleep(0.1)
            while free > 10**8 and len(started) < 3 and time.monotonic() < deadline:
                time.sleep(0.01)
            seen.append(len(started))

    deadline = time.monotonic() + 10
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(run, range(3)))
    assert seen[0] == together
