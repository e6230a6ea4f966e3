"""Where too few runs lie within other laws, the runs around them check the fit in their place.

The fit may err in another way at the very values asked for. That error does not shrink with the
number of runs. It shows as a likeness between runs that are neighbours in the changed inputs.
"""

from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints


class Borrowing(NamedTuple):
    share: float  # of the runs that count, those that lie outside the laws
    changed: list[int]  # the inputs whose laws are not the runs'
    neighbour: Ints  # (rows,): the nearest other row with a result, in those inputs

    def sd(self, terms: Floats, shares: Floats) -> Floats:
        """Of the mean of `terms`, (rows, columns), from one value of those inputs to another."""
        centred = terms - shares @ terms
        products = centred * centred[self.neighbour]
        # So few pairs can hide a likeness, so its standard error is added.
        likeness = np.maximum(shares @ products, 0) + np.sqrt(shares**2 @ products**2)
        return np.asarray(np.sqrt(self.share * likeness))
