"""Integrate over the unit interval, with kinks on a grid and singularities at the ends."""

from functools import cache

import numpy as np

from sobolrep.arrays import Floats


@cache
def unit_quadrature(cells: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights on equal cells, the two outer ones halved repeatedly."""
    outer = 2.0 ** -np.arange(37, 0, -1) / cells
    edges = np.concatenate([[0], outer, np.arange(1, cells) / cells, 1 - outer[::-1], [1]])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()
