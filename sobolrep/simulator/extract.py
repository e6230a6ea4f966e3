"""Read one output from a finished run's files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sobolrep.errors import NOT_A_NUMBER, NOT_FOUND, InputError, RunFailed
from sobolrep.outputs.reductions import first_reduction, reduced
from sobolrep.outputs.values import Value
from sobolrep.readers import reader_for
from sobolrep.readers.reader import GAP, Cell, Reading, check_count, number
from sobolrep.spec.schema import Output


class BadVector(RunFailed):
    """It costs the run this output alone."""


def extract(name: str, output: Output, *paths: Path) -> Value:
    """The values of several files follow one another."""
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
        return reduced(values, axis if output.along else None, output)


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
    kind = BadVector if is_vector else RunFailed
    try:
        yield
    except InputError as error:
        raise kind("result file unreadable", f"{name}: {error}") from None
    except RunFailed as failure:
        raise kind(failure.cause, f"{name}: {failure.detail}") from None
