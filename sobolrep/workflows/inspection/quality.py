"""A study's design beside a random one of the same size."""

from collections.abc import Callable, Iterator
from itertools import combinations, islice
from math import isqrt

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Design, Role
from sobolrep.diagnostics import space_filling as criteria
from sobolrep.diagnostics.collisions import count_collisions, expected_collisions
from sobolrep.study.folder import Study
from sobolrep.workflows.setup import Setup

# Discrepancies, and neighbours in many dimensions, take time n^2 d. Larger designs are cut.
_MOST_WORK = 500_000_000
_TREE_DIMENSIONS, _TREE_ROWS = 6, 200_000
_MOST_SUBSETS = 100
_RANDOM_DESIGNS = 5


def design_quality(study: Study) -> pd.DataFrame:
    """On the unit-cube coordinates of the first of the two replicated designs."""
    setup = Setup.of(study)
    design, space = setup.design, setup.space
    rows = design.rows(Role.A)
    quadratic = isqrt(_MOST_WORK // space.dimension)
    by_tree = max(quadratic, _TREE_ROWS) if space.dimension <= _TREE_DIMENSIONS else quadratic
    rng = np.random.default_rng([setup.plan.seed, 0, 2])

    def tree(points: Floats) -> list[float]:
        edges = criteria.spanning_tree_edges(points)
        return [edges.min(), edges.mean(), edges.std()]

    measures: list[tuple[dict[str, str], Callable[[Floats], list[float]], int]] = [
        (
            {
                "maximin": "higher",
                "spanning tree mean": "higher",
                "spanning tree deviation": "lower",
            },
            tree,
            by_tree,
        ),
        ({"minimax (approximate)": "lower"}, lambda x: [criteria.minimax(x, rng)], by_tree),
        ({"L2-star discrepancy": "lower"}, lambda x: [criteria.l2_star_discrepancy(x)], quadratic),
        ({"centred discrepancy": "lower"}, lambda x: [criteria.centred_discrepancy(x)], quadratic),
    ]
    lines = []
    for names, measure, most in measures:
        points = design.gather(design.unit, space.factor_of_axis, rows[:most])
        repeats = _RANDOM_DESIGNS if 3 * len(points) < quadratic else 1
        random = np.mean([measure(rng.random(points.shape)) for _ in range(repeats)], axis=0)
        values = zip(names.items(), measure(points), random, strict=True)
        lines += [(name, own, other, better, len(points)) for (name, better), own, other in values]
    lines += _collisions(design)
    return pd.DataFrame(lines, columns=["criterion", "design", "random", "better", "rows"])


def _collisions(design: Design) -> Iterator[tuple[str, float, float, str, int]]:
    for strength, kind in ((1, "first-order"), (2, "closed")):
        subsets = islice(combinations(range(design.factors), strength), _MOST_SUBSETS)
        counts = np.array([count_collisions(design, subset) for subset in subsets])
        if counts.size and counts[0, 1]:
            name = f"collisions for each {kind} index"
            yield (
                name,
                counts[:, 0].mean(),
                expected_collisions(design, strength),
                "lower",
                counts[0, 1],
            )
