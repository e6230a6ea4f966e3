"""Appendices B to D of Gilquin, Prieur and Arnaud (2015), and the example of thesis 2.3.2."""

import numpy as np

from sobolrep.designs import pairing
from sobolrep.designs.galois import GaloisField
from sobolrep.designs.recognition import recognise
from sobolrep.factors.simplex import subdivided_simplex


def paired(first, second, subset):
    """The rows of `second`, counted from 1, that go with each row of `first`."""
    design = recognise(np.array([*first, *second], dtype=float)).design
    return (design.base_row[pairing.replicates(design, subset).right] + 1).tolist()


def test_appendix_b():
    first = [[11, 21, 31, 41], [12, 22, 32, 42], [13, 23, 33, 43]]
    second = [[12, 21, 33, 41], [13, 23, 31, 42], [11, 22, 32, 43]]
    assert [paired(second, first, (j,)) for j in range(4)] == [
        [2, 3, 1],
        [1, 3, 2],
        [3, 1, 2],
        [1, 2, 3],
    ]


def test_appendix_c():
    array = np.array(
        [
            list(map(int, row))
            for row in ["3333", "3121", "3212", "1113", "1231", "1322", "2223", "2311", "2132"]
        ]
    )
    permutations = np.array([[2, 1, 3, 1], [3, 3, 1, 2], [1, 2, 2, 3]])
    tens = np.array([10, 20, 30, 40])
    first, second = array + tens, np.take_along_axis(permutations, array - 1, axis=0) + tens
    assert second[:2].tolist() == [[11, 22, 32, 43], [11, 21, 31, 41]]
    # The paper sends both designs' rows to these places; equal places are a pair.
    places, replicated_places = [9, 3, 6, 1, 4, 7, 5, 8, 2], [4, 1, 7, 2, 8, 5, 9, 6, 3]
    assert paired(first, second, (0, 1)) == [replicated_places.index(place) + 1 for place in places]
    ours = GaloisField(3).orthogonal_array(4)[:, [0, 2, 3, 1]]
    np.testing.assert_array_equal(ours, array % 3)


def test_appendix_d():
    """The nine triangles, by their vertices on a 4 by 4 grid that is numbered row by row."""
    published = [
        (1, 5, 6),
        (5, 9, 10),
        (5, 6, 10),
        (6, 10, 11),
        (9, 13, 14),
        (9, 10, 14),
        (10, 14, 15),
        (10, 11, 15),
        (11, 15, 16),
    ]
    found = []
    for corner, (x, y) in zip(
        *np.divmod(3 * subdivided_simplex(9, 2, np.random.default_rng(0)), 1), strict=True
    ):
        first = int(1 + corner @ [1, 4])
        found.append((first, first + (1 if x > y else 4), first + 5))
    assert sorted(found) == sorted(published)


def test_the_permutations_of_thesis_2_3_2():
    first = [[0.35, 0.45, 0.78], [0.09, 0.20, 0.41], [0.91, 0.72, 0.24], [0.63, 0.90, 0.68]]
    second = [[0.35, 0.72, 0.41], [0.91, 0.90, 0.68], [0.63, 0.20, 0.78], [0.09, 0.45, 0.24]]
    assert [paired(first, second, (j,)) for j in range(3)] == [
        [1, 4, 2, 3],
        [4, 3, 1, 2],
        [3, 1, 4, 2],
    ]
