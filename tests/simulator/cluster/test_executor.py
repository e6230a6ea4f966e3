"""Workers that die, on a real Dask scheduler on loopback."""

import contextlib
import signal
import threading
import time
from collections import Counter
from pathlib import Path

import dask
import psutil
import pytest
from cluster_helpers import graceful_script, journalled_failures
from distributed import LocalCluster, Security
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    is_alive,
    start,
    table,
    wait_until,
    write_spec,
)

from sobolrep.errors import SobolrepError
from sobolrep.simulator.cluster import executor, worker
from sobolrep.simulator.cluster.backlog import Backlog
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Row
from sobolrep.study.folder import Study

KILL_WORKER = "os.kill(os.getppid(), 9); sys.exit()"


@pytest.fixture(autouse=True)
def patient_cluster():
    """LocalCluster drops a worker for good if it is still restarting 15 s after some death."""
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}):
        yield


def local_cluster(workers, threads=1, **options):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        **options,
    )


def design(cli, cluster, command, runs=8, **options):
    section = {"scheduler": cluster.scheduler_address, "options": options}
    cli("design", write_spec(runs=runs, model={"command": command}, cluster=section), "-o", "study")


def simulator(call):
    path = Path(f"pid-{call}")
    wait_until(lambda: path.exists() and path.read_text())
    return psutil.Process(int(path.read_text()))


@contextlib.contextmanager
def meanwhile(action):
    thread = threading.Thread(target=action)
    thread.start()
    yield
    thread.join()


@pytest.mark.slow
def test_a_killed_worker_repeats_only_its_run_in_flight(cli):
    body = f"""
        begun = open(HERE + '/calls.txt').read().split()
        if sys.argv[3] == '7' and begun.count('7') == 1:
            time.sleep(3); {KILL_WORKER}
        time.sleep(3 * (int(sys.argv[3]) < 5))
        print(a + 2 * b)
    """
    with local_cluster(2) as cluster:
        design(cli, cluster, counting_script(body), runs=10)
        assert "1 run to be repeated" in cli("run", "study").stderr
        wait_until(lambda: not cluster.scheduler.tasks)
    assert sorted(calls()) == sorted([*range(1, 11), 7])
    assert_linear_outputs()
    assert not list(Path("study/runs").glob(".ticket*"))


@pytest.mark.slow
def test_a_result_is_dropped_if_the_simulator_heard_the_signal_first(cli, monkeypatch):
    def sweep():
        first = simulator(1)
        others = [child for child in first.parent().children() if child != first]
        first.terminate()
        wait_until(lambda: not is_alive(first.pid))
        time.sleep(0.2)
        for process in others:
            if process.name() == "cat":
                process.terminate()

    monkeypatch.setattr(worker, "LONGEST_HOLD", 3)  # the machine may be loaded
    with local_cluster(1, processes=False, protocol="tcp") as cluster:
        design(cli, cluster, graceful_script("60 * (len(begun) == 1)"))
        with meanwhile(sweep):
            cli("run", "study")
    assert_linear_outputs()
    assert len(calls()) == 9
    assert not journalled_failures()


@pytest.mark.slow
def test_a_row_that_kills_every_worker_stops_the_study_after_the_others(cli):
    body = f"if sys.argv[3] == '2': {KILL_WORKER}\nprint(a + 2 * b)"
    with local_cluster(1) as cluster:
        design(cli, cluster, counting_script(body))
        assert "no result in between (run 2)" in cli("run", "study", code=1).stderr
    assert table("study/outputs.csv")["y"].count() == 7
    assert not journalled_failures()


def drain(count, threads, survives):
    """Rounds of `threads` calls that share a worker. Gives the calls that finished, and starts."""
    backlog, done, starts = Backlog(iter([Row(run, {})] for run in range(count))), [], Counter()
    with contextlib.suppress(SobolrepError):
        for _ in range(10 * count):
            flight = []
            while len(flight) < threads and (rows := backlog.take(len(flight))):
                flight.append(rows)
            if not flight:
                break
            backlog.refuse_if_hopeless(len(flight), threads, "")
            runs = [rows[0].run for rows in flight]
            starts.update(runs)
            if survives(runs, starts):
                backlog.finished()
                done += runs
            else:
                for rows in flight:
                    backlog.lost(rows)
        else:
            pytest.fail("it goes on for ever")
    return sorted(done), starts.total()


def test_a_wall_time_shorter_than_any_run_stops_after_three_rounds():
    assert drain(1000, 4, lambda *_: False) == ([], 12)


def test_the_neighbours_of_a_deadly_row_finish():
    assert drain(40, 4, lambda runs, _: 5 not in runs)[0] == [r for r in range(40) if r != 5]


def test_a_wall_time_that_ends_every_second_run_blames_no_row():
    assert drain(40, 1, lambda _, starts: starts.total() % 2)[0] == list(range(40))


@pytest.mark.slow
def test_ctrl_c_records_what_has_finished_and_ends_the_rest(cli):
    with local_cluster(1, threads=2) as cluster:
        design(cli, cluster, graceful_script("600 * (sys.argv[3] != '1')"))
        process = start("run", "study")
        wait_until(lambda: len(calls()) > 1)
        # The first result is still being held back on its worker.
        wait_until(
            lambda: (
                any(p.read_text() for p in Path("study/runs/0").glob("1/stdout.txt"))
                or len(calls()) > 2
            )
        )
        process.send_signal(signal.SIGINT)
        assert "Interrupted" in process.communicate(timeout=60)[1]
        pids = [path.read_text() for path in Path().glob("pid-*")]
        wait_until(lambda: not any(is_alive(int(pid)) for pid in pids if pid))
    assert table("study/outputs.csv")["y"].dropna().index.tolist() == [1]
    assert not journalled_failures()


@pytest.mark.slow
def test_a_wait_for_workers_is_told_again_and_a_lost_scheduler_ends_it(cli):
    notes = []

    def vanish():
        simulator(1)
        notes.clear()
        cluster.scale(0)
        wait_until(lambda: sum("has none." in note for note in notes) >= 2)
        cluster.close()

    with local_cluster(1) as cluster, pytest.MonkeyPatch.context() as patch:
        patch.setattr(executor, "_SHORTEST_GAP", 1)
        design(cli, cluster, graceful_script(3))
        study = Study.open(Path("study"))
        (root := Path("runs").resolve()).mkdir()
        program = Program(Recipe.of(study.spec, study.spec_folder, study.rows()), root)
        running = executor.DaskExecutor(program, study.spec.cluster, notes.append)
        with meanwhile(vanish), pytest.raises(SobolrepError, match="scheduler is up"):
            running.run(([row] for row in study.rows()), lambda _: None)
        running.close()


@pytest.mark.slow
def test_a_full_disk_on_a_worker_is_named(cli):
    with local_cluster(1) as cluster:
        design(cli, cluster, counting_script("sys.exit('No space left on device')"))
        said = cli("run", "study", code=1).stderr
    assert "No space left" in said
    assert "cluster failed" not in said


def test_a_scheduler_with_tls(cli):
    security = Security.temporary()
    Path("cert.pem").write_text(security.tls_client_cert)
    Path("key.pem").write_text(security.tls_client_key)
    files = {"tls_ca_file": "cert.pem", "tls_client_cert": "cert.pem", "tls_client_key": "key.pem"}
    with local_cluster(1, security=security, protocol="tls") as cluster:
        design(cli, cluster, counting_script(), security=files)
        cli("run", "study")
        spec = write_spec(
            model={"command": "echo 1"}, cluster={"scheduler": cluster.scheduler_address}
        )
        assert "TLS needs `tls_ca_file`" in cli("analyze", spec, "-o", "other", code=1).stderr
    assert_linear_outputs()
