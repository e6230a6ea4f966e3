"""Read the kept files of finished runs again, so that a mended `outputs` costs no run."""

from collections import defaultdict
from collections.abc import Iterable

from sobolrep.errors import FILE_MISSING, InputError, counted
from sobolrep.simulator.processes import STDOUT
from sobolrep.simulator.program import Program
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.study.journal import Entry
from sobolrep.workflows.listener import Listener


def read_again(
    program: Program,
    rows: Iterable[Row],
    entries: dict[int, Entry],
    listener: Listener,
    *,
    accept: bool,
) -> list[RunResult]:
    """Of the runs that have `entries`. Unless told to `accept` it, none may be lost."""
    calls = defaultdict(list)
    for row in rows:
        if row.run in entries:
            calls[entries[row.run]["folder"]].append(row)
    run_results: list[RunResult] = []
    with listener.progress(len(calls), "folders") as show:
        for count, (name, called) in enumerate(calls.items(), start=1):
            run_results += _in_folder(program, name, called, entries)
            show(count, 0)
    unreadable = entries.keys() - {run_result.row.run for run_result in run_results}
    if (lost := sum("outputs" in entries[run] for run in unreadable)) and not accept:
        raise InputError(
            "`outputs` or the patterns have changed, "
            f"and {counted(lost, 'finished run')} cannot be read again: "
            "a file that is now needed was not kept. Unless `model.keep` is `all`, only those that "
            "`outputs` named stay, and the small files of slow runs. "
            "Undo the change, or pass --accept-changes to run them again."
        )
    return run_results


def _in_folder(
    program: Program, name: str, rows: list[Row], entries: dict[int, Entry]
) -> list[RunResult]:
    """Less the runs that succeeded, and whose files have since been cleared away."""
    if not (name and (program.root / name / STDOUT).exists()):
        return []
    is_whole = program.recipe.model.keep == "all" or any("failure" in entries[r.run] for r in rows)
    absent = None if is_whole else entries[rows[0].run].get("absent", ())

    def lacks_a_file(run_result: RunResult) -> bool:
        before = entries[run_result.row.run]["outputs"]
        # A vector whose file was missing from the start has lost nothing.
        known = {
            n for n, v in before.items() if isinstance(v, dict) and v.get("cause") == FILE_MISSING
        }
        problems = [v for n, v in (run_result.outputs or {}).items() if n not in known]
        return any(getattr(p, "cause", "") == FILE_MISSING for p in (run_result.failure, *problems))

    return [
        run_result
        for run_result in program.read(rows, name, absent=absent)
        if "failure" in entries[run_result.row.run] or not lacks_a_file(run_result)
    ]
