"""Read one output from a finished run's files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sobolrep.errors import NOT_A_NUMBER, NOT_FOUND, InputError, RunFailed, SobolrepError
from sobolrep.outputs.extents import Extent
from sobolrep.outputs.reductions import first_reduction, reduced
from sobolrep.outputs.values import Value
from sobolrep.readers import reader_for
from sobolrep.readers.reader import GAP, Cell, Reading, check_count, number
from sobolrep.spec.schema import Output

READER_FAILED = "reader failed"


class BadVector(RunFailed):
    """It costs the run this output alone."""


def extract(name: str, output: Output, *paths: Path) -> Value:
    return extract_with_extent(name, output, *paths)[0]


def extract_with_extent(name: str, output: Output, *paths: Path) -> tuple[Value, Extent | None]:
    """The values of several files follow one another. The extent is of what was reduced."""
    reader, reduction = reader_for(output), first_reduction(output)
    with failing_as(name, is_vector=is_series(output)):
        readings: list[Reading] = [reader.read(output, path) for path in paths]
        cells = [cell for reading in readings for cell in reading.cells]
        check_count(len(cells))
    with failing_as(name, is_vector=is_series(output) or (not reduction and len(cells) > 1)):
        if reduction == "count":  # of whatever was found
            cells = [math.inf if isinstance(cell, str) else cell for cell in cells]
        values = [GAP if cell in output.ignore else number(cell) for cell in cells]
        if reduction != "count" and all(map(math.isnan, values)):
            left_out = " that is not ignored" if output.ignore else ""
            raise RunFailed(NOT_FOUND, f"{paths[0].name} has no {reader.sought(output)}{left_out}")
        if output.variable and not output.at and reduction in ("first", "last"):
            _refuse_unwritten_end([cell for cell in cells if cell not in output.ignore], reduction)
        axis = [place for reading in readings for place in reading.axis or ()]
        value = reduced(values, axis if output.along else None, output)
    # In these cases the value itself shows what is lacking, or does not depend on the rest.
    if reduction in (None, "count", "first") or output.at:
        return value, None
    return value, Extent.of(values, axis)


def _refuse_unwritten_end(cells: list[Cell], end: str) -> None:
    """A solver that stops early leaves fill values, and an earlier step is not its answer."""
    if math.isnan(number(cells[0 if end == "first" else -1])):
        raise RunFailed(
            NOT_A_NUMBER, f"the {end} value is the file's fill value; select a step with `where`"
        )


def is_series(output: Output) -> bool:
    return output.along is not None and not first_reduction(output)


@contextmanager
def failing_as(name: str, *, is_vector: bool) -> Iterator[None]:
    try:
        with failing_the_run():
            yield
    except RunFailed as failure:
        kind = BadVector if is_vector else RunFailed
        raise kind(failure.cause, f"{name}: {failure.detail}") from None


@contextmanager
def failing_the_run() -> Iterator[None]:
    """Whatever a reader raises costs one run, whose files are kept, and never the study."""
    try:
        yield
    except InputError as error:
        raise RunFailed("result file unreadable", str(error)) from None
    except (RunFailed, SobolrepError):  # the latter, such as a missing package, concerns all runs
        raise
    except Exception as error:
        what = f"{type(error).__name__}: {str(error)[:200]}".rstrip(": ")
        raise RunFailed(READER_FAILED, f"{what}; the file may be damaged or too large") from None
