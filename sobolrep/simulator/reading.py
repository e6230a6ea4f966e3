"""Judge a finished run by its patterns, and read its outputs."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from sobolrep.errors import FILE_MISSING, RunFailed
from sobolrep.files import logs
from sobolrep.outputs.extents import Extent
from sobolrep.outputs.values import Missing, Value
from sobolrep.readers.parse_cache import sharing_parses
from sobolrep.simulator import batch, dakota
from sobolrep.simulator.extract import BadVector, extract_with_extent, failing_the_run, is_series
from sobolrep.simulator.processes import STDERR, STDOUT
from sobolrep.simulator.recipe import Recipe, is_batch_column
from sobolrep.simulator.run_folder import fresh_results, written
from sobolrep.simulator.runs import Row
from sobolrep.spec.placeholders import Template
from sobolrep.spec.schema import FilePattern, Output

_MOST_TOLD = 8
_THE_ONE_NUMBER = {"y": Output()}


class Results(NamedTuple):
    """Of one run."""

    values: dict[str, Value]
    extents: dict[str, Extent]


def check_patterns(
    recipe: Recipe,
    folder: Path,
    values: Mapping[str, str],
    *,
    finished: bool,
    absent: Collection[str] | None = None,
) -> tuple[str, ...]:
    """Fail the run if `fail_if` or `success_if` says so. Returns their files that are not there.

    `absent` is for a folder that was tidied: it lists the files that the run never wrote. Any
    other file must still be there, since it may have said that the run failed.
    """

    def files(pattern: str | FilePattern) -> list[Path]:
        if isinstance(pattern, str):
            return [folder / STDOUT, folder / STDERR]
        return written(recipe, folder, Template.from_text(pattern.file).render(values))

    def found(pattern: str | FilePattern) -> bool:
        regex = pattern if isinstance(pattern, str) else pattern.regex
        return any(next(logs.matches(path, regex), None) for path in files(pattern))

    model = recipe.model
    for pattern in model.fail_if:
        if found(pattern):
            raise RunFailed(_deed(pattern, "printed", "wrote"))
    if not finished:
        return ()
    watched = (*model.fail_if, *model.success_if)
    unwritten = tuple(p.file for p in watched if isinstance(p, FilePattern) and not files(p))
    for name in unwritten:
        if absent is not None and name not in absent:
            raise RunFailed(FILE_MISSING, f"{name} was not kept")
    for pattern in model.success_if:
        if not found(pattern):
            raise RunFailed(_deed(pattern, "did not print", "did not write"))
    return unwritten


def _deed(pattern: str | FilePattern, printing: str, writing: str) -> str:
    if isinstance(pattern, str):
        return f"{printing} '{pattern}'"
    if pattern.regex:
        return f"{writing} '{pattern.regex}' in {pattern.file}"
    return f"{writing} {pattern.file}"


def responses(recipe: Recipe) -> list[str]:
    return list(recipe.outputs or _THE_ONE_NUMBER)


@sharing_parses()
@failing_the_run()
def read_results(recipe: Recipe, folder: Path, rows: list[Row]) -> list[Results | RunFailed]:
    model = recipe.model
    if model.dakota:
        (path,) = fresh_results(recipe, folder, dakota.RESULTS)
        return [Results(dakota.read_results(path, responses(recipe)), {})]
    in_table: batch.Readings = [{} for _ in rows]
    columns = {name: o for name, o in recipe.outputs.items() if is_batch_column(o)}
    if model.batch and (columns or not recipe.outputs):
        (path,) = fresh_results(recipe, folder, model.batch.outputs)
        in_table = batch.read_outputs(path, list(map(recipe.substitution.in_table, rows)), columns)
    results: list[Results | RunFailed] = []
    for row, known in zip(rows, in_table, strict=True):
        try:
            results.append(_completed(recipe, folder, row, known))
        except RunFailed as failure:
            results.append(failure)
    return results


def _completed(
    recipe: Recipe, folder: Path, row: Row, known: dict[str, Value] | RunFailed
) -> Results:
    if isinstance(known, RunFailed):
        raise known
    values, extents, failures = dict(known), dict[str, Extent](), list[RunFailed]()
    # File by file, so that a large one need not be parsed again.
    outputs = sorted(searched_outputs(recipe, row).items(), key=lambda item: item[1].file or "")
    for name, output in outputs:
        try:
            paths = files_of(recipe, folder, output)
            values[name], extent = extract_with_extent(name, within_file(output), *paths)
            if extent:
                extents[name] = extent
        except RunFailed as failure:
            if not (isinstance(failure, BadVector) or is_series(output)):
                failures.append(failure)
            # The folder may be gone by the time that this is read, or the study moved.
            detail = failure.detail.removeprefix(f"{name}: ").replace(f"{folder}{os.sep}", "")
            values[name] = Missing(failure.cause, detail)
    if failures:  # all at once, so that one trial run shows every mistake
        details = list(dict.fromkeys(failure.detail for failure in failures))
        raise RunFailed(failures[0].cause, "\n  and ".join(details[:_MOST_TOLD]))
    values = {name: values[name] for name in recipe.outputs or values}
    lacking = [(name, value) for name, value in values.items() if isinstance(value, Missing)]
    if lacking and len(lacking) == len(values):
        name, missing = lacking[0]
        raise RunFailed(missing.cause, f"{name}: {missing.detail}")
    return Results(values, extents)


def searched_outputs(recipe: Recipe, row: Row) -> dict[str, Output]:
    """Those that a reader has to find, as opposed to Dakota's responses and a batch's columns."""
    if recipe.model.dakota:
        return {}
    outputs = recipe.outputs_for(recipe.values(row))
    if recipe.model.batch:
        return {name: output for name, output in outputs.items() if not is_batch_column(output)}
    return outputs or _THE_ONE_NUMBER


def files_of(recipe: Recipe, folder: Path, output: Output) -> list[Path]:
    return fresh_results(recipe, folder, output.file, output.match)


def within_file(output: Output) -> Output:
    """With a wildcard, a number in `match` counts the files, and is then spent."""
    spent = isinstance(output.match, int) and "*" in (output.file or "")
    return output.model_copy(update={"match": None}) if spent else output
