"""Have recorded runs repeated, and tell the user what for and what came of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean

from sobolrep.errors import counted
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.study.journal import Journal, outputs_of
from sobolrep.study.ledger import Ledger
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.repeats import FEW_REPEATS, MANY_REPEATS, Repeats

_FREE_SECONDS = 0.001  # of a run; below this, many repeats cost nothing
# A cache may have answered, if runs that took this many seconds now take this share of them.
_TIMED_SECONDS, _CACHED_SHARE = 0.4, 0.25


@dataclass(frozen=True)
class Evidence:
    """What a suspicion is settled by."""

    ledger: Ledger
    rows: Callable[[], Iterator[Row]]
    run: Callable[[list[Row]], list[RunResult]]  # records nothing
    journal: Callable[[], Journal]  # takes the verdict


def repeat_and_tell(
    evidence: Evidence, runs: list[int], why: str, listener: Listener, *, is_random: bool
) -> str:
    """How the results differ from the recorded ones, if they do. With no `why`, it is routine."""
    entries = dict(evidence.ledger.entries(iter(runs)))
    rows = {row.run: row for row in evidence.rows() if row.run in entries}
    is_free = fmean(entry["seconds"] for entry in entries.values()) < _FREE_SECONDS
    stages = MANY_REPEATS if is_free else FEW_REPEATS
    first = min(len(runs), stages[0].rows)
    made: list[RunResult] = []

    def run(wanted: list[Row]) -> list[RunResult]:
        if why and len(made) == first:
            listener.note("They differ. Repeating more, to measure the model's own scatter.")
        run_results = evidence.run(wanted)
        made.extend(run_results)
        return run_results

    if why:
        listener.note(
            f"{why}. Repeating {counted(first, 'recorded run')} "
            "to see whether the model still gives the same results."
        )
    recorded = [(rows[number], outputs_of(entries[number])) for number in runs]
    difference, doubt = Repeats(recorded, run, is_random=is_random).verdict(stages)
    if difference:
        return difference
    before = fmean(entries[repeat.row.run]["seconds"] for repeat in made)
    now = fmean(repeat.seconds for repeat in made)
    if why and before > _TIMED_SECONDS and now < _CACHED_SHARE * before:
        doubt = (
            "they took far less time than before, so a cache may have answered them. "
            "If the model has changed, empty its cache and start a new study"
        )
    if doubt:
        listener.warn(f"{counted(len(made), 'repeat')} showed no change of the model, but {doubt}.")
    elif why:
        listener.note(
            f"The results are unchanged ({counted(len(made), 'repeat')}), so the study goes on."
        )
    return ""
