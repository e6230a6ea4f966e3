"""Condition a joint law on a region by drawing again: exact, while draws often land inside."""

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.factors.joint_laws import JointLaw, sobol_points
from sobolrep.factors.region import Region

LOWEST_ACCEPTANCE = 0.002
_PILOT_DRAWS = 2**14
_PATIENCE = 30  # times the draws that an unconditioned point takes
_MOST_CELLS = 2**23  # held in memory at a time


class Rejection(JointLaw):
    description = "conditioned by rejection"

    def __init__(self, proposal: JointLaw, region: Region) -> None:
        super().__init__(proposal.marginals, proposal.dimension)
        self.proposal, self.region = proposal, region
        pilot = proposal.reference(_PILOT_DRAWS, np.random.default_rng(0))
        self.acceptance = float(region.contains(pilot).mean())

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        values = self.proposal.values(unit, rng)
        outside = np.flatnonzero(~self.region.contains(values))
        while len(outside):
            draws = min(
                int(1.2 * len(outside) / self.acceptance) + 8, _MOST_CELLS // self.dimension
            )
            fresh = self._accepted(rng.random((draws, self.dimension)), rng)[: len(outside)]
            values[outside[: len(fresh)]] = fresh
            outside = outside[len(fresh) :]
        return values

    def given(self, values: Floats, kept: Mask, unit: Floats, rng: np.random.Generator) -> Floats:
        """A row that no draw fits has next to no room, and stays as it is."""
        drawn, waiting = values.copy(), np.flatnonzero(~kept.all(axis=1))
        fresh = unit[waiting]
        for _ in range(int(_PATIENCE / self.acceptance)):
            proposed = self.proposal.given(values[waiting], kept[waiting], fresh, rng)
            inside = self.region.contains(proposed)
            drawn[waiting[inside]], waiting = proposed[inside], waiting[~inside]
            if not len(waiting):
                break
            fresh = rng.random((len(waiting), values.shape[1]))
        return drawn

    def reference(self, size: int, rng: np.random.Generator) -> Floats:
        draws = min(int(2 * size / self.acceptance), _MOST_CELLS // self.dimension)
        return self._accepted(sobol_points(1 << draws.bit_length() - 1, self.dimension, rng), rng)

    def _accepted(self, unit: Floats, rng: np.random.Generator) -> Floats:
        values = self.proposal.values(unit, rng)
        return values[self.region.contains(values)]
