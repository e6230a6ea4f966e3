"""Job scripts, and real Dask workers started by a stand-in for PBS's and SGE's commands."""

import os
import sys
from pathlib import Path

import dask_jobqueue
import psutil
import pytest
from cluster_helpers import ODD, UNTIL_GO, assert_strangers_are_refused
from distributed import Security
from helpers import assert_linear_outputs, calls, counting_script, start, wait_until, write_spec

from sobolrep.simulator.cluster import jobqueue_arguments
from sobolrep.spec.schema import Cluster

COMMANDS = {
    "qsub": """
        cp "$1" job-$$.sh
        log=$(sed -n 's/^#[^ ]* -e //p' "$1")
        [ "$log" = /dev/null ] || log=$log/dask-worker.e$$
        JOB_ID=$$ PBS_JOBID=$$.server setsid bash job-$$.sh >"$log" 2>&1 &
        echo $! >job-$$.pid; echo $$
    """,
    "qstat": """
        for file in job-*.pid; do
            id=${file#job-}
            grep -qs 'State:.[RSD]' /proc/$(cat $file)/status && echo "${id%.pid} 0 job me R R 0"
        done; true
    """,
    "qdel": "kill -- -$(cat job-$1.pid)",
}


@pytest.fixture
def qsub(monkeypatch):
    if sys.platform != "linux":
        pytest.skip("the stand-in needs Linux")
    Path("bin").mkdir()
    for name, body in COMMANDS.items():
        Path("bin", name).write_text(f"#!/bin/bash\n{body}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}{os.pathsep}{os.environ['PATH']}")


def spec_for(kind="sge", body="print(a + 2 * b)", **options):
    cluster = {"kind": kind, "options": options}
    return write_spec(runs=8, model={"command": counting_script(body)}, cluster=cluster)


def job_script(kind, **settings):
    arguments = jobqueue_arguments(Cluster(kind=kind, **settings), Path("logs"))
    del arguments["scheduler_options"]
    job = getattr(dask_jobqueue, f"{kind.upper()}Cluster").job_cls
    return job("tls://127.0.0.1:1", **arguments).job_script()


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("slurm", ["#SBATCH -p short", "--cpus-per-task=4", "--mem=8G", "-t 01:00:00"]),
        ("pbs", ["#PBS -q short", "ncpus=4:mem=8192MB", "walltime=01:00:00"]),
        ("sge", ["#$ -q short", "#$ -pe smp 4", "#$ -l mem_free=2048M", "h_rt=01:00:00"]),
    ],
)
def test_job_scripts_ask_for_what_the_spec_says(kind, expected):
    text = job_script(
        kind, queue="short", account="lab", cores=4, memory="8GiB", walltime="01:00:00"
    )
    for words in (*expected, "lab", "--host 127.0.0.1"):
        assert words in text


def test_a_sites_own_words_for_sge_resources_win():
    options = {"resource_spec": "h_vmem=3G", "job_extra_directives": ["-pe threads 4"]}
    text = job_script("sge", cores=4, options=options)
    assert "-l h_vmem=3G\n" in text
    assert text.count("-pe ") == 1
    assert "-l gpu=1,mem_free=" in job_script("sge", options={"resource_spec": "gpu=1"})


@pytest.mark.parametrize(("kind", "study"), [("sge", "study"), ("sge", ODD), ("pbs", ODD)])
def test_a_job_that_dies_unconnected_is_reported(cli, qsub, kind, study):
    spec = spec_for(kind, job_script_prologue=["echo no such module >&2", "exit 3"])
    said = cli("analyze", spec, "-o", study, code=1).stderr
    [log] = Path(study, "cluster-logs").iterdir()
    assert f"{log.resolve()}:\nno such module" in said
    assert "`cluster.interface`" in said
    assert not list(Path(study).glob(".cluster-keys-*"))


@pytest.mark.slow
def test_an_ended_job_is_replaced_until_its_successors_keep_dying(cli, qsub):
    body = """
        if sys.argv[3] == '3':
            open(HERE + '/broken', 'w')
            os.killpg(os.getpgid(os.getppid()), 9); sys.exit()
        print(a + 2 * b)
    """
    prologue = ["if [ -e broken ]; then echo bad node; exit 1; fi"]
    said = cli("analyze", spec_for(body=body, job_script_prologue=prologue), "-o", "study", code=1)
    assert said.stderr.count("bad node") == 3
    assert len(list(Path().glob("job-*.sh"))) == 4


@pytest.mark.slow
def test_a_wait_in_the_queue_is_told(cli, qsub):
    Path("bin/qsub").write_text("#!/bin/sh\necho 7\n")
    Path("bin/qstat").write_text("#!/bin/sh\necho '7 0.5 dask me qw 01/01/2025 10:00:00 1'\n")
    Path("bin/qdel").write_text("#!/bin/sh\necho $1 >cancelled\n")
    process = start("analyze", spec_for(), "-o", "study")
    try:
        assert "1 job: qw" in next(line for line in process.stderr if "Waiting" in line)
    finally:
        process.terminate()
        process.communicate(timeout=60)
    assert Path("cancelled").read_text() == "7\n"
    assert not list(Path("study").glob(".cluster-keys-*"))


@pytest.mark.slow
def test_tls_is_the_default_whatever_the_path(cli, qsub):
    body = UNTIL_GO + "print(a + 2 * b)"
    cli("design", spec_for(body=body), "-o", ODD)
    Path(ODD, ".cluster-keys-left-by-a-kill").mkdir()
    process = start("run", ODD)
    try:
        wait_until(lambda: calls() or process.poll() is not None)
        assert calls(), process.communicate()
        job = psutil.Process(int(next(Path().glob("job-*.pid")).read_text()))
        processes = [psutil.Process(process.pid), job, *job.children(recursive=True)]
        assert_strangers_are_refused(processes, ODD)
    finally:
        Path("go").touch()
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 0, said
    assert "wall time of 00:30:00 (the default" in said
    assert not list(Path(ODD).glob(".cluster-keys-*"))
    assert_linear_outputs(ODD)


@pytest.mark.slow
@pytest.mark.parametrize("security", [pytest.param(True, marks=pytest.mark.slow), False, "files"])
def test_the_choices_of_security(cli, qsub, security):
    if security == "files":
        made = Security.temporary()
        Path("my cert.pem").write_text(made.tls_ca_file)
        Path("my key.pem").write_text(made.tls_worker_key)
        security = {"tls_ca_file": "my cert.pem"} | {
            f"tls_{role}_{part}": f"my {part}.pem"
            for role in ("client", "scheduler", "worker")
            for part in ("cert", "key")
        }
    said = cli("analyze", spec_for(security=security), "-o", "study").stderr
    assert ("TLS is off" in said) == (not security)
    assert (" tls://127.0.0.1:" in next(Path().glob("job-*.sh")).read_text()) == bool(security)
    assert_linear_outputs()


@pytest.mark.parametrize(
    ("security", "words"),
    [
        ("yes please", "true, false or a mapping"),
        ({"ca_file": "x"}, "did you mean 'tls_ca_file'"),
        ({"tls_ca_file": "x"}, "which is not a file"),
        ({"tls_ca_file": "spec.yaml"}, "needs `tls_client_cert`"),
    ],
)
def test_bad_security_is_explained(cli, qsub, security, words):
    assert words in cli("analyze", spec_for(security=security), "-o", "study", code=1).stderr
