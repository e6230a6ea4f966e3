"""A round is one search, with the constants held. The answer comes from the best of them."""

from dataclasses import dataclass

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.workflows.calibration.goal import Goal

_TIE = 0.001  # of the objective's spread; searches for one minimum end about so far apart


@dataclass(frozen=True, eq=False)
class Round:
    constants: dict[str, float]
    points: Floats
    outputs: Floats  # all of the model's, NaN for a failed run
    terms: Floats  # of the goal
    losses: Floats  # with points beyond a limit last
    has_converged: bool = False  # its search ended before its runs did

    @property
    def has_failed(self) -> bool:
        return bool(np.isnan(self.losses).all())

    @property
    def best(self) -> int:
        return int(np.nanargmin(self.losses))

    def constants_in_words(self) -> str:
        return ", ".join(f"{name} = {value:.4g}" for name, value in self.constants.items())


def best_round(rounds: list[Round], goal: Goal) -> Round:
    """Of those that are as good as the search can tell, the last: its constants are newest."""
    good = [of for of in reversed(rounds) if not of.has_failed]
    terms = np.array([of.terms[of.best] for of in good])
    ranks, spread = goal.rank(terms), np.nanstd(goal.loss(rounds[0].terms))
    as_good = goal.allows(terms) & (ranks <= ranks.min() + _TIE * spread)
    return good[int(np.argmax(as_good) if as_good.any() else np.argmin(ranks))]
