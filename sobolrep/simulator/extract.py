"""Read one output from a finished run's file."""

import math
import statistics
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, NOT_FOUND, InputError, RunFailed
from sobolrep.readers import READERS
from sobolrep.readers.plain import PLAIN
from sobolrep.readers.reader import GAP, MOST_VALUES
from sobolrep.simulator.runs import Value
from sobolrep.spec.schema import Output

_REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "var": statistics.variance,
    "sd": statistics.stdev,
    "min": min,
    "max": max,
    "sum": math.fsum,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}


def extract(name: str, output: Output, path: Path) -> Value:
    reader = next((READERS[key] for key in output.given if key in READERS), PLAIN)
    try:
        found = [
            GAP if v in output.ignore else v
            for v in islice(reader.read(output, path), MOST_VALUES + 1)
        ]
        values = [v for v in found if not math.isnan(v)]
        if not values:
            left_out = " that is not ignored" if output.ignore else ""
            raise RunFailed(NOT_FOUND, f"{path.name} has no {reader.sought(output)}{left_out}")
        reduction = next((step for step in output.reduce if step != "abs"), None)
        if len(found) > MOST_VALUES or (not reduction and len(values) > limits.OUTPUTS):
            raise RunFailed("too many values", "narrow the search, or add `reduce`")
        places = {None: range(len(values)), "first": [0], "last": [len(found) - 1]}
        for place in places.get(reduction, ()):
            if math.isnan(found[place]):
                raise RunFailed(
                    NOT_A_NUMBER,
                    f"value {place + 1} in {path.name} is empty or ignored, "
                    "and no other can take its place; "
                    "remove it, select with `where`, or `reduce` to a mean",
                )
        return _reduced(values, output)
    except InputError as error:
        raise RunFailed("result file unreadable", f"{name}: {error}") from None
    except RunFailed as failure:
        raise RunFailed(failure.cause, f"{name}: {failure.detail}") from None


def _reduced(values: list[float], output: Output) -> Value:
    for step in output.reduce:
        try:
            values = list(map(abs, values)) if step == "abs" else [_REDUCTIONS[step](values)]
        except (statistics.StatisticsError, OverflowError):
            raise RunFailed(NOT_A_NUMBER, f"there is no {step} of {len(values)} value(s)") from None
    return values[0] if len(values) == 1 else values
