"""Judge whether a recorded result could be one more repeat of today's model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from sobolrep.errors import RunFailed
from sobolrep.outputs.values import Series, within

Result = float | list[float] | Series

_EQUAL = 1e-9  # relative; threads may add the same numbers in another order
# Jitter never puts a result this many times further off than the repeats lie from each other.
_FAR = 1000
_FINE_DIGITS = 4  # results with fewer, such as counts, often agree by chance


class Repeated(NamedTuple):
    """One output of one run. None stands for a repeat that gave no value."""

    run: int
    recorded: Result
    repeats: Sequence[Result | None]


@dataclass(frozen=True)
class Offset:
    """How far a recorded result lies from its repeats. For vectors, it is a root mean square."""

    repeated: Repeated
    distance: float  # to the repeats' mean
    scatter: float  # the repeats' standard deviation
    count: int  # of those repeats
    last_digit: float  # one unit of it
    is_fine: bool

    @classmethod
    def of(cls, repeated: Repeated) -> "Offset":
        given = [result for result in repeated.repeats if result is not None]
        if not given:
            return cls(repeated, math.inf, 0, len(repeated.repeats), 0, is_fine=False)
        count = len(given)
        variance = fmean([distance(*pair) ** 2 / 2 for pair in combinations(given, 2)] or [0])
        # The mean square distance to the repeats, less their own spread about their mean.
        square = fmean(distance(repeated.recorded, result) ** 2 for result in given)
        if math.isfinite(variance):
            square = max(square - variance * (count - 1) / count, 0)
        is_fine = max(_digits(number)[0] for number in _numbers(given[0])) >= _FINE_DIGITS
        unit = max(_last_digit(repeated.recorded, *given), _EQUAL * _size(repeated.recorded))
        return cls(repeated, math.sqrt(square), math.sqrt(variance), count, unit, is_fine)

    @property
    def chance(self) -> float:
        """Of so large a distance, if the model is unchanged: Student's prediction interval.

        Each run has its own variance, since noise often grows with the result. Rounding hides
        scatter, so half a unit of the last digit is the least.
        """
        from scipy.special import stdtr

        if self.count < 2 or self.distance == 0 or math.isinf(self.scatter):
            return 1.0
        if self.scatter == 0 and not self.is_fine:  # any of the runs could have been the odd one
            return 1 / (self.count + 1)
        ratio = self.distance / max(self.scatter, self.last_digit / 2)
        chance = 2 * float(stdtr(self.count - 1, -ratio / math.sqrt(1 + 1 / self.count)))
        # Noise need not be normal, so no one run may decide.
        return max(chance, 5.0**-self.count)


def chance_of_all(offsets: Sequence[Offset]) -> float:
    """Fisher's combination of the runs' chances."""
    from scipy.special import chdtrc

    return float(chdtrc(2 * len(offsets), -2 * sum(math.log(each.chance) for each in offsets)))


def far_off(offsets: Sequence[Offset]) -> list[Offset]:
    """Those that neither jitter nor rounding can explain. One is enough to show a change."""
    jitter = _FAR * max(offset.scatter for offset in offsets)
    return [
        offset
        for offset in offsets
        if offset.distance > jitter
        and (offset.distance > 1.5 * offset.last_digit or not offset.is_fine)
    ]


def distance(one: Result, other: Result) -> float:
    """The root mean square difference; infinite for results that cannot be compared."""
    if isinstance(one, Series) and isinstance(other, Series):
        ones, others = _on_common_places(one, other)
    else:
        ones, others = _numbers(one), _numbers(other)
    if not ones or len(ones) != len(others):
        return math.inf
    apart = math.dist(ones, others) / math.sqrt(len(ones))
    return apart if apart > _EQUAL * _size(one) else 0.0


def _on_common_places(one: Series, other: Series) -> tuple[list[float], list[float]]:
    """A solver with adaptive steps may take others each time."""
    if one.at == other.at:
        return one.values, other.values
    places = one.at
    if not (one.is_named or other.is_named):
        places = [place for place in one.at if within(place, other.span)]
        # The last step may overshoot the end. A series that stops well short is another.
        if len(places) < len(one.at) - 2 or sum(not within(p, one.span) for p in other.at) > 2:
            return [], []
    try:
        return (one.on(places), other.on(places)) if places else ([], [])
    except RunFailed:
        return [], []


def _numbers(result: Result) -> list[float]:
    if isinstance(result, Series):
        return result.values
    return result if isinstance(result, list) else [result]


def _size(result: Result) -> float:
    return max(map(abs, _numbers(result)))


def _digits(number: float) -> tuple[int, int]:
    """How many significant digits it was printed with, and the power of ten of the last."""
    _, digits, power = Decimal(repr(number)).normalize().as_tuple()
    return len(digits), min(int(power), 0)


def _last_digit(*results: Result) -> float:
    """Of the results' largest numbers, which are rounded the most."""
    return 10.0 ** min(_digits(_size(result))[1] for result in results)
