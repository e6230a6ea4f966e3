"""Pairs of rows that share more than the factors they were paired for (thesis A.1)."""

from sobolrep.designs import pairing
from sobolrep.designs.blocks import Design
from sobolrep.kinds import Subset


def count_collisions(design: Design, subset: Subset) -> tuple[int, int]:
    """The number of replicated pairs with a collision, and of all pairs."""
    pairs = pairing.replicates(design, subset)
    shared = (design.point[pairs.left] == design.point[pairs.right]).sum(axis=1)
    return int((shared > len(subset)).sum()), len(pairs)


def expected_collisions(design: Design, strength: int) -> float:
    """For one subset, if the second design were a random rearrangement of the first."""
    sizes = [len(block) // 2 for block in design.blocks if block.strength == strength]
    return float(
        sum(n * (1 - (1 - n ** (-1 / strength)) ** (design.factors - strength)) for n in sizes)
    )
