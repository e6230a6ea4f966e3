"""Tell a fit that goes wild away from the runs.

A few wild predictions, which no run happens to meet, would outweigh all the others in a variance.
"""

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.surrogates.protocol import Rows

_FRESH_ROWS = 2048
_WILD = 0.5  # the variance among the folds' fits there, over the output's


def fresh_rows(runs: Rows, rng: np.random.Generator) -> Rows:
    """Other rows of the same laws."""
    space = runs.dictionary.space
    return runs.at(space.values(rng.random((_FRESH_ROWS, space.dimension)), rng))


def is_tame(by_fold: Floats) -> Mask:
    """From predictions at fresh rows, (folds, rows, ...), of an output of unit variance."""
    return np.asarray(by_fold.var(axis=0).mean(axis=0) < _WILD)
