"""Keep the spec's number of worker jobs in a batch system, and say why one never connects.

Dask's own scaling waits for ever for a job that has died unconnected, and only logs a refusal.
"""

import contextlib
import itertools
import re
import shutil
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sobolrep.errors import Message, SobolrepError, counted, require_extra
from sobolrep.files.logs import tail
from sobolrep.simulator.cluster import queue
from sobolrep.simulator.cluster.scripts import jobqueue_arguments, option, quoted
from sobolrep.simulator.cluster.security import cluster_security
from sobolrep.spec.schema import Cluster

_SOONEST_QUERY, _LATEST_QUERY = 2, 60  # seconds; a batch system's controller is shared
_RETURN_SECONDS = 60  # for Dask to restart a dead worker inside its job
_SPARE_JOBS = 2  # that may die unconnected in a set-up that has worked, as on a bad node
_UNLISTED = "not listed"

CHECK_OR_RUN_HERE = Message(
    "",
    "Check the `cluster` section, or run with --local.",
    in_python="Check the `cluster` section, or remove it to run on this machine.",
)


@dataclass
class _Job:
    handle: Any  # dask-jobqueue's
    state: str = _UNLISTED
    last_present: float | None = None


class Jobs:
    def __init__(self, settings: Cluster, study: Path, note: Callable[[str], None]) -> None:
        require_extra("dask_jobqueue", "cluster")
        self.settings, self.study, self.note = settings, study, note
        self.logs = Path(settings.options.get("log_directory") or study / "cluster-logs").absolute()
        self._cluster: Any = None
        self._jobs: dict[str, _Job] = {}
        self._numbers = itertools.count(1)
        self._duds = 0  # jobs that came to nothing since one last connected
        self._changed = self._next_query = 0.0

    def start(self, spec_folder: Path, resources: contextlib.ExitStack) -> Any:
        """Dask's cluster, with its jobs submitted. Closing `resources` ends both."""
        import dask_jobqueue
        from distributed import SchedulerPlugin

        kind = getattr(dask_jobqueue, f"{str(self.settings.kind).upper()}Cluster")
        if not shutil.which(kind.job_cls.submit_command.split()[0]):
            raise OSError(f"there is no {kind.job_cls.submit_command} on this machine")
        self.logs.mkdir(parents=True, exist_ok=True)
        arguments = jobqueue_arguments(self.settings, self.logs)
        security = cluster_security(self.settings, spec_folder, self.study, resources)
        cluster = self._cluster = resources.enter_context(kind(**arguments, security=security))
        resources.callback(self._cancel, self._jobs)
        if not arguments["scheduler_options"]["dashboard"]:  # its port asks for no certificate
            cluster.sync(_close_http, cluster.scheduler)
        plugin = SchedulerPlugin()
        plugin.add_worker = self._on_connection
        cluster.scheduler.add_plugin(plugin, name="sobolrep")
        for _ in range(self.settings.jobs):
            self._submit()
        self._announce(arguments, secure=bool(security))
        return cluster

    def tend(self) -> None:
        """Replace the jobs that have ended. Raises when none is left and none can connect."""
        now = time.monotonic()
        present = {_job_name(worker) for worker in list(self._cluster.scheduler.workers.values())}
        for name in present & self._jobs.keys():
            self._jobs[name].last_present = now
        problem = ""
        if (absent := self._jobs.keys() - present) and now >= self._next_query:
            latest = max([self._changed, *(self._jobs[n].last_present or 0 for n in absent)])
            self._next_query = now + min(max((now - latest) / 4, _SOONEST_QUERY), _LATEST_QUERY)
            states = queue.states(str(self.settings.kind))
            for name in [name for name in absent if self._has_ended(self._jobs[name], states)]:
                if self._jobs[name].last_present is None:
                    problem = self._obituary(self._jobs[name])
                    self._duds += 1
                self._cancel([name])
        while len(self._jobs) < self.settings.jobs - max(self._duds, 0):
            try:
                self._submit()
            except (OSError, RuntimeError, ValueError) as error:
                problem = f"A new job was refused: {str(error).strip()}"
                self._duds += 1
        if not self._jobs:
            raise SobolrepError(
                Message(f"{problem}\nRecorded runs are safe.").with_advice(CHECK_OR_RUN_HERE)
            )
        if problem:
            self.note(problem)

    def describe(self) -> str:
        counts = Counter(job.state for job in self._jobs.values())
        states = "; ".join(f"{counted(count, 'job')}: {state}" for state, count in counts.items())
        return f"{states}. Logs are in {self.logs}."

    def _submit(self) -> None:
        cluster, name = self._cluster, f"job{next(self._numbers)}"
        options = cluster.new_spec["options"] | {"name": name}
        if options["security"]:
            options["security"] = quoted(options["security"])
        address = cluster.scheduler.contact_address or cluster.scheduler.address
        job = self._jobs[name] = _Job(cluster.new_spec["cls"](address, **options))
        try:
            cluster.sync(job.handle.start)
        except Exception:
            del self._jobs[name]
            raise
        self._changed, self._next_query = time.monotonic(), 0

    def _cancel(self, names: Any) -> None:
        for name in list(names):
            with contextlib.suppress(OSError, TimeoutError):
                self._cluster.sync(self._jobs.pop(name).handle.close, callback_timeout=30)

    def _on_connection(self, scheduler: Any, worker: str) -> None:
        job = self._jobs.get(_job_name(scheduler.workers[worker]))
        if job and job.last_present is None:
            job.last_present, self._duds = time.monotonic(), -_SPARE_JOBS

    def _has_ended(self, job: _Job, states: dict[str, queue.JobState] | None) -> bool:
        if job.last_present and time.monotonic() > job.last_present + _RETURN_SECONDS:
            return True
        if states is None:
            return False
        if state := states.get(job.handle.job_id):
            job.state = state.words
            return state.ended
        # A job that has left no trace yet may be in a queue that the listing does not cover.
        was_listed, job.state = job.state != _UNLISTED, _UNLISTED
        return bool(was_listed or job.last_present or self._logs_of(job))

    def _logs_of(self, job: _Job) -> list[Path]:
        own = re.compile(rf"(^|-|\.[oe]){re.escape(job.handle.job_id)}(\.|$)")
        return sorted(path for path in self.logs.iterdir() if own.search(path.name))

    def _obituary(self, job: _Job) -> str:
        logs = {path: tail(path) for path in self._logs_of(job)}
        lines = [f"Job {job.handle.job_id} ended before its worker connected ({job.state})."]
        lines += [f"The end of {path}:\n{text}" for path, text in logs.items() if text]
        if not logs:
            lines.append(f"It left no log in {self.logs}; the nodes must see that folder.")
        elif not any(logs.values()):
            lines.append(f"Its log, {next(iter(logs))}, is empty.")
        if self.settings.interface is None:
            lines.append("A job on another node can connect only if `cluster.interface` is set.")
        return "\n".join(lines)

    def _announce(self, arguments: dict[str, Any], *, secure: bool) -> None:
        walltime = arguments.get("walltime") or (
            f"{option(self.settings, 'walltime')} (the default; set `cluster.walltime`)"
        )
        self.note(
            f"Submitted {counted(self.settings.jobs, 'job')}, "
            f"with {counted(arguments['cores'], 'core')}, "
            f"{arguments['memory']} and a wall time of {walltime} each."
        )
        if self.settings.interface is None:
            self.note(
                "The scheduler listens on loopback. "
                "For workers on other nodes, set `cluster.interface`."
            )
        if not secure:
            self.note("TLS is off: anyone who can reach the cluster's ports can run code as you.")


def _job_name(worker: Any) -> str:
    return str(worker.name).partition("-")[0]  # Dask numbers the workers of one job


async def _close_http(scheduler: Any) -> None:
    scheduler.http_server.stop()
