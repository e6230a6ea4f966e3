"""Outputs by formula: a simulator's own outputs, and the same formula in NumPy as the truth."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.models.case import Case
from benchmarks.models.headline import HEADLINE
from benchmarks.models.several_outputs import SEVERAL_OUTPUTS
from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import sobol_points

_POINTS = 2**18


class FormulaCase(NamedTuple):
    simulator: Case  # its outputs are called y1, y2 and so on
    result: Case  # of the formula
    chance: float = 0  # of passing a limit; 0 for the largest of several outputs

    @property
    def formula(self) -> str:
        if self.chance:
            return f"y1 > {_limit(self.simulator.name, self.chance)!r}"
        count = self.simulator.model(self.simulator.space.nominal()[None]).size
        return f"max({', '.join(f'y{k + 1}' for k in range(count))})"


@cache
def _limit(name: str, chance: float) -> float:
    case, rng = _SIMULATORS[name], np.random.default_rng(0)
    values = case.space.values(sobol_points(_POINTS, case.space.dimension, rng), rng)
    return float(np.quantile(case.run(values, rng), 1 - chance))


def _threshold(case: Case, chance: float) -> FormulaCase:
    def passes(x: Floats, *rng: np.random.Generator) -> Floats:
        return 1.0 * (case.model(x, *rng) > _limit(case.name, chance))

    return FormulaCase(case, replace(case, name=f"{case.name}, limit", model=passes), chance)


def _largest(case: Case) -> FormulaCase:
    def largest(x: Floats) -> Floats:
        return case.model(x).max(axis=1)

    return FormulaCase(case, replace(case, name=f"{case.name}, largest", model=largest))


_SIMULATORS = {case.name: case for case in HEADLINE}
_CHANCES = (0.05, 0.2, 0.08, 0.15, 0.03, 0.1, 0.12, 0.1)
THRESHOLDS = [_threshold(*pair) for pair in zip(HEADLINE, _CHANCES, strict=True)]
LARGEST = [_largest(case) for case in SEVERAL_OUTPUTS]
