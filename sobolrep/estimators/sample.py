"""What an estimator is given, and what it gives back."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.designs.blocks import Design, Subset
from sobolrep.designs.pairing import factor_pairs, factors_with_totals
from sobolrep.factors.space import Space


class Index(NamedTuple):
    """`kind` is first, closed, interaction or total; or bracket, for the bounds on a total."""

    kind: str
    subset: Subset


@dataclass(frozen=True)
class Sample:
    """A design and its results, (runs, outputs). A run with any NaN has no result."""

    space: Space
    design: Design
    outputs: Floats
    order: int = 1

    @cached_property
    def done(self) -> Mask:
        return np.asarray(np.isfinite(self.outputs).all(axis=1))

    @cached_property
    def indices(self) -> list[Index]:
        pairs = factor_pairs(self.design) if self.order == 2 else []
        return [
            *(Index("first", (factor,)) for factor in range(self.design.factors)),
            *(Index(kind, pair) for kind in ("closed", "interaction") for pair in pairs),
            *(Index("total", (factor,)) for factor in factors_with_totals(self.design)),
        ]


# Arrays whose last axis is the output, and that are linear in the outputs' variances. A weighted
# sum along that axis therefore gives the generalised index (thesis 6.7).
Sums = dict[str, Floats]


@dataclass(frozen=True)
class Draws:
    estimate: Floats  # (indices, outputs)
    resampled: Floats  # (resamples, indices, outputs)
    extra_sd: Floats  # (indices, outputs): error that resampling the runs cannot see
    explained: Floats | None = None  # (outputs,): the share of variance that a fit accounts for
    margin: Floats | None = None  # like `resampled`: added to it for the upper end only


class Estimator(Protocol):
    indices: list[Index]

    def sums(self, columns: slice) -> Sums: ...

    def draws(self, sums: Sums) -> Draws: ...


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """NaN where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))
