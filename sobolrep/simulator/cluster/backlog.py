"""Which call goes next when workers die, and when to give up."""

from collections import deque

from sobolrep.errors import SobolrepError, listing
from sobolrep.simulator.runs import Calls, Row

_TRIES = 3


class Backlog:
    """A lost call is repeated. Lost twice, it may be the cause, and waits for all the others."""

    def __init__(self, calls: Calls) -> None:
        self._new = calls
        self._again: deque[list[Row]] = deque()
        self._suspects: deque[list[Row]] = deque()
        self._ever_lost: set[int] = set()
        self._lost_since_result: list[list[Row]] = []

    def take(self, in_flight: int) -> list[Row] | None:
        rows = self._again.popleft() if self._again else next(self._new, None)
        # After a loss suspects go alone, so that one cannot take the rest down for ever.
        if rows is None and self._suspects and not (self._lost_since_result and in_flight):
            return self._suspects.popleft()
        return rows

    def finished(self) -> None:
        self._lost_since_result.clear()

    def lost(self, rows: list[Row]) -> None:
        (self._suspects if rows[0].run in self._ever_lost else self._again).append(rows)
        self._ever_lost.add(rows[0].run)
        self._lost_since_result.append(rows)

    def refuse_if_hopeless(self, in_flight: int, threads: int, advice: str) -> None:
        at_once = min(threads, in_flight + len(self._again) + len(self._suspects))
        if len(self._lost_since_result) >= _TRIES * max(at_once, 1):
            runs = sorted({row.run for rows in self._lost_since_result for row in rows})
            noun = "runs" if len(runs) > 1 else "run"
            raise SobolrepError(
                f"Workers ended {len(self._lost_since_result)} times in the middle of a run, "
                f"with no result in between ({noun} {listing(runs)}). "
                "Either a run needs more than the wall time, "
                "or it kills its worker, as by using all the memory.\n"
                f"{advice} Finished runs are recorded, and these do not count as failed. "
                "To fail the runs that take too long, set `model.timeout` under the wall time."
            )
