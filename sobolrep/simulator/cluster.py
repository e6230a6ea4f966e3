"""Run calls on Dask workers that share the study's file system."""

import contextlib
import logging
import shutil
import threading
import uuid
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from sobolrep.errors import SobolrepError, require_extra
from sobolrep.simulator.outcome import Calls, Failure, Outcome, Record, Row
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.spec.schema import Cluster

_LOOPBACK = "127.0.0.1"
_KINDS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
_POLL_SECONDS = 2

# On a worker: the programs of the executors that use it.
_programs: dict[str, Program] = {}
_programs_lock = threading.Lock()


def _call(key: str, recipe: Recipe, root: Path, rows: list[Row]) -> list[Outcome]:
    if not root.is_dir():
        raise SobolrepError(
            f"A worker cannot see {root}. Put the study and the spec on a file system that the "
            "workers share, or use `run --shard`."
        )
    with _programs_lock:
        program = _programs.get(key) or _programs.setdefault(key, Program(recipe, root))
    return program.call(rows)


def _stop(key: str) -> None:
    if key in _programs:
        _programs[key].processes.stop()


def jobqueue_arguments(settings: Cluster, logs: Path) -> dict[str, Any]:
    """Everything listens on loopback, unless the spec names an interface."""
    scheduler = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
    worker = ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    if settings.interface is None:
        scheduler["host"] = f"{_LOOPBACK}:0"
        worker += ["--host", _LOOPBACK]
    arguments = {
        "cores": settings.cores,
        "processes": 1,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "project" if settings.kind == "sge" else "account": settings.account,
        "interface": settings.interface,
        "log_directory": str(logs),
        **settings.options,
        "scheduler_options": scheduler | settings.options.get("scheduler_options", {}),
        "worker_extra_args": worker + settings.options.get("worker_extra_args", []),
    }
    return {name: value for name, value in arguments.items() if value is not None}


async def _submit(cluster: Any, jobs: int) -> None:
    """Raise if a job is refused. Dask only logs that, and would wait for its workers for ever."""
    from distributed import Status

    tracebacks = logging.getLogger("tornado.application")
    tracebacks.disabled = True
    cluster.scale(jobs=jobs)
    try:
        await cluster
    except RuntimeError:
        for job in cluster.workers.values():
            job.status = Status.failed  # or closing the cluster trips over those never started
        raise
    tracebacks.disabled = False


class DaskExecutor:
    """Dask hands a dead worker's calls to another worker."""

    def __init__(self, program: Program, settings: Cluster, note: Callable[[str], None]) -> None:
        require_extra("distributed", "cluster")
        self.program, self.settings, self.note = program, settings, note
        self.workers = settings.jobs * settings.cores
        self.rows_per_call = program.recipe.model.batch.size if program.recipe.model.batch else 1
        self._key = uuid.uuid4().hex
        self._resources = contextlib.ExitStack()
        self._client: Any = None
        if settings.scheduler:
            self._connect()

    def _connect(self) -> None:
        import distributed

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            target = self.settings.scheduler or self._submit_jobs()
            self._client = self._resources.enter_context(distributed.Client(target, timeout=15))
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            self.close()
            where = self.settings.scheduler or self.settings.kind
            raise SobolrepError(
                f"The cluster ({where}) cannot be used: {str(error).strip()}\n"
                "Check the `cluster` section, or run with --local."
            ) from None
        self._count_workers()

    def _submit_jobs(self) -> Any:
        require_extra("dask_jobqueue", "cluster")
        import dask_jobqueue

        assert self.settings.kind is not None
        kind = getattr(dask_jobqueue, _KINDS[self.settings.kind])
        if not shutil.which(kind.job_cls.submit_command.split()[0]):
            raise OSError(f"there is no {kind.job_cls.submit_command} on this machine")
        logs = self.program.root.parent / "cluster-logs"
        cluster = self._resources.enter_context(kind(**jobqueue_arguments(self.settings, logs)))
        cluster.sync(_submit, cluster, self.settings.jobs)
        # Adapting replaces the jobs that reach their wall time.
        cluster.adapt(minimum_jobs=self.settings.jobs, maximum_jobs=self.settings.jobs)
        if self.settings.interface is None:
            self.note(
                "The scheduler listens on loopback. "
                "For workers on other nodes, set `cluster.interface`."
            )
        return cluster

    def _count_workers(self) -> int:
        present = sum(self._client.nthreads().values())
        self.workers = max(self.workers, present)
        return int(present)

    def run(self, calls: Calls, record: Record) -> None:
        import distributed

        pending: dict[Any, list[Row]] = {}
        error: BaseException | None = None
        waiting = False
        while True:
            for rows in islice(calls, 0 if error else 2 * self.workers - len(pending)):
                if self._client is None:
                    self._connect()
                arguments = (self._key, self.program.recipe, self.program.root, rows)
                pending[self._client.submit(partial(_call, *arguments), pure=False)] = rows
            if not pending:
                break
            with contextlib.suppress(TimeoutError, distributed.client.CancelledError):
                distributed.wait(list(pending), _POLL_SECONDS, return_when="FIRST_COMPLETED")
            finished = [future for future in pending if future.done()]
            if not finished and not self._count_workers() and not waiting:
                waiting = True
                self.note("Waiting for workers to start.")
            for future in finished:
                try:
                    outcomes = _outcomes(future, pending.pop(future))
                    record(outcomes)
                    self.program.tidy(outcomes)
                except (SobolrepError, OSError) as problem:
                    error = error or problem
        if error:
            raise error

    def close(self) -> None:
        if self._client is not None:
            with contextlib.suppress(Exception):  # the cluster may be gone already
                self._client.run(_stop, self._key)
        self._resources.close()
        self._client = None


def _outcomes(future: Any, rows: list[Row]) -> list[Outcome]:
    import distributed

    try:
        return list(future.result())
    except distributed.KilledWorker:
        failure = Failure("worker died", "several workers in turn died during this run")
        return [Outcome(row, None, failure) for row in rows]
    except SobolrepError:
        raise
    except Exception as error:  # Dask passes on whatever went wrong, on any machine
        raise SobolrepError(
            f"The cluster failed: {error!r}. Recorded runs are safe; run again."
        ) from None
