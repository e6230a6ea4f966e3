"""Update pick-freeze estimates block by block (Gilquin et al. 2016, equation 8).

Centred moments are merged. The paper's raw sums lose digits, and carry a misprinted factor. For
counts n and k, and a step s between their means, the scatters add up with n k / (n + k) s s'
(Chan, Golub and LeVeque 1983).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs import pairing
from sobolrep.estimators.sample import Sample, ratio
from sobolrep.kinds import Index, Kind


@dataclass(frozen=True)
class Moments:
    """Of paired outputs a and b: their count, means (2, outputs) and scatter (2, 2, outputs)."""

    count: int
    means: Floats
    scatter: Floats

    @classmethod
    def of(cls, a: Floats, b: Floats) -> "Moments":
        pair = np.stack([a, b])
        means = pair.sum(axis=1) / max(len(a), 1)
        centred = pair - means[:, None]
        return cls(len(a), means, np.einsum("inm,jnm->ijm", centred, centred))

    def merged(self, other: "Moments") -> "Moments":
        count, step = self.count + other.count, other.means - self.means
        share = other.count / max(count, 1)
        between = self.count * share * step[:, None] * step
        return Moments(count, self.means + share * step, self.scatter + other.scatter + between)

    def janon(self) -> Floats:
        """Thesis 2.11."""
        return ratio(self.scatter[0, 1], self.scatter[0, 0])

    def monod(self) -> Floats:
        """Thesis 2.12."""
        apart = self.count * (self.means[0] - self.means[1]) ** 2 / 4
        return ratio(self.scatter[0, 1] - apart, np.trace(self.scatter) / 2 + apart)


def running_moments(sample: Sample, index: Index, ends: list[int]) -> Iterator[Moments]:
    """The moments behind a first-order or closed index after each of `ends` runs."""
    pairs = pairing.sharing(sample.design, index.subset).complete(sample.done)
    last = np.maximum(pairs.left, pairs.right)
    order = np.argsort(last, kind="stable")
    total = Moments.of(sample.outputs[:0], sample.outputs[:0])
    for new in np.split(order, np.searchsorted(last[order], ends))[:-1]:
        total = total.merged(
            Moments.of(sample.outputs[pairs.left[new]], sample.outputs[pairs.right[new]])
        )
        yield total


def successive_changes(sample: Sample) -> Floats:
    """How far each block moved the indices of the study's order, at most. They start from 0."""
    kind = Kind.CLOSED if sample.order == 2 else Kind.FIRST
    ends = [span.stop for _, span in sample.design.spans()]
    changes = []
    for index in (index for index in sample.indices if index.kind == kind):
        moments = list(running_moments(sample, index, ends))
        grew = np.diff([step.count for step in moments], prepend=0) > 0
        values = np.nan_to_num([step.janon() for step in moments])
        changes.append(np.where(grew, np.abs(np.diff(values, axis=0, prepend=0)).max(axis=1), -1))
    largest = np.max(changes, axis=0)
    return np.asarray(largest[largest >= 0])


def settled_after(changes: Floats, tolerance: float, steps: int) -> int | None:
    """The first number of blocks at which the last `steps` changes are all under the tolerance."""
    ends = range(steps, len(changes) + 1)
    return next((end for end in ends if changes[end - steps : end].max() < tolerance), None)
