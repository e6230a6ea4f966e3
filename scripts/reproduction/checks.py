"""Hold a number or a claim of a paper against ours, allowing for sampling error and no more."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from scipy import stats

from sobolrep.arrays import Floats, Mask

# Some hundreds of numbers are compared, so a stricter test would raise false alarms.
STANDARD_ERRORS = 3.5
FALSE_ALARM = 2 * stats.norm.sf(STANDARD_ERRORS)
# An advantage must stand this far out, or a method that had lost it would pass half the time.
CLEAR_LEAD = 2
SIMILAR = 0.1  # what we take "similar" to mean of curves on a log scale
PAPER_REPETITIONS = 100


class Kind(StrEnum):
    NUMBER = "number"
    CLAIM = "claim"
    DIFFERENCE = "known difference"
    STAND_IN = "claim on the stand-in model"


@dataclass(frozen=True)
class Measured:
    value: float
    error: float  # its standard error
    repetitions: int

    @classmethod
    def mean(cls, values: Floats) -> "Measured":
        error = np.std(values, ddof=1) / np.sqrt(len(values))
        return cls(float(np.mean(values)), float(error), len(values))

    @classmethod
    def ratio(cls, one: Floats, other: Floats) -> "Measured":
        """Of two means. Repetitions with the same seed may be correlated, so they are paired."""
        ratio = float(np.mean(one) / np.mean(other))
        return cls(ratio, cls.mean((one - ratio * other) / np.mean(other)).error, len(one))

    @property
    def margin(self) -> float:
        """Student's equivalent of STANDARD_ERRORS, as the error is itself estimated."""
        return float(stats.t.isf(FALSE_ALARM / 2, self.repetitions - 1) * self.error)

    @property
    def margin_with_the_papers(self) -> float:
        """The paper's mean is as uncertain as ours would be over its repetitions."""
        return float(self.margin * np.sqrt(1 + self.repetitions / PAPER_REPETITIONS))


@dataclass(frozen=True)
class Check:
    kind: Kind
    what: str
    published: str
    ours: str
    tolerance: str
    holds: bool
    measured: Measured | None = None  # what a known difference is held by
    reason: str = ""  # of a known difference

    @property
    def verdict(self) -> str:
        if not self.holds:
            return "FAILS"
        if self.kind == Kind.STAND_IN:
            return "stand-in"
        return "differs" if self.kind == Kind.DIFFERENCE else "agrees"


def shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.4g}"


def between(
    what: str, published: str, ours: float, low: float, high: float, measured: Measured | None
) -> Check:
    holds, allowed = bool(low <= ours <= high), f"{shown(low)} to {shown(high)}"
    return Check(Kind.NUMBER, what, published, shown(ours), allowed, holds, measured)


def number(what: str, published: float, ours: Measured | float, tolerance: float) -> Check:
    value, measured = (ours.value, ours) if isinstance(ours, Measured) else (ours, None)
    low, high = published - tolerance, published + tolerance
    return between(what, shown(published), value, low, high, measured)


def mean_of(what: str, published: float, values: Floats, rounding: float = 0) -> Check:
    ours = Measured.mean(values)
    return number(what, published, ours, ours.margin_with_the_papers + rounding)


def size_of(
    what: str, published: float, values: Floats, rounding: float = 0, least_spread: float = 0
) -> Check:
    """A mean of positive values, by ratio: a few wild ones then cannot excuse themselves.

    `least_spread` is a floor under their standard deviation, as a share of their mean.
    """
    ours = Measured.mean(values)
    ours = replace(ours, error=max(ours.error, least_spread * ours.value / np.sqrt(len(values))))
    factor = np.exp(ours.margin_with_the_papers / ours.value)
    low, high = max(published - rounding, 0) / factor, (published + rounding) * factor
    return between(what, shown(published), ours.value, low, high, ours)


def share_of(what: str, published: int, happened: Mask) -> Check:
    """`published` counts the paper's repetitions. Fisher's exact test suits rare events too."""
    size, count = len(happened), np.arange(len(happened) + 1)
    law = stats.hypergeom(size + PAPER_REPETITIONS, count + published, size)
    plausible = count[np.minimum(law.cdf(count), law.sf(count - 1)) > FALSE_ALARM / 2] / size
    ours, paper = Measured.mean(happened * 1.0), shown(published / PAPER_REPETITIONS)
    return between(what, paper, happened.sum() / size, plausible[0], plausible[-1], ours)


def claim(what: str, holds: object, ours: str = "") -> Check:
    return Check(Kind.CLAIM, what, "yes", ours or ("yes" if holds else "no"), "", bool(holds))


def stand_in_claim(what: str, holds: object, ours: str) -> Check:
    """It can fail, but on another model than the thesis' own it cannot agree."""
    return replace(claim(what, holds, ours), kind=Kind.STAND_IN, published="on Tranus only")


def lower(what: str, one: Floats, other: Floats, *, too_few: bool = False) -> Check:
    """With `too_few` repetitions to show a small lead, only a clear loss fails."""
    ratio = Measured.ratio(one, other)
    most = 1 + ratio.margin if too_few else 1 - CLEAR_LEAD * ratio.error
    ours, allowed = f"{ratio.value:.3f}", f"under {most:.3f}"
    return Check(Kind.CLAIM, what, "ratio under 1", ours, allowed, ratio.value < most, ratio)


def similar(what: str, one: Floats, other: Floats) -> Check:
    ratio = Measured.ratio(one, other)
    factor = np.exp(SIMILAR + ratio.margin / ratio.value)
    ours, allowed = f"{ratio.value:.3f}", f"{1 / factor:.3f} to {factor:.3f}"
    holds = bool(1 / factor <= ratio.value <= factor)
    return Check(Kind.CLAIM, what, "ratio near 1", ours, allowed, holds, ratio)
