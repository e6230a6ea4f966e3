"""`reduce`: from the values that were read to one number, a vector or a series."""

import math
import statistics
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, RunFailed
from sobolrep.files.places import Place, parse_axis
from sobolrep.outputs.values import BAD_AXIS, Series, Value, WithoutGaps
from sobolrep.spec.schema import Output

# These pass over gaps.
_SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "median": statistics.median,
    "var": statistics.variance,
    "sd": statistics.stdev,
    "min": min,
    "max": max,
    "sum": math.fsum,
    "count": lambda values: float(len(values)),
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}


def first_reduction(output: Output) -> str | None:
    """The step that leaves one number."""
    return next((step for step in output.reduce if step != "abs"), None)


def reduced(values: list[float], axis: list[Place] | None, output: Output) -> Value:
    """A gap in `values` is NaN."""
    if axis is not None and len(axis) != len(values):
        raise RunFailed(BAD_AXIS, f"`along` gives {len(axis):,} places for {len(values):,} values")
    if axis is not None and output.at and first_reduction(output):
        values, axis = Series.of(axis, values).on(places := parse_axis(output.at)), places
    for step in output.reduce:
        if step == "abs":
            values = list(map(abs, values))
        else:
            values, axis = [_reduction(step, values, axis)], None
    if len(values) > limits.OUTPUTS:
        raise RunFailed("too many values", "narrow the search, or add `reduce`")
    if axis is not None:
        return Series.of(axis, values)
    return _number_or_vector(values)


def _number_or_vector(values: list[float]) -> Value:
    known = {step: value for step, value in enumerate(values, 1) if not math.isnan(value)}
    if len(known) == 1:
        return next(iter(known.values()))
    if len(known) == len(values):
        return values
    return WithoutGaps(known.values(), (step for step in range(1, max(known)) if step not in known))


def _reduction(step: str, values: list[float], axis: list[Place] | None) -> float:
    known = [value for value in values if not math.isnan(value)]
    try:
        if step in _SUMMARIES:
            return _SUMMARIES[step](known)
    except (statistics.StatisticsError, OverflowError):
        raise RunFailed(NOT_A_NUMBER, f"there is no {step} of {len(known)} value(s)") from None
    if step.startswith("p"):
        return float(np.percentile(known, float(step[1:])))
    places = _numeric(axis or list(range(1, len(values) + 1)), step)
    if step != "integral":
        return places[values.index((min if step == "argmin" else max)(known))]
    _refuse_gaps(values)
    if len(values) < 2 or any(later < earlier for earlier, later in pairwise(places)):
        raise RunFailed(BAD_AXIS, "an integral needs an axis that ascends; pick with `where`")
    return float(np.trapezoid(values, places))


def _numeric(axis: list[Place], step: str) -> list[float]:
    if names := [place for place in axis if isinstance(place, str)]:
        raise RunFailed(BAD_AXIS, f"{step} needs numbers or dates for `along`, not '{names[0]}'")
    return list(map(float, axis))


def _refuse_gaps(values: list[float]) -> None:
    for position, value in enumerate(values, 1):
        if math.isnan(value):
            raise RunFailed(
                NOT_A_NUMBER,
                f"value {position} is empty or ignored, and no other can take its place; "
                "remove it, select with `where`, or `reduce` to a mean",
            )
