"""Explain a trial run, with the fixes for the mistakes that people make first."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sobolrep.errors import FILE_MISSING, NOT_FOUND, listing
from sobolrep.files import logs
from sobolrep.simulator.processes import STDOUT
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Failure, RunResult

_MOST_FILES = 50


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
    for name, output in recipe.outputs.items() if failure.cause == NOT_FOUND else ():
        matching = [
            file
            for file in written
            if output.regex and next(logs.matches(folder / file, output.regex), None)
        ]
        if matching and (output.file or STDOUT) not in matching:
            yield f"The regex of {name} does match in {matching[0]}: give it `file: {matching[0]}`."


def doubts(run_result: RunResult, root: Path, recipe: Recipe) -> Iterator[str]:
    """What may be wrong with a run that succeeded."""
    for name, output in recipe.outputs.items():
        if output.regex and output.match is None:
            found = logs.matches(root / run_result.folder / (output.file or STDOUT), output.regex)
            values = list(dict.fromkeys(match[match.re.groups] for match in islice(found, 1000)))
            if len(values) > 1:
                yield (
                    f"The regex of {name} matches several values ({listing(values, 4)}), "
                    "and the last is taken. Narrow it, or set `match`."
                )
