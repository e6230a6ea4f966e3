"""Which rows pair up for which index."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sobolrep.arrays import Ints, Mask
from sobolrep.designs.blocks import Design, Role
from sobolrep.kinds import Subset


@dataclass(frozen=True)
class Pairs:
    left: Ints
    right: Ints

    def __len__(self) -> int:
        return len(self.left)

    def complete(self, done: Mask) -> "Pairs":
        both = done[self.left] & done[self.right]
        return Pairs(self.left[both], self.right[both])


def _joined(*parts: tuple[Ints, Ints]) -> Pairs:
    left, right = (np.concatenate(side) for side in zip(*parts, strict=True))
    both = (left >= 0) & (right >= 0)
    return Pairs(left[both], right[both])


def replicates(design: Design, subset: Subset) -> Pairs:
    """Rows of A and B that share the points of `subset`, in the blocks that pair it one to one."""
    parts: list[tuple[Ints, Ints]] = [(np.empty(0, dtype=int),) * 2]
    for block, span in design.spans():
        if block.strength == len(subset):
            keys = block.point[:, subset[0]].astype(np.int64)
            if len(subset) == 2:
                keys = keys << 32 | block.point[:, subset[1]]
            partner = np.empty(len(block) // 2, dtype=int)
            partner[np.argsort(keys[0::2])] = np.argsort(keys[1::2])
            parts.append((np.arange(span.start, span.stop, 2), span.start + 1 + 2 * partner))
    return _joined(*parts)


def hybrids(design: Design, subset: Subset) -> Pairs:
    """Pairs with a hybrid row that agree on `subset` alone (thesis table 2.1)."""
    parts = [
        (design.rows(Role.A), design.rows(Role.AB, subset)),
        (design.rows(Role.B), design.rows(Role.BA, subset)),
    ]
    if len(subset) == 2:
        one, other = subset[:1], subset[1:]
        parts.append((design.rows(Role.AB, one), design.rows(Role.BA, other)))
        parts.append((design.rows(Role.BA, one), design.rows(Role.AB, other)))
    return _joined(*parts)


def sharing(design: Design, subset: Subset) -> Pairs:
    """All pairs of rows that agree on `subset` and are independent elsewhere."""
    both = replicates(design, subset), hybrids(design, subset)
    return _joined(*((pairs.left, pairs.right) for pairs in both))


def opposites(design: Design) -> Ints:
    """For each row, the row of its base row that shares no point with it, or -1."""
    opposite = np.full(len(design), -1)
    sides = [(design.rows(Role.A), design.rows(Role.B))]
    sides += [(design.rows(Role.AB, u), design.rows(Role.BA, u)) for u in design.subsets(Role.BA)]
    pairs = _joined(*sides)
    opposite[pairs.left], opposite[pairs.right] = pairs.right, pairs.left
    return opposite


def differing(design: Design, factor: int) -> Pairs:
    """Pairs of rows that differ in `factor` alone; they give its total index."""
    a, b = design.rows(Role.A), design.rows(Role.B)
    pairs = _joined((b, design.rows(Role.AB, (factor,))), (a, design.rows(Role.BA, (factor,))))
    return pairs or _joined((a, design.rows(Role.ZA, (factor,))))


def array_rows(design: Design) -> Ints:
    """The rows of orthogonal arrays, where many rows share each point."""
    spans = [np.arange(s.start, s.stop) for block, s in design.spans() if block.strength == 2]
    return np.concatenate([np.empty(0, dtype=int), *spans])


def factor_pairs(design: Design) -> list[Subset]:
    return list(combinations(range(design.factors), 2))


def factors_with_totals(design: Design) -> list[int]:
    return [factor for factor in range(design.factors) if len(differing(design, factor))]
