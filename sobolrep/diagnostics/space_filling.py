"""How evenly points fill the unit cube (thesis 1.4), without any n-by-n matrix."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.stats import qmc

from sobolrep.arrays import Floats

_NEIGHBOURS = 24
_PROBES = 8192


def maximin(points: Floats) -> float:
    """The smallest distance between two points."""
    return float(KDTree(points).query(points, k=2)[0][:, 1].min())


def minimax(points: Floats, rng: np.random.Generator) -> float:
    """The largest distance from the cube to the points; from below, as only probes are tried."""
    inside = qmc.Sobol(points.shape[1], rng=rng).random(_PROBES)
    # The emptiest places tend to lie on faces and corners.
    probes = np.vstack(
        [
            inside,
            np.where(rng.random(inside.shape) < rng.random((_PROBES, 1)), np.rint(inside), inside),
        ]
    )
    return float(KDTree(points).query(probes)[0].max())


def spanning_tree_edges(points: Floats) -> Floats:
    """The edge lengths of the minimum spanning tree of the graph of near neighbours.

    That is the Euclidean tree, unless one of its edges passes over many nearer points.
    """
    distinct = np.unique(points, axis=0)
    count, tree, neighbours = len(distinct), KDTree(distinct), _NEIGHBOURS
    edges = np.empty(0)
    while len(edges) < count - 1:
        lengths, others = tree.query(distinct, k=range(2, min(neighbours, count - 1) + 2))
        starts = np.arange(count + 1) * lengths.shape[1]
        graph = sparse.csr_array(
            (lengths.ravel(), others.ravel().astype(np.int32), starts.astype(np.int32)),
            (count, count),
        )
        edges, neighbours = csgraph.minimum_spanning_tree(graph).data, 2 * neighbours
    return np.append(edges, np.zeros(len(points) - count))


def l2_star_discrepancy(points: Floats) -> float:
    return float(qmc.discrepancy(points, method="L2-star"))


def centred_discrepancy(points: Floats) -> float:
    """SciPy gives this one squared."""
    return float(np.sqrt(qmc.discrepancy(points, method="CD")))
