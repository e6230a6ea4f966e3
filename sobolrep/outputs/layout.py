"""The columns that one output has in the table, chosen from what all runs give for it."""

from array import array
from collections import Counter
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from sobolrep.errors import Message, RunFailed, listing
from sobolrep.files.places import Place, check_zones, parse_axis, spell_place
from sobolrep.outputs.names import column_names
from sobolrep.outputs.values import Missing, Series, Value, WithoutGaps, within
from sobolrep.spec.schema import Output

ANOTHER_LENGTH = "outputs of another length"
OTHER_GAPS = "outputs with gaps at other steps"

_MOST_PLACES = 200  # of a grid that we choose
_SHORT, _MOST_SHORT_RUNS = 0.5, 0.05  # a few runs under this share of the usual span do not count


class OutputLayout:
    def __init__(self, name: str, output: Output, axis: str) -> None:
        self.name, self.output, self.axis = name, output, axis
        self._forms: Counter[Hashable] = Counter()
        self._examples: dict[Hashable, Value] = {}
        self._gaps: Counter[tuple[int, ...]] = Counter()
        self._ends = array("d")
        self._share_an_axis = True

    def see(self, value: Value) -> None:
        if isinstance(value, Missing):
            return
        form = _form(value)
        self._forms[form] += 1
        if isinstance(value, WithoutGaps):
            self._gaps[value.gaps] += 1
        example = self._examples.setdefault(form, value)
        if isinstance(value, Series) and isinstance(example, Series) and not value.is_named:
            self._ends.extend(value.span)
            self._share_an_axis &= value.at == example.at

    @cached_property
    def _usual(self) -> Value | None:
        return self._examples[self._forms.most_common(1)[0][0]] if self._forms else None

    @cached_property
    def _usual_gaps(self) -> tuple[int, ...]:
        return self._gaps.most_common(1)[0][0] if self._gaps else ()

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The stretch of a series' axis that all runs cover, but for a few that broke off."""
        if not self._ends:
            return None
        starts, ends = np.reshape(self._ends, (-1, 2)).T
        short = ends - starts < _SHORT * np.median(ends - starts)
        counts = ~short if short.sum() <= max(_MOST_SHORT_RUNS * len(short), 1) else slice(None)
        return float(starts[counts].max()), float(ends[counts].min())

    @cached_property
    def places(self) -> list[Place]:
        """`at`; or else the first run's own, so that the grid is fine where the solver's was."""
        usual = self._usual
        if self.output.at or not isinstance(usual, Series):
            return parse_axis(self.output.at)
        if self._share_an_axis or usual.is_named or self.span is None:
            return usual.at
        kind, (low, high) = type(usual.at[0]), self.span
        own = [place for place in usual.at if within(place, self.span)]
        own = own if len(own) > 2 else [kind(x) for x in np.linspace(low, max(low, high), 10)]
        steps = np.linspace(0, len(own) - 1, min(len(own), _MOST_PLACES)).round().astype(int)
        return list(dict.fromkeys(own[step] for step in steps))

    @cached_property
    def columns(self) -> list[str]:
        if isinstance(self._usual, Series):
            return column_names(self.name, self.axis, self.places)
        if self._usual is None and not self.output.is_computed:  # only a vector can be missing
            return [f"{self.name}[1]"]
        if isinstance(self._usual, list):
            return [f"{self.name}[{step}]" for step in range(1, len(self._usual) + 1)]
        return [self.name]

    def cells(self, value: Value) -> list[float]:
        """Raises RunFailed for a value that does not fit."""
        if isinstance(value, Missing):
            raise RunFailed(value.cause, value.detail)
        if isinstance(value, Series) and isinstance(self._usual, Series):
            check_zones(value.at[0], self.places[0])
            return value.values if value.at == self.places else value.on(self.places)
        if isinstance(value, Series) or _form(value) != _form(self._usual or 0.0):
            raise RunFailed(ANOTHER_LENGTH, ragged(_form(value), len(self.columns)))
        # A plain list of this length may be an earlier release's, which recorded no gaps.
        if isinstance(value, WithoutGaps) and value.gaps != self._usual_gaps:
            raise RunFailed(
                OTHER_GAPS,
                _to_read_again(
                    "it is empty or ignored at other steps than in other runs, so its steps do not "
                    "mean the same.",
                    "Select with `where`, or `reduce` it",
                ),
            )
        return value if isinstance(value, list) else [value]

    def note(self) -> str:
        """What the columns leave out."""
        if self._usual_gaps:
            return (
                f"{self.name} is empty or ignored at these steps: {listing(self._usual_gaps)}. "
                "The others are numbered without them."
            )
        if self.output.at or self._share_an_axis or not self.span:
            return ""
        kind, (low, high) = type(self.places[0]), self.span
        first, last = min(self._ends), max(self._ends)
        if high - low > 0.99 * (last - first):
            return ""
        ends = [spell_place(kind(end)) for end in (low, high, first, last)]
        return Message(
            f"{self.name} is studied from {ends[0]} to {ends[1]}, which the runs share. "
            f"Together they reach from {ends[2]} to {ends[3]}.",
            "`at` chooses other places.",
        )


def ragged(length: object, usual: int) -> Message:
    return _to_read_again(
        f"it has {length} value(s) where other runs have {usual}, so its steps do not mean the "
        "same.",
        "Say with `along` where its times stand, or `reduce` it",
    )


def _to_read_again(fact: str, change: str) -> Message:
    """`change` is one to the spec's `outputs`, which needs no new run."""
    return Message(
        fact,
        f"{change}; then use `run --reread`.",
        in_python=f"{change}; then call `sobolrep.analyze` again. "
        "With the same `study`, it reads the kept files again.",
    )


def _form(value: Value) -> Hashable:
    if isinstance(value, Series):
        return frozenset(value.at) if value.is_named else type(value.at[0]).__name__
    return len(value) if isinstance(value, list) else 1
