"""The set of values that linear constraints and the laws' own bounds allow."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import optimize

from sobolrep.arrays import Floats, Mask
from sobolrep.errors import InputError
from sobolrep.factors.marginals import Marginal
from sobolrep.spec.constraints import Linear

_ROUNDING = 1e-11  # relative to the size of a constraint's terms


class Region:
    """matrix @ x <= bounds, with equality in the rows marked `equal`, and low <= x <= high."""

    def __init__(self, marginals: Sequence[Marginal], constraints: Sequence[Linear]) -> None:
        self.marginals = tuple(marginals)
        self.texts = "; ".join(dict.fromkeys(constraint.text for constraint in constraints))
        self.matrix = np.array(
            [[c.coefficients.get(m.name, 0) for m in marginals] for c in constraints], dtype=float
        )
        self.equal = np.array([constraint.relation == "=" for constraint in constraints])
        self.discrete = np.array([marginal.discrete for marginal in marginals])
        ends = np.array([m.quantile(np.array([0.0, 0.1, 0.5, 0.9, 1.0])) for m in marginals]).T
        self.low = np.array(
            [
                m.low if np.isfinite(m.low) else end
                for m, end in zip(marginals, ends[0], strict=True)
            ]
        )
        self.high = np.array(
            [
                m.high if np.isfinite(m.high) else end
                for m, end in zip(marginals, ends[4], strict=True)
            ]
        )
        self.scale = np.where(self.discrete, 1.0, np.maximum(ends[3] - ends[1], 1e-300))
        self.median = ends[2]
        self.on_lattice = ~self.matrix[:, ~self.discrete].any(axis=1)
        self.slack = _ROUNDING * (np.abs(self.matrix) @ (np.abs(self.median) + self.scale))
        # Only between whole numbers, or data, does < differ from <=.
        self.of_atoms = ~self.matrix[:, [m.continuous for m in marginals]].any(axis=1)
        strict = self.of_atoms & np.array([c.relation == "<" for c in constraints])
        gap = np.where(self.on_lattice, 1e-4 * np.abs(self.matrix).max(axis=1), 10 * self.slack)
        margin = np.where(strict, gap, 0)
        self.bounds = np.array([constraint.bound for constraint in constraints]) - margin

    def contains(self, values: Floats) -> Mask:
        excess = values @ self.matrix.T - self.bounds
        allowed = np.where(self.equal | self.of_atoms, self.slack, 0)
        met = np.where(self.equal, np.abs(excess), excess) <= allowed
        return np.asarray(
            met.all(axis=1) & ((self.low <= values) & (values <= self.high)).all(axis=1)
        )

    @cached_property
    def inner_point(self) -> Floats:
        """A point well inside. Refuses a region that is empty or has no volume."""
        solution = self._solve(np.append(np.zeros(len(self.low)), -1.0))
        if solution is None:
            raise InputError(
                f"no values within the inputs' ranges meet '{self.texts}'; "
                "loosen the constraint or widen the ranges"
            )
        fixed = np.linalg.matrix_rank(self.matrix[self.equal]) if self.equal.any() else 0
        if solution[-1] < 1e-7 or fixed >= len(self.low):
            raise InputError(
                f"'{self.texts}' leaves the inputs no room to vary; loosen it, "
                "write an intended equality with '=', or move fixed inputs to `constants`"
            )
        return self._unscaled(solution)

    def nearest(self, wanted: Floats, firm: Mask, inside: Floats) -> Floats:
        """A point of the region near `wanted`, that keeps its `firm` values if it can."""
        rows, free = self.matrix[self.equal], ~firm & ~self.discrete
        gap = self.bounds[self.equal] - rows @ wanted
        point = np.where(self.discrete, np.rint(wanted), wanted)
        point[free] += np.linalg.lstsq(rows[:, free], gap)[0] if len(rows) else 0
        candidates = np.vstack([point, np.where(firm, wanted, inside), inside])
        candidates = candidates[self.contains(candidates)]
        distance = (((candidates - point) / self.scale) ** 2 * np.where(firm, 1e6, 1)).sum(axis=1)
        return np.asarray(candidates[np.argmin(distance)])

    def tightened(self) -> list[Marginal]:
        """Each law cut to the values that the region leaves it."""
        marginals = []
        for column, marginal in enumerate(self.marginals):
            direction = np.eye(len(self.low) + 1)[column]
            lowest, highest = self._solve(direction), self._solve(-direction)
            pad = 1e-6 * self.scale[column]  # the solver's tolerance
            low = -np.inf if lowest is None else self._unscaled(lowest)[column] - pad
            high = np.inf if highest is None else self._unscaled(highest)[column] + pad
            marginals.append(marginal.within(low, high))
        return marginals

    def _unscaled(self, solution: Floats) -> Floats:
        values = self.median + self.scale * solution[:-1]
        return np.asarray(np.where(self.discrete, np.rint(values), values))

    def _solve(self, costs: Floats) -> Floats | None:
        """Minimise over the scaled inputs and one more variable: the distance from all faces."""
        count = len(self.low)
        matrix = np.vstack([self.matrix, np.eye(count), -np.eye(count)])
        bounds = np.concatenate([self.bounds, self.high, -self.low]) - matrix @ self.median
        equal = np.append(self.equal, np.zeros(2 * count, dtype=bool))
        keeps_away = ~equal & matrix[:, ~self.discrete].any(axis=1)
        norms = np.abs(matrix * self.scale).max(axis=1)
        rows = np.column_stack([matrix * self.scale / norms[:, None], keeps_away])
        result = optimize.milp(
            costs,
            constraints=optimize.LinearConstraint(
                rows, np.where(equal, bounds / norms, -np.inf), bounds / norms
            ),
            integrality=np.append(self.discrete, False),
            bounds=optimize.Bounds([-np.inf] * count + [0], [np.inf] * count + [1]),
            options={"time_limit": 10},
        )
        return np.asarray(result.x) if result.success else None
