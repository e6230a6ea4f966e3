"""Explain a trial run, with the fixes for the mistakes that people make first."""

import contextlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sobolrep.errors import FILE_MISSING, NOT_FOUND, RunFailed, counted, listing
from sobolrep.files import logs
from sobolrep.files.places import spell_with_zone
from sobolrep.outputs.names import axis_name
from sobolrep.readers import reader_for
from sobolrep.readers.parse_cache import sharing_parses
from sobolrep.readers.reader import Reading
from sobolrep.simulator.extract import extract, failing_the_run
from sobolrep.simulator.processes import STDOUT
from sobolrep.simulator.reading import files_of, searched_outputs, within_file
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Failure, RunResult
from sobolrep.spec.schema import FilePattern, Output

_MOST_FILES = 50
_TIMES = ("time", "t", "date", "hour", "minute", "day", "x")


def describe_failure(run_result: RunResult, root: Path, recipe: Recipe | None) -> str:
    failure = run_result.failure
    assert failure is not None
    lines = [
        f"Run {run_result.row.run}: " + ": ".join(filter(None, [failure.cause, failure.detail]))
    ]
    lines += [f"  | {line}" for line in failure.log.splitlines()]
    if recipe and run_result.folder:
        lines += [
            f"Its files are in {root / run_result.folder}",
            *_hints(failure, root / run_result.folder, recipe),
        ]
    return "\n".join(lines)


def _hints(failure: Failure, folder: Path, recipe: Recipe) -> Iterator[str]:
    for name in recipe.files_left_behind():
        yield (
            "Each run has a folder of its own: "
            f"write {{{{spec_dir}}}}/{name}, or list {name} under `copy`."
        )
    if "ModuleNotFoundError" in failure.log and not any(
        p.name == "python" for p in recipe.placeholders
    ):
        yield "`python` is the one on the PATH. For the one that runs sobolrep, write {{python}}."
    given = {*recipe.templates, *(file.target for file in recipe.files)}
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    written = sorted(islice((name for name in names if name not in given), _MOST_FILES))
    if failure.cause == FILE_MISSING:
        yield f"The run wrote: {listing(written)}."
    if failure.cause != NOT_FOUND:
        return
    for name, output in recipe.outputs.items():
        matching = [
            file
            for file in written
            if output.regex
            and "{{" not in output.regex
            and next(logs.matches(folder / file, output.regex), None)
        ]
        if matching and (output.file or STDOUT) not in matching:
            yield f"The regex of {name} does match in {matching[0]}: give it `file: {matching[0]}`."


def sources(run_result: RunResult, root: Path, recipe: Recipe) -> list[tuple[str, str, str]]:
    """Of each output of a run that succeeded: its name, what was read, and any doubt about it."""
    folder, found = root / run_result.folder, []
    with sharing_parses():
        for name, output in searched_outputs(recipe, run_result.row).items():
            with contextlib.suppress(RunFailed), failing_the_run():  # a vector may have failed
                paths = files_of(recipe, folder, output)
                reading = reader_for(output).read(within_file(output), paths[0])
                file = paths[0].relative_to(folder).as_posix() if output.file else "standard output"
                place = ", ".join(filter(None, [file, reading.taken, reading.where()]))
                words = f"{place}: {_understood(reading, output)}"
                if len(paths) > 1:
                    words += f"; and from {counted(len(paths) - 1, 'more file')}"
                found.append((name, words, reading.doubt()))
    return found


def _understood(reading: Reading, output: Output) -> str:
    """As in "48 of 50 rows, time from 0 to 47, 2 gaps, the first at 5"."""
    parts = [counted(len(reading.cells), reading.counts)]
    if reading.out_of is not None:
        parts = [f"{len(reading.cells):,} of {counted(reading.out_of, reading.counts)}"]
    axis = reading.axis
    if axis:
        first, last = spell_with_zone(axis[0]), spell_with_zone(axis[-1])
        parts.append(f"{axis_name(output)} from {first} to {last}")
    gaps = [i for i, cell in enumerate(reading.cells) if cell != cell or cell in output.ignore]
    if gaps:
        is_placed = axis and len(axis) == len(reading.cells)
        place = spell_with_zone(axis[gaps[0]]) if axis and is_placed else f"value {gaps[0] + 1:,}"
        parts.append(f"{counted(len(gaps), 'gap')}, the first at {place}")
    elif len(reading.cells) > 1:
        parts.append("no gaps")
    return ", ".join(parts)


def doubts(run_results: list[RunResult], root: Path, recipe: Recipe) -> Iterator[str]:
    """What may be wrong with the first few runs that succeeded."""
    good = [result for result in run_results if result.folder and not result.failure][:3]
    if not good:
        return
    first = good[0]
    yield from (f"{name}: {doubt}" for name, _, doubt in sources(first, root, recipe) if doubt)
    for pattern in recipe.model.fail_if:
        if isinstance(pattern, FilePattern) and pattern.regex and pattern.file in first.absent:
            yield f"`fail_if` looks in {pattern.file}, which the run did not write."
    own, *others = (_time_steps(run_result, root, recipe) for run_result in good)
    for name, (column, times) in own.items():
        if any(other.get(name, own[name]) != (column, times) for other in others):
            yield (
                f"{name}: its column {column} differs between runs, so a step does not mean "
                f"the same in all. Give it `along: {column}`."
            )


@sharing_parses()
def _time_steps(run_result: RunResult, root: Path, recipe: Recipe) -> dict[str, tuple[str, object]]:
    """For each vector of a table that has no `along`: a column that seems to be one, if any."""
    steps: dict[str, tuple[str, object]] = {}
    for name, output in searched_outputs(recipe, run_result.row).items():
        is_vector = isinstance((run_result.outputs or {}).get(name), list)
        if not (is_vector and output.column):
            continue
        for column in _TIMES:
            with contextlib.suppress(RunFailed, OSError):
                times = output.model_copy(update={"column": column, "ignore": ()})
                paths = files_of(recipe, root / run_result.folder, output)
                steps[name] = column, extract(name, within_file(times), *paths)
                break
    return steps
