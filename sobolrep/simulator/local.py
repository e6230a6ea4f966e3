"""Run calls on this machine's cores."""

import threading
import time

from sobolrep.simulator.processes import WATCH_SECONDS, Interrupted, Terminated
from sobolrep.simulator.program import Program
from sobolrep.simulator.runs import Calls, Record

_SWEEP_SECONDS = 0.02  # for one signal to reach all of a job's processes
_LEAVE_SECONDS = 2  # after a signal, for the workers to finish what they are reading


class LocalExecutor:
    """One thread for each worker; a thread only waits for its program."""

    def __init__(self, program: Program, workers: int) -> None:
        self.program, self.workers = program, workers
        self.rows_per_call = program.recipe.model.batch.size if program.recipe.model.batch else 1

    def run(self, calls: Calls, record: Record) -> None:
        """Raises Interrupted if a signal has reached the programs."""
        lock, halted = threading.Lock(), threading.Event()
        abandoned, errors = threading.Event(), list[BaseException]()
        processes = self.program.processes

        def work(ended: threading.Event) -> None:
            try:
                while not halted.is_set():
                    with lock:
                        rows = next(calls, None)
                    if rows is None:
                        return
                    run_results = self.program.call(rows)
                    with lock:
                        if abandoned.is_set():
                            return
                        record(run_results)
                    self.program.tidy(run_results)
            except Interrupted:
                pass
            except BaseException as error:
                errors.append(error)
                halted.set()  # the other workers finish the runs that they have begun
            finally:
                ended.set()

        # Daemons, so that one which is reading a large file does not hold up the end of the job.
        endings: list[threading.Event] = []
        try:
            for _ in range(self.workers):
                ended = threading.Event()
                threading.Thread(target=work, args=[ended], daemon=True).start()
                endings.append(ended)
            while not _all_within(endings, WATCH_SECONDS) and not processes.signalled():
                pass
            # A signal that cut the last runs short may still be on its way.
            if processes.signalled(_SWEEP_SECONDS):
                raise Interrupted
        except BaseException as error:
            self.close()
            # After Interrupted, the job goes on in the same folders, so it must wait.
            patience = _LEAVE_SECONDS if isinstance(error, KeyboardInterrupt) else None
            _all_within(endings, patience)
            abandoned.set()
            halted.set()
            if processes.signalled() and type(error) is KeyboardInterrupt:
                raise Terminated from None
            raise
        if errors:
            raise errors[0]

    def close(self) -> None:
        self.program.processes.stop()


def _all_within(endings: list[threading.Event], seconds: float | None) -> bool:
    if seconds is None:
        return all(ended.wait() for ended in endings)
    deadline = time.monotonic() + seconds
    return all(ended.wait(max(deadline - time.monotonic(), 0)) for ended in endings)
