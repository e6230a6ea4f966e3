"""A reproduced figure or table, and how it is held against the published one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sobolrep.arrays import Floats

# Some hundreds of numbers are compared, so a stricter test would raise false alarms.
STANDARD_ERRORS = 3.5
PAPER_REPETITIONS = 100


@dataclass(frozen=True)
class Effort:
    quick: bool

    def repetitions(self, quick: int, full: int = PAPER_REPETITIONS) -> int:
        return quick if self.quick else full


@dataclass(frozen=True)
class Check:
    what: str
    published: str
    ours: str
    tolerance: str
    holds: bool
    excuse: str = ""  # why it is known not to reproduce; such a check is shown but fails nothing

    def known_to_differ(self, reason: str, when: bool = True) -> "Check":
        return replace(self, excuse=reason) if when else self

    @property
    def fails(self) -> bool:
        return not (self.holds or self.excuse)

    @property
    def verdict(self) -> str:
        return "agrees" if self.holds else "differs" if self.excuse else "FAILS"


@dataclass(frozen=True)
class Result:
    data: pd.DataFrame
    checks: list[Check]
    figure: Figure | None = None
    remark: str = ""


@dataclass(frozen=True)
class Item:
    name: str
    title: str
    make: Callable[[Effort], Result] = field(repr=False)


def number(what: str, published: float, ours: float, tolerance: float) -> Check:
    return Check(
        what,
        f"{published:.6g}",
        f"{ours:.6g}" if abs(ours) > 1e3 else f"{ours:.4g}",
        f"{tolerance:.2g}",
        bool(abs(ours - published) <= tolerance),
    )


def mean_of(
    what: str, published: float, values: Floats, rounding: float = 0, least_sd: float = 0
) -> Check:
    """The paper's mean is as uncertain as one of ours over 100 repetitions would be."""
    sd = max(float(np.std(values, ddof=1)), least_sd)
    error = sd * np.sqrt(1 / len(values) + 1 / PAPER_REPETITIONS)
    return number(what, published, float(np.mean(values)), STANDARD_ERRORS * error + rounding)


def claim(what: str, holds: object, ours: str = "") -> Check:
    return Check(what, "yes", ours or ("yes" if holds else "no"), "", bool(holds))


def _ratio(one: Floats, other: Floats) -> tuple[float, float]:
    """Of two means over independent repetitions, and its relative standard error."""
    error = np.hypot(*(np.std(v, ddof=1) / np.sqrt(len(v)) / np.mean(v) for v in (one, other)))
    return float(np.mean(one) / np.mean(other)), float(error)


def lower(what: str, one: Floats, other: Floats) -> Check:
    ratio, error = _ratio(one, other)
    return Check(
        what, "ratio under 1", f"{ratio:.3g}", f"standard error {ratio * error:.1g}", ratio < 1
    )


def similar(what: str, one: Floats, other: Floats, within: float = 0.1) -> Check:
    """Papers say "similar" of curves on a log scale; we allow `within`, plus sampling error."""
    ratio, error = _ratio(one, other)
    tolerance = within + STANDARD_ERRORS * error
    return Check(
        what,
        "ratio near 1",
        f"{ratio:.3g}",
        f"{tolerance:.2g}",
        bool(abs(np.log(ratio)) <= tolerance),
    )
