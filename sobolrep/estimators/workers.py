"""Work on several cores. Each job has one thread, so its numbers are the same wherever it runs."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_WORTH_WORKERS = 4  # seconds of work; a worker takes about one to start
_IDLE_SECONDS = 30  # after which a worker ends

_thread_pools = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[Any]:
    """These matrices are small, and threads that wait for each other cost more than they gain."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


def side_by_side(
    jobs: Sequence[Callable[[], Result]], seconds_each: float, most_cores: int | None
) -> Iterator[Result]:
    """Their results, in order. `seconds_each` is a rough guess."""
    done = 0
    if len(jobs) > 1 and most_cores != 1 and seconds_each * len(jobs) > _WORTH_WORKERS:
        for result in _from_workers(jobs, most_cores):
            done += 1
            yield result
    yield from map(_alone, jobs[done:])


def _from_workers(jobs: Sequence[Callable[[], Result]], most_cores: int | None) -> Iterator[Result]:
    """It ends early if workers cannot start, or if one is killed for lack of memory."""
    # Unlike multiprocessing, loky neither forks nor runs the user's script again in each worker.
    import loky

    cores = min(most_cores or loky.cpu_count(), loky.cpu_count(), len(jobs))
    # A script that calls from a pool of its own uses the cores already, and may be a daemon.
    if cores == 1 or multiprocessing.parent_process():
        return
    executor = None
    try:
        executor = loky.get_reusable_executor(
            cores,
            timeout=_IDLE_SECONDS,
            initializer=_ignore_interrupts,
            env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        # `map` would cancel the waiting jobs on Ctrl-C, and loky then trips over those.
        waiting = deque(executor.submit(_alone, job) for job in jobs)
        while waiting:
            yield waiting.popleft().result()
    except BaseException as error:
        if executor:
            executor.shutdown(kill_workers=True)
        if not isinstance(error, loky.BrokenProcessPool | OSError | NotImplementedError):
            raise


def _alone(job: Callable[[], Result]) -> Result:
    with one_thread():
        return job()


def _ignore_interrupts() -> None:
    """Ctrl-C reaches the workers too. The main process answers it, and ends them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
