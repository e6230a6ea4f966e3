"""Shards, a real Dask cluster and a real one-node Slurm, all on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

import psutil
import pytest
from helpers import (
    LINEAR,
    SOBOLREP,
    assert_linear_outputs,
    assert_near,
    calls,
    counting_script,
    needs,
    printed,
    start,
    wait_until,
    write_spec,
)

from sobolrep.simulator.cluster import jobqueue_arguments
from sobolrep.spec.schema import Cluster

SLOW = "time.sleep(0.1); print(a + 2 * b)"


def test_shards_on_machines_that_share_nothing(cli):
    cli("design", write_spec(runs=60, model={"command": counting_script()}), "-o", "study")
    for number in (1, 2, 3):
        cli("run", shutil.copytree("study", f"machine{number}"), "--shard", f"{number}/3")
    assert sorted(calls()) == list(range(1, 61))
    from_tables = cli(
        "estimate", "study", "--outputs", *Path().glob("machine*/outputs-*.csv"), "--format", "csv"
    )
    for number in (1, 2, 3):
        shutil.copytree(f"machine{number}/journal", "study/journal", dirs_exist_ok=True)
    assert cli("estimate", "study", "--format", "csv").stdout == from_tables.stdout
    assert_near(printed(from_tables), LINEAR)


def test_shards_run_side_by_side_in_one_folder(cli):
    cli("design", write_spec(runs=20, model={"command": counting_script(SLOW)}), "-o", "study")
    shards = [start("run", "study", "--shard", f"{number}/2", "-j", "1") for number in (1, 2)]
    assert [shard.wait() for shard in shards] == [0, 0]
    cli("run", "study")
    assert sorted(calls()) == list(range(1, 21))
    assert_linear_outputs()


def test_the_journal_of_another_study_is_refused(cli):
    for folder in ("study", "other"):
        cli("analyze", write_spec(model={"formula": "a + b"}), "-o", folder)
    shutil.copy("other/journal/main.jsonl", "study/journal/shard-1-of-2.jsonl")
    assert "another study" in cli("estimate", "study", code=2).stderr


def test_a_killed_dask_worker_loses_nothing(cli):
    from distributed import Client, LocalCluster

    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        victim = psutil.Process(next(iter(client.run(os.getpid).values())))
        spec = write_spec(
            runs=40,
            model={"command": counting_script(SLOW)},
            cluster={"scheduler": cluster.scheduler_address},
        )
        killer = threading.Thread(
            target=lambda: (wait_until(lambda: len(calls()) > 8), victim.kill())
        )
        killer.start()
        cli("analyze", spec, "-o", "study")
        killer.join()
        assert not victim.is_running()
    assert_linear_outputs()
    assert len(calls()) <= 42


@pytest.mark.parametrize(
    ("kind", "directive"),
    [("slurm", "#SBATCH -p short"), ("pbs", "#PBS -q short"), ("sge", "#$ -q short")],
)
def test_job_scripts_keep_workers_on_loopback(kind, directive):
    import dask_jobqueue

    arguments = jobqueue_arguments(
        Cluster(kind=kind, queue="short", account="lab", walltime="01:00:00"), Path("logs")
    )
    with getattr(dask_jobqueue, f"{kind.upper()}Cluster")(**arguments) as cluster:
        for expected in (directive, "lab", "--host 127.0.0.1", "tcp://127.0.0.1:"):
            assert expected in cluster.job_script()
        assert listening_addresses([psutil.Process()]) == {"127.0.0.1"}


def listening_addresses(processes):
    addresses = set()
    for process in processes:
        with contextlib.suppress(psutil.Error):
            addresses |= {
                c.laddr.ip for c in process.net_connections() if c.status == psutil.CONN_LISTEN
            }
    return addresses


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
def test_a_study_on_slurm(cli, slurm):
    command = counting_script("assert os.environ['SLURM_JOB_ID']\n" + SLOW)
    cli(
        "design",
        write_spec(
            runs=60,
            model={"command": command},
            cluster={"kind": "slurm", "jobs": 2, "memory": "1GB"},
        ),
        "-o",
        "study",
    )
    process = start("run", "study")
    wait_until(lambda: calls() or process.poll() is not None, 120)
    workers = [
        p
        for p in psutil.process_iter(["environ"])
        if (p.info["environ"] or {}).get("SLURM_SUBMIT_DIR") == str(Path.cwd())
    ]
    assert workers, process.communicate()
    assert listening_addresses([psutil.Process(process.pid), *workers, *slurm]) == {"127.0.0.1"}
    assert process.wait(120) == 0
    assert sorted(calls()) == list(range(1, 61))
    assert_linear_outputs()


@pytest.mark.slow
def test_a_slurm_job_array_of_shards(cli, slurm):
    cli("design", write_spec(runs=60, model={"command": counting_script()}), "-o", "study")
    line = f"{' '.join(SOBOLREP)} run study --shard $SLURM_ARRAY_TASK_ID/3"
    subprocess.run(["sbatch", "--wait", "--array=1-3", "--wrap", line], check=True, timeout=180)
    assert_near(printed(cli("estimate", "study", "--format", "csv")), LINEAR)
    assert sorted(calls()) == list(range(1, 61))


@pytest.mark.slow
def test_a_refused_slurm_job_is_reported(slurm):
    spec = write_spec(model={"command": "echo 1"}, cluster={"kind": "slurm", "queue": "nowhere"})
    result = subprocess.run(
        [*SOBOLREP, "analyze", spec, "-o", "study"], capture_output=True, text=True, timeout=90
    )
    assert result.returncode == 1
    assert "invalid partition" in result.stderr
    assert "Traceback" not in result.stderr
