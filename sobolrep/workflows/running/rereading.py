"""Read the kept files of finished runs again, so that a mended `outputs` costs no run."""

from collections import defaultdict
from collections.abc import Iterable

from sobolrep.errors import FILE_MISSING, InputError, Message, counted
from sobolrep.outputs.values import Missing
from sobolrep.simulator.processes import STDOUT
from sobolrep.simulator.program import Program
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.study.journal import Entry, outputs_of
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
    calls = _by_folder(rows, entries)
    run_results: list[RunResult] = []
    with listener.progress(len(calls), "folders") as show:
        for count, (name, called) in enumerate(calls.items(), start=1):
            run_results += _in_folder(program, name, called, entries)
            show(count, 0)
    unreadable = entries.keys() - {run_result.row.run for run_result in run_results}
    if (lost := sum("outputs" in entries[run] for run in unreadable)) and not accept:
        first = entries[min(run for run in unreadable if "outputs" in entries[run])]
        undo = "Undo any change to `outputs` or the patterns"
        raise InputError(
            Message(
                f"The outputs must be read again, and {counted(lost, 'finished run')} cannot be "
                f"read again: {_lacking(program, calls[first['folder']], first)}.",
                "Unless `model.keep` is `all`, only the files that `outputs` named stay, "
                "and the small files of slow runs.",
            ).with_advice(
                f"{undo}, or pass --accept-changes to run them again.",
                in_python=f"{undo}, or pass `accept_changes=True` to run them again.",
            )
        )
    return run_results


def first_read_otherwise(
    program: Program, rows: Iterable[Row], entries: dict[int, Entry]
) -> int | None:
    """The first of these good runs whose kept files no longer give what was recorded."""
    for name, called in _by_folder(rows, entries).items():
        for run_result in _in_folder(program, name, called, entries):
            now = run_result.outputs or {}
            for output, before in outputs_of(entries[run_result.row.run]).items():
                if not (isinstance(before, Missing) or now.get(output) == before):
                    return run_result.row.run
    return None


def _by_folder(rows: Iterable[Row], entries: dict[int, Entry]) -> dict[str, list[Row]]:
    calls = defaultdict(list)
    for row in rows:
        if row.run in entries:
            calls[entries[row.run]["folder"]].append(row)
    return calls


def _lacking(program: Program, rows: list[Row], entry: Entry) -> str:
    if entry["folder"] and (program.root / entry["folder"] / STDOUT).exists():
        failure = program.read(rows, entry["folder"], absent=entry.get("absent", ()))[0].failure
        if failure and "was not kept" in failure.detail:
            return failure.detail
    return "a file that is now needed was not kept"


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
