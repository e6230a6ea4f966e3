"""Hand calls to Dask, and record each result as it comes."""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep.errors import Message, SobolrepError, counted, duration, require_extra
from sobolrep.simulator.cluster import worker
from sobolrep.simulator.cluster.backlog import Backlog
from sobolrep.simulator.cluster.jobs import CHECK_OR_RUN_HERE, Jobs
from sobolrep.simulator.cluster.security import client_security
from sobolrep.simulator.program import Program
from sobolrep.simulator.runs import Calls, Record, Row, RunResult
from sobolrep.spec.schema import Cluster

_POLL_SECONDS = 1
_ANSWER_SECONDS = 120
_FIRST_NOTE, _SHORTEST_GAP, _LONGEST_GAP = 2, 30, 900  # seconds, while no run is going

_Result = Future[list[RunResult] | None]


class _Sent(NamedTuple):
    rows: list[Row]
    ticket: Path


class DaskExecutor:
    """A call that dies with its worker is neither a success nor a failure, and is sent again."""

    def __init__(self, program: Program, settings: Cluster, note: Callable[[str], None]) -> None:
        require_extra("distributed", "cluster")
        self.program, self.settings, self.note = program, settings, note
        self.workers = settings.jobs * settings.cores
        self.rows_per_call = program.recipe.model.batch.size if program.recipe.model.batch else 1
        self._key = uuid.uuid4().hex
        self._resources = contextlib.ExitStack()
        self._client: Any = None
        self._jobs: Jobs | None = None
        self._sent: dict[_Result, _Sent] = {}
        self._most_threads = 0
        self._looked = self._idle_since = self._next_note = 0.0
        if settings.scheduler:
            self._connect()

    def run(self, calls: Calls, record: Record) -> None:
        backlog = Backlog(calls)
        self._not_idle()
        try:
            with ThreadPoolExecutor(1) as recorder:  # where Ctrl-C cannot split a record
                self._run(backlog, lambda: recorder.submit(self._collect, backlog, record).result())
        except KeyboardInterrupt:
            self._withdraw()
            wait(self._sent, worker.LONGEST_HOLD + _POLL_SECONDS)  # for results still held back
            self._collect(backlog, record)
            raise
        finally:
            self._withdraw()
            while self._sent:
                self._sent.popitem()[0].cancel()

    def close(self) -> None:
        if self._client is not None:
            with contextlib.suppress(Exception):  # the cluster may be gone already
                self._client.sync(self._client.run, worker.stop, self._key, callback_timeout=10)
        self._resources.close()
        self._client = None
        self.program.processes.stop()

    def _run(self, backlog: Backlog, collect: Callable[[], Exception | None]) -> None:
        error: Exception | None = None
        while True:
            while not error and len(self._sent) < 2 * self.workers:
                if (rows := backlog.take(len(self._sent))) is None:
                    break
                self._send(rows)
            if not self._sent:
                break
            if not error:
                backlog.refuse_if_hopeless(len(self._sent), self._most_threads, self._advice())
            wait(self._sent, _POLL_SECONDS, FIRST_COMPLETED)
            error = collect() or error
            if error:
                self._withdraw()  # the runs that have begun may finish
                if not (self._sent and self._count_threads()):
                    break
            elif self._sent and time.monotonic() > self._looked + _POLL_SECONDS:
                self._look_at_workers()
        if error:
            raise error

    def _send(self, rows: list[Row]) -> None:
        if self._client is None:
            self._connect()
        recipe, root = self.program.recipe, self.program.root
        ticket = root / f".ticket-{uuid.uuid4().hex}"
        ticket.touch()
        task = partial(worker.call, self._key, recipe, root, ticket, rows)
        fetch = _fetch(self._client, task, f"sobolrep-{uuid.uuid4().hex}")
        result = asyncio.run_coroutine_threadsafe(fetch, self._client.loop.asyncio_loop)
        self._sent[result] = _Sent(rows, ticket)

    def _collect(self, backlog: Backlog, record: Record) -> Exception | None:
        """Records every result that has come, whatever went wrong with another."""
        error, lost = None, 0
        for result in [result for result in self._sent if result.done()]:
            rows, ticket = self._sent[result]
            try:
                if run_results := _run_results(result):
                    record(run_results)
                    backlog.finished()
                    self._not_idle()
                    self.program.tidy(run_results)
                else:
                    backlog.lost(rows)
                    lost += len(rows)
            except (SobolrepError, OSError) as problem:
                error = error or problem
            ticket.unlink(missing_ok=True)
            del self._sent[result]
        if lost:
            self.note(f"A worker was stopped or died: {counted(lost, 'run')} to be repeated.")
        return error

    def _withdraw(self) -> None:
        """Take back the calls that have not begun."""
        for result, sent in list(self._sent.items()):
            if not result.done() and worker.take(sent.ticket):
                del self._sent[result]
                result.cancel()

    def _connect(self) -> None:
        import distributed

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        settings, spec_folder = self.settings, Path(self.program.recipe.fixed["spec_dir"])
        try:
            if settings.scheduler:
                target, security = settings.scheduler, client_security(settings, spec_folder)
            else:
                self._jobs = Jobs(settings, self.program.root.parent, self.note)
                target = self._jobs.start(spec_folder, self._resources)
                security = target.security
            self._client = self._resources.enter_context(
                distributed.Client(target, timeout=15, security=security)
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            self.close()
            raise SobolrepError(
                Message(
                    f"The cluster ({settings.scheduler or settings.kind}) cannot be used: "
                    f"{str(error).strip()}\n"
                ).with_advice(CHECK_OR_RUN_HERE)
            ) from None
        self._count_threads()

    def _count_threads(self) -> int:
        try:
            threads = self._client.sync(self._client.nthreads, callback_timeout=_ANSWER_SECONDS)
        except Exception as error:  # Dask has many ways to say that the scheduler is gone
            raise _broken(error) from None
        present = int(sum(threads.values()))
        self._most_threads = max(self._most_threads, present)
        self.workers = max(self.workers, present)
        return present

    def _look_at_workers(self) -> None:
        threads = self._count_threads()
        if self._jobs:
            self._jobs.tend()
        now = self._looked = time.monotonic()
        if threads and not all(sent.ticket.exists() for sent in self._sent.values()):
            self._not_idle()
        elif now >= self._next_note:
            waited = now - self._idle_since
            self._next_note = now + min(max(waited, _SHORTEST_GAP), _LONGEST_GAP)
            where = (
                self._jobs.describe()
                if self._jobs
                else f"{self.settings.scheduler} has {'none free' if threads else 'none'}."
            )
            self.note(f"Waiting for workers, for {duration(waited)} so far. {where}")

    def _not_idle(self) -> None:
        self._idle_since = time.monotonic()
        self._next_note = self._idle_since + _FIRST_NOTE

    def _advice(self) -> str:
        if self._jobs:
            return f"See the logs in {self._jobs.logs}; raise `cluster.walltime` or `memory`."
        return "See the workers' logs, and give them more time or memory."


async def _fetch(client: Any, task: Callable[[], Any], key: str) -> Any:
    """Fetch a result at once and let go of it: Dask recomputes what a dead worker still held."""
    future = client.submit(task, key=key)
    try:
        return await future
    finally:
        future.release()


def _run_results(result: _Result) -> list[RunResult] | None:
    import distributed

    try:
        return result.result()
    except distributed.KilledWorker:
        return None
    except SobolrepError:
        raise
    except Exception as error:  # Dask passes on whatever went wrong, on any machine
        if isinstance(error, OSError) and error.filename:
            raise
        raise _broken(error) from None


def _broken(error: Exception) -> SobolrepError:
    return SobolrepError(
        f"The cluster failed: {error!r}. Recorded runs are safe; "
        "check that the scheduler is up and that the workers have this sobolrep, and run again."
    )
