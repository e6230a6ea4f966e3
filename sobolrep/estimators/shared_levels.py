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
        block_of_point = np.repeat(range(len(design.blocks)), [len(b.unit) for b in design.blocks])
        lower = np.flatnonzero((np.diff(block_of_point) == 0) & (uses[1:] > 2) & (uses[:-1] > 2))
        neighbours = sparse.eye_array(design.point_count, format="csr")
        differences = neighbours[lower + 1] - neighbours[lower]
        self.contrasts = sparse.vstack(
            [differences @ neighbours[points].T for points in design.point[self.rows].T],
            format="csr",
        )
        self.touched = sparse.kron(sparse.eye_array(design.factors), np.ones((1, len(lower))))
        self.noise_weights = (self.touched @ abs(self.contrasts)).toarray()
        # A squared difference is 12 times a stratum's variance on a slope and 6 times at a jump;
        # a quarter leaves room for tails. Points in several dimensions have no neighbours.
        self.share = np.where(np.bincount(sample.space.factor_of_axis) == 1, 0.25, 0.5)

    def __bool__(self) -> bool:
        return bool(len(self.rows))

    def sd(self, influence: Floats) -> Floats:
        """From each shared row's contribution to the error, (rows, outputs)."""
        squares = self.touched @ (self.contrasts @ influence) ** 2
        beyond_noise = np.maximum(squares - self.noise_weights @ influence**2, 0)
        return np.asarray(np.sqrt(self.share @ beyond_noise))
