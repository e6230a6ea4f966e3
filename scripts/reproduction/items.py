"""A reproduced figure or table."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd
from matplotlib.figure import Figure

from reproduction.checks import PAPER_REPETITIONS, Check


@dataclass(frozen=True)
class Effort:
    quick: bool

    def repetitions(self, quick: int, full: int = PAPER_REPETITIONS) -> int:
        return quick if self.quick else full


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
