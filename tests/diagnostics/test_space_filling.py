"""`sobolrep quality` and its criteria."""

import numpy as np
import pytest
from helpers import cube, printed, table, write_spec
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from scipy.stats import qmc

from sobolrep.diagnostics import space_filling


def test_quality_agrees_with_brute_force(cli):
    cli(
        "design",
        write_spec(inputs=cube(4), design={"runs": 400, "seed": 0, "method": "lhs"}),
        "-o",
        "study",
    )
    report = printed(cli("quality", "study", "--format", "csv")).set_index("criterion")
    points = table("study/design.csv").to_numpy()[0::2]
    edges = minimum_spanning_tree(squareform(pdist(points))).data
    expected = {
        "maximin": pdist(points).min(),
        "spanning tree mean": edges.mean(),
        "spanning tree deviation": edges.std(),
        "L2-star discrepancy": qmc.discrepancy(points, method="L2-star"),
        "centred discrepancy": qmc.discrepancy(points) ** 0.5,
    }
    assert report["design"][list(expected)].to_dict() == pytest.approx(expected)
    assert report["design"]["centred discrepancy"] < report["random"]["centred discrepancy"]
    assert report["random"]["collisions for each first-order index"] == pytest.approx(
        200 * (1 - (199 / 200) ** 3)
    )
    assert "minimax" in cli("quality", "study").stdout


def test_minimax_of_a_grid_is_half_a_cells_diagonal():
    grid = (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4
    assert space_filling.minimax(grid, np.random.default_rng(0)) == pytest.approx(2**0.5 / 8)


def test_the_spanning_tree_joins_distant_clusters():
    points = np.append(np.arange(50), 1000 + np.arange(50))[:, None] / 2000
    assert space_filling.spanning_tree_edges(points).sum() == pytest.approx(1049 / 2000)
