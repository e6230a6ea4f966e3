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
        lower = np.flatnonzero(np.diff(np.repeat(range(len(sizes)), sizes)[levels]) == 0)
        each_point = sparse.eye_array(design.point_count, format="csr")
        members = [each_point[points][:, levels].T for points in design.point[self.rows].T]
        self.members = sparse.vstack(members, format="csr")
        self.contrasts = sparse.vstack([m[lower + 1] - m[lower] for m in members], format="csr")
        self.factors = design.factors
        self.ordered = (np.bincount(sample.space.factor_of_axis) == 1)[:, None]

    def __bool__(self) -> bool:
        return bool(len(self.rows))

    def sd(self, influence: Floats) -> Floats:
        """From each shared row's contribution to the error, (rows, outputs)."""

        def by_factor(matrix: sparse.csr_array) -> Floats:
            beyond_noise = (matrix @ influence) ** 2 - abs(matrix) @ influence**2
            return np.asarray(
                np.maximum(
                    beyond_noise.reshape(self.factors, -1, influence.shape[1]).sum(axis=1), 0
                )
            )

        differences, sizes = by_factor(self.contrasts), by_factor(self.members)
        # A squared difference is 12 times a stratum's variance on a slope, 6 times at a jump, and
        # twice where neighbours are unrelated. Starting from 4 leaves room for tails.
        roughness = np.where(self.ordered, np.minimum(differences / (2 * sizes + 1e-300), 1), 1)
        return np.asarray(np.sqrt(((1 + roughness) / 4 * differences).sum(axis=0)))
