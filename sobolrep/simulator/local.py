"""Run calls on this machine's cores."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

from sobolrep.simulator.processes import WATCH_SECONDS, Interrupted, Terminated
from sobolrep.simulator.program import Program
from sobolrep.simulator.runs import Calls, Record

_SWEEP_SECONDS = 0.02  # for one signal to reach all of a job's processes


class LocalExecutor:
    """One thread for each worker; a thread only waits for its program."""

    def __init__(self, program: Program, workers: int) -> None:
        self.program, self.workers = program, workers
        self.rows_per_call = program.recipe.model.batch.size if program.recipe.model.batch else 1

    def run(self, calls: Calls, record: Record) -> None:
        """Raises Interrupted if a signal has reached the programs."""
        lock, halted = threading.Lock(), threading.Event()
        processes = self.program.processes

        def work() -> None:
            try:
                while not halted.is_set():
                    with lock:
                        rows = next(calls, None)
                    if rows is None:
                        return
                    run_results = self.program.call(rows)
                    with lock:
                        record(run_results)
                    self.program.tidy(run_results)
            except Interrupted:
                pass
            except BaseException:
                halted.set()  # the other workers finish the runs that they have begun
                raise

        with ThreadPoolExecutor(self.workers) as pool:
            try:
                futures = [pool.submit(work) for _ in range(self.workers)]
                while wait(futures, WATCH_SECONDS).not_done and not processes.signalled():
                    pass
                # A signal that cut the last runs short may still be on its way.
                if processes.signalled(_SWEEP_SECONDS):
                    raise Interrupted
            except BaseException as error:
                self.close()
                if processes.signalled() and type(error) is KeyboardInterrupt:
                    raise Terminated from None
                raise
        for future in futures:
            future.result()

    def close(self) -> None:
        self.program.processes.stop()
