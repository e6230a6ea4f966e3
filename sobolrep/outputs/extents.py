"""How much each run read for an output, since a mean or a maximum does not show that it fell short.

Solvers that choose their own steps differ in count for good reason. So only two things are said:
that runs stop short of the end on which the others agree, and that gaps are not the same.
"""

import math
import zlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sobolrep.errors import Message, counted
from sobolrep.files.places import Day, Place, spell_place

_FEWEST_ALIKE = 4  # runs; fewer may have the same length by chance
_IF_NONE_IS_LONGER = 1 / 3  # of the runs must agree on a length, for it to be the model's own
_IF_SOME_ARE_LONGER = 0.9


class Extent(NamedTuple):
    values: int  # with the gaps
    gaps: int = 0
    gap_digest: int = 0  # of their positions
    end: float | None = None  # the furthest place, on an axis of numbers or dates
    is_dated: bool = False

    @classmethod
    def of(cls, values: Sequence[float], axis: Sequence[Place]) -> "Extent":
        """A gap is NaN."""
        gaps = [position for position, value in enumerate(values) if math.isnan(value)]
        digest = zlib.crc32(repr(gaps).encode()) if gaps else 0
        if not axis or any(isinstance(place, str) for place in axis):
            return cls(len(values), len(gaps), digest)
        end, is_dated = max(map(float, axis)), isinstance(axis[0], Day)
        # Steps that are summed up miss their end by rounding.
        end = round(end, 8) if is_dated else float(f"{end:.6g}")
        return cls(len(values), len(gaps), digest, end, is_dated)

    @property
    def length(self) -> float:
        return self.values if self.end is None else self.end

    @property
    def length_in_words(self) -> str:
        if self.end is None:
            return f"has {counted(self.values, 'value')}"
        return f"ends at {spell_place(Day(self.end) if self.is_dated else self.end)}"


class Extents:
    """Those of a study's runs, each kind with its count and its first run."""

    def __init__(self) -> None:
        self._counts: defaultdict[str, Counter[Extent]] = defaultdict(Counter)
        self._first_runs: dict[tuple[str, Extent], int] = {}

    def see(self, run: int, extents: Mapping[str, Extent]) -> None:
        for name, extent in extents.items():
            self._counts[name][extent] += 1
            self._first_runs.setdefault((name, extent), run)

    def warnings(self) -> list[str]:
        found = (self._of_gaps(name) or self._of_length(name) for name in self._counts)
        return [warning for warning in found if warning]

    def _of_gaps(self, name: str) -> str:
        counts = self._counts[name]
        if _have_one_mask(list(counts)):
            return ""
        by_gaps = sorted(counts, key=lambda extent: (extent.gaps, extent.gap_digest))
        fewest, most = by_gaps[0], by_gaps[-1]
        others = f"{fewest.gaps:,}" if fewest.gaps < most.gaps else "as many in other places"
        return Message(
            f"{name} has gaps that differ between runs: run {self._first_runs[name, most]} has "
            f"{most.gaps:,} in {counted(most.values, 'value')}, and run "
            f"{self._first_runs[name, fewest]} has {others}. Gaps are left out, so these runs do "
            "not measure the same thing.",
            "If a gap means that a run went wrong, make it fail with `fail_if`; "
            "otherwise pick with `where` what all runs have.",
        )

    def _of_length(self, name: str) -> str:
        counts, by_length = self._counts[name], Counter[float]()
        for extent, count in counts.items():
            by_length[extent.length] += count
        length = max(by_length, key=lambda length: (by_length[length], length))
        share = _IF_SOME_ARE_LONGER
        if by_length[max(by_length)] >= _IF_NONE_IS_LONGER * by_length.total():
            length, share = max(by_length), _IF_NONE_IS_LONGER
        short = [extent for extent in counts if extent.length < length]
        if not short or by_length[length] < max(_FEWEST_ALIKE, share * by_length.total()):
            return ""
        shortest = min(short, key=lambda extent: extent.length)
        usual = next(extent for extent in counts if extent.length == length)
        advice = "If such a run broke off, make it fail with `success_if`."
        if usual.end is None:
            advice += " If the solver chooses its own steps, give `along`."
        return Message(
            f"{name} stops short in {counted(sum(counts[extent] for extent in short), 'run')}: it "
            f"{usual.length_in_words} in {by_length[length]:,} runs, but "
            f"{shortest.length_in_words} in run {self._first_runs[name, shortest]}.",
            advice,
        )


def _have_one_mask(extents: list[Extent]) -> bool:
    """With more steps, a mask in space has more gaps, but the same share of them."""
    if len({(extent.gaps, extent.gap_digest) for extent in extents}) == 1:
        return True
    if len({extent.values for extent in extents}) < len({extent[:3] for extent in extents}):
        return False  # runs of one length differ
    shares = {extent.gaps / extent.values for extent in extents}
    return len(shares) == 1 or len({extent.gaps for extent in extents}) == 1
