"""One EGO search, from its space-filling start until nothing more is to be gained."""

from collections.abc import Callable

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.workflows.calibration.ego import Ego

_PATIENCE = 3  # a process is sometimes too sure of itself, so one small gain does not stop it
_FEWEST_TO_FIT = 3


def minimise(
    ego: Ego,
    evaluate: Callable[[Floats], Floats],
    known: tuple[Floats, Floats],
    starts: Floats,
    budget: int,
    least_gain: float,
    workers: int,
    rng: np.random.Generator,
    *,
    gives_up: bool = False,
) -> tuple[Floats, Floats, bool]:
    """All points, their terms of the goal, and whether the search ended within its budget.

    `known` points and outputs cost nothing. `starts` are tried first. With `gives_up`, the search
    ends if its whole start fails.
    """
    points, outputs = known
    domain, limit = ego.domain, len(points) + budget

    def add(new: Floats) -> int:
        nonlocal points, outputs
        seen = {row.tobytes() for row in points}
        fresh = list({row.tobytes(): row for row in new if row.tobytes() not in seen}.values())[
            : limit - len(points)
        ]
        if fresh:
            points, outputs = (
                np.vstack([points, *fresh]),
                np.vstack([outputs, evaluate(np.array(fresh))]),
            )
        return len(fresh)

    wanted = min(5 * len(domain.columns) + 2, max(limit // 2, _FEWEST_TO_FIT))
    add(
        np.vstack(
            [starts, domain.space_filling(max(wanted - max(len(points), len(starts)), 0), rng)]
        )
    )
    small_gains = 0
    if gives_up and not np.isfinite(outputs).all(axis=1).any():
        return points, outputs, True
    while len(points) < limit:
        if np.isfinite(outputs).all(axis=1).sum() < _FEWEST_TO_FIT:
            if not add(domain.spread(max(workers, 8), rng)):
                return points, outputs, True
            continue
        proposed, gain = ego.propose(points, outputs, min(workers, limit - len(points)), rng)
        small_gains = small_gains + 1 if gain < least_gain else 0
        if small_gains == _PATIENCE or not add(proposed):
            return points, outputs, True
    return points, outputs, False
