"""The choices that an estimate takes. Light enough for `--help` to import."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Protocol

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.estimators.registry import AUTO, ESTIMATORS
from sobolrep.kinds import KINDS

ESTIMATOR_NAMES = (AUTO, *ESTIMATORS)
INTERVALS = ("percentile", "gaussian", "asymptotic")


class Shelf(Protocol):
    """Where fits are kept."""

    def read(self, key: str) -> bytes:
        """Empty if there is no such record."""

    def write(self, key: str, record: bytes) -> None: ...


def _silent(total: int) -> AbstractContextManager[Callable[[int, int], None]]:
    return nullcontext(lambda *_: None)


@dataclass(frozen=True)
class Options:
    estimator: str = AUTO
    interval: str = "percentile"
    level: float = 0.95
    resamples: int = 1000
    standardise: bool = False  # give every output the same weight in generalised indices
    centre: bool = True  # False leaves the mean in, as 2.7 and Correlation 1 are printed
    settle_within: float | None = None  # walsh: an index keeps its first bound this narrow
    max_failed: float = 0.05
    provisional: bool = False
    failed_value: tuple[float, ...] = ()  # each marks a failed run
    kinds: tuple[str, ...] = ()  # to add, from the surrogate where the design has no pairs
    jobs: int | None = None  # the most cores to fit on
    shelf: Shelf | None = None
    # Given a number of fits, it yields a function that is told how many are done.
    progress: Callable[[int], AbstractContextManager[Callable[[int, int], None]]] = _silent

    def for_a_worker(self) -> "Options":
        """Without what only this process can use."""
        return replace(self, shelf=None, progress=_silent)

    def __post_init__(self) -> None:
        object.__setattr__(self, "kinds", tuple(" ".join(self.kinds).replace(",", " ").split()))
        for name, choices in (("estimator", ESTIMATOR_NAMES), ("interval", INTERVALS)):
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"Unknown {name} '{value}'; {suggest(str(value), choices)}")
        if unknown := [kind for kind in self.kinds if kind not in KINDS]:
            raise InputError(
                f"Unknown kind of index '{unknown[0]}'; use total, interaction, closed or shapley."
            )
        if not 0 < self.level < 1:
            raise InputError(
                f"The level must lie between 0 and 1, like 0.95; it is {self.level:g}."
            )
        if not 0 <= self.max_failed <= 1:
            raise InputError("The share of failed runs must lie between 0 and 1, like 0.1.")
        if not 20 <= self.resamples <= limits.RESAMPLES:
            raise InputError(f"The number of resamples must be from 20 to {limits.RESAMPLES:,}.")
