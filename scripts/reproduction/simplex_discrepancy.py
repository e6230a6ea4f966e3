"""Bounds on the star discrepancy of points in the ordered simplex 0 <= x1 <= x2 <= x3 <= 1.

It is the largest gap, over the boxes [0, x), between a box's share of the points and its share of
the simplex. Both shares rise with x, so their values on a grid bound the gap in every cell.
"""

import numpy as np

from sobolrep.arrays import Floats


def simplex_share(x1: Floats, x2: Floats, x3: Floats) -> Floats:
    """The joint distribution function of three uniform order statistics."""
    x2 = np.minimum(x2, x3)
    x1 = np.minimum(x1, x2)
    return x1 * (6 * x2 * x3 - 3 * x2**2 + x1 * (x1 - 3 * x3))


def discrepancy_bounds(points: Floats, lines: int) -> tuple[float, float]:
    """The grid's `lines` on each axis pass through points. With one for each, the bounds meet."""
    ranks = np.unique(np.linspace(0, len(points) - 1, lines).round().astype(int))
    grid = np.vstack([np.zeros(3), np.sort(points, axis=0)[ranks], np.ones(3)]).T
    volume = simplex_share(*np.ix_(*grid))

    def share_of_points(side: str) -> Floats:
        cells = [np.searchsorted(edges, x, side) for edges, x in zip(grid, points.T, strict=True)]
        counts = np.zeros(volume.shape, dtype=np.int32)
        np.add.at(counts, tuple(cells), 1)
        for axis in range(3):
            np.cumsum(counts, axis, out=counts)
        return counts / len(points)

    closed, opened = share_of_points("left"), share_of_points("right")
    near, far = (slice(-1),) * 3, (slice(1, None),) * 3
    low = max((closed - volume).max(), (volume - opened).max())
    high = max((opened[far] - volume[near]).max(), (volume[far] - closed[near]).max())
    return float(low), float(high)
