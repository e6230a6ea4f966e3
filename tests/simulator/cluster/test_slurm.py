"""A real one-node Slurm on loopback."""

import contextlib
import os
import socket
import subprocess
import tempfile
from pathlib import Path

import psutil
import pytest
from cluster_helpers import (
    ODD,
    UNTIL_GO,
    assert_strangers_are_refused,
    graceful_script,
    journalled_failures,
    listening,
)
from helpers import (
    LINEAR,
    SOBOLREP,
    assert_exact,
    assert_linear_outputs,
    calls,
    counting_script,
    needs,
    printed,
    start,
    wait_until,
    write_spec,
)

SLOW = "time.sleep(0.1); print(a + 2 * b)"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(monkeypatch):
    needs("munged", "slurmctld", "slurmd", "sbatch")
    if os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("a private Slurm needs root")
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        folder, host = Path(name), socket.gethostname().split(".")[0]
        folder.chmod(0o755)
        settings = {
            "ClusterName": "test",
            "SlurmctldHost": f"{host}(127.0.0.1)",
            "SlurmctldPort": free_port(),
            "SlurmdPort": free_port(),
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "AuthInfo": f"socket={folder}/munge",
            **{
                key: folder / key
                for key in (
                    "StateSaveLocation",
                    "SlurmdSpoolDir",
                    "SlurmctldPidFile",
                    "SlurmdPidFile",
                )
            },
            "ProctrackType": "proctrack/linuxproc",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU",
            "SlurmdParameters": "config_overrides",
            "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000",
            "PartitionName": "all Nodes=ALL Default=YES State=UP",
        }
        (folder / "slurm.conf").write_text(
            "".join(f"{key}={value}\n" for key, value in settings.items())
        )
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        subprocess.run(["mungekey", "-c", "-k", folder / "key"], check=True)
        files = [f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "seed")]
        daemons = []
        for command in (
            ["munged", "-F", f"--socket={folder}/munge", *files],
            ["slurmctld", "-D"],
            ["slurmd", "-D"],
        ):
            daemons.append(stack.enter_context(psutil.Popen(command)))
            stack.callback(daemons[-1].terminate)
            wait_until((folder / "munge").exists)
        wait_until(
            lambda: "idle" in subprocess.run(["sinfo"], capture_output=True, text=True).stdout
        )
        yield daemons
        subprocess.run(["scancel", "--user=root"], check=True)
        wait_until(lambda: not subprocess.run(["squeue", "-h"], capture_output=True).stdout)


@pytest.mark.slow
@pytest.mark.parametrize("study", ["study", ODD])
def test_a_study_on_slurm_lets_no_stranger_in(cli, slurm, study):
    body = "assert os.environ['SLURM_JOB_ID']\n" + UNTIL_GO
    cluster = {"kind": "slurm", "jobs": 2, "memory": "1GB"}
    spec = write_spec(runs=60, model={"command": counting_script(body + SLOW)}, cluster=cluster)
    cli("design", spec, "-o", study)
    process = start("run", study)
    try:
        wait_until(lambda: len(calls()) == 2 or process.poll() is not None, 120)
        workers = [
            p
            for p in psutil.process_iter(["environ"])
            if (p.info["environ"] or {}).get("SLURM_SUBMIT_DIR") == str(Path.cwd())
        ]
        assert workers, process.communicate()
        assert {address.ip for address in listening(slurm)} == {"127.0.0.1"}
        assert_strangers_are_refused([psutil.Process(process.pid), *workers], study)
    finally:
        Path("go").touch()
        said = process.communicate(timeout=120)[1]
    assert process.returncode == 0, said
    assert "wall time of 00:30:00 (the default" in said
    assert not list(Path(study).glob(".cluster-keys-*"))
    assert any(log.read_text() for log in Path(study, "cluster-logs").iterdir())
    assert sorted(set(calls())) == list(range(1, 61))
    assert len(calls()) <= 60 + 3  # the file `go` is new, so three runs are checked
    assert_linear_outputs(study)


@pytest.mark.slow
def test_a_slurm_job_that_dies_unconnected_is_reported(cli, slurm):
    options = {"job_script_prologue": ["echo no such module >&2", "exit 3"]}
    spec = write_spec(model={"command": "echo 1"}, cluster={"kind": "slurm", "options": options})
    said = cli("analyze", spec, "-o", "study", code=1).stderr
    [log] = Path("study/cluster-logs").glob("*.err")
    assert f"{log.resolve()}:\nno such module" in said
    assert "FAILED" in said


@pytest.mark.slow
def test_slurms_time_limit_spoils_no_run(cli, slurm, monkeypatch):
    """A minute is the least, so a Dask worker and a whole `sobolrep run` share it."""
    cluster = {"kind": "slurm", "memory": "1GB", "walltime": "00:01:00"}
    for name, sections in {"dask": {"cluster": cluster}, "whole": {}}.items():
        Path(name).mkdir()
        with contextlib.chdir(name):
            # Two runs finish, and the third goes on until the limit.
            command = graceful_script("600 if len(begun) == 3 else 3 * (len(begun) < 3)")
            cli("design", write_spec(runs=8, model={"command": command}, **sections), "-o", "study")
    line = f"{' '.join(SOBOLREP)} run whole/study -j 1"
    with subprocess.Popen(["sbatch", "--wait", "--time=1", "--mem=1G", "--wrap", line]) as whole:
        dask = start("run", "dask/study")
        try:
            said = dask.communicate(timeout=300)[1]
        finally:
            dask.terminate()
        assert whole.wait(120)
    assert dask.returncode == 0, said
    cli("run", "whole/study", "-j", 1)
    for name, logs in (("dask", "dask/study/cluster-logs/*.err"), ("whole", "slurm-*.out")):
        assert any("DUE TO TIME LIMIT" in log.read_text() for log in Path().glob(logs))
        with contextlib.chdir(name):
            assert_linear_outputs()
            assert not journalled_failures()
            assert len(calls()) <= 8 + 2  # the simulator may hear first, and let one more begin


@pytest.mark.slow
def test_a_slurm_job_array_of_shards(cli, slurm):
    cli("design", write_spec(runs=60, model={"command": counting_script()}), "-o", "study")
    line = f"{' '.join(SOBOLREP)} run study --shard $SLURM_ARRAY_TASK_ID/3"
    subprocess.run(["sbatch", "--wait", "--array=1-3", "--wrap", line], check=True, timeout=180)
    assert_exact(printed(cli("estimate", "study", "--format", "csv")), LINEAR)
    assert sorted(set(calls())) == list(range(1, 61))
    assert len(calls()) <= 60 + 3  # the file `go` is new, so three runs are checked


@pytest.mark.slow
def test_a_refused_slurm_job_is_reported(slurm):
    spec = write_spec(model={"command": "echo 1"}, cluster={"kind": "slurm", "queue": "nowhere"})
    result = subprocess.run(
        [*SOBOLREP, "analyze", spec, "-o", "study"], capture_output=True, text=True, timeout=90
    )
    assert result.returncode == 1
    assert "invalid partition" in result.stderr
    assert "Traceback" not in result.stderr
