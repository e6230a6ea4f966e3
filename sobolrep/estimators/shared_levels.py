"""The error that comes from many rows sharing a few values of each factor.

An orthogonal array has q values of a factor, each in 2q rows. Other values would have given
another estimate, which resampling the rows cannot show. The values are stratified, so the size of
that error follows from the differences between neighbouring levels.
"""

import numpy as np
from scipy import sparse

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Role
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import Subset

_LEADING_FACTORS = 8  # besides its own two, the factors whose levels count for a pair


class SharedLevels:
    def __init__(self, sample: Sample) -> None:
        design = sample.design
        rows = np.flatnonzero((design.role <= Role.B) & sample.done)
        uses = np.bincount(design.point[rows, 0], minlength=design.point_count)
        self.rows = rows[uses[design.point[rows, 0]] > 2]
        if not len(self.rows):
            return
        levels = np.flatnonzero(uses > 2)
        sizes = [len(block.unit) for block in design.blocks]
        # The levels that have an upper neighbour in their own block.
        self.lower = np.flatnonzero(np.diff(np.repeat(range(len(sizes)), sizes)[levels]) == 0)
        self.members = [
            sparse.csr_array(levels[:, None] == points, dtype=float)
            for points in design.point[self.rows].T
        ]
        self.ordered = np.bincount(sample.space.factor_of_axis) == 1
        y = sample.outputs[self.rows, :_LEADING_FACTORS]
        moments = np.hstack([y - y.mean(axis=0), y**2 - (y**2).mean(axis=0)])
        effects = [((members @ moments) ** 2).sum() for members in self.members]
        self.leading = np.argsort(effects)[-_LEADING_FACTORS:].tolist()

    def __bool__(self) -> bool:
        return bool(len(self.rows))

    def sd(self, influence: Floats, subset: Subset) -> Floats:
        """Of an index of `subset`, from each shared row's part in its error, (rows, outputs)."""
        factors = sorted({*subset, *self.leading} if len(subset) > 1 else range(len(self.members)))
        sums, noise = (
            np.array([self.members[factor] @ terms for factor in factors])
            for terms in (influence, influence**2)
        )
        lower, upper = self.lower, self.lower + 1
        differences = (sums[:, upper] - sums[:, lower]) ** 2 - noise[:, upper] - noise[:, lower]
        differences, sizes = (np.maximum(a.sum(axis=1), 0) for a in (differences, sums**2 - noise))
        # A squared difference is 12 times a stratum's variance on a slope, 6 times at a jump, and
        # twice where neighbours are unrelated. Starting from 4 leaves room for tails.
        roughness = np.minimum(differences / (2 * sizes + 1e-300), 1)
        roughness[~self.ordered[factors]] = 1
        return np.asarray(np.sqrt(((1 + roughness) / 4 * differences).sum(axis=0)))
