"""A table of runs, before or after it is known what each column is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.errors import InputError, suggest
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import header_key
from sobolrep.outputs.names import vector_of


@dataclass(frozen=True)
class Columns:
    source: str  # for messages
    names: list[str]
    values: Floats  # a word is its position in `words`; NaN for no value
    are_named: bool = True
    words: dict[str, list[str]] = field(default_factory=dict)  # of each column that has them
    stray_words: dict[str, str] = field(default_factory=dict)  # where those are no categories
    unheaded: tuple[str, ...] = ()  # as R and pandas write the names of rows
    lines: list[int] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=dict)  # where numbers would confuse ids

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, name: str) -> Floats:
        return self.values[:, self._positions[name]]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def only(self, names: Sequence[str]) -> "Columns":
        return replace(
            self, names=list(names), values=self.values[:, [self._positions[n] for n in names]]
        )

    def rows(self, positions: Ints) -> "Columns":
        """A position of -1 gives a row without values."""
        values = np.where(positions[:, None] < 0, np.nan, self.values[positions])
        lines = [self.lines[position] for position in positions] if self.lines else []
        texts = {name: [own[row] for row in positions] for name, own in self.texts.items()}
        return replace(self, values=values, lines=lines, texts=texts)

    def place(self, row: int) -> str:
        return f"{self.source}, " + (f"line {self.lines[row]}" if self.lines else f"row {row + 1}")

    def find(self, name: str) -> str | None:
        """Its column: as it is spelt, or else whatever the case and padding."""
        alike = (own for own in self.names if header_key(own) == header_key(name))
        return name if name in self._positions else next(alike, None)

    def named(self, name: str) -> list[str]:
        """The column of this name, the steps of this series, or the column at this position."""
        found = self.find(name)
        own = [column for column in self.names if column == found or vector_of(column) == name]
        if not own and name.isdecimal():
            return self.names[int(name) - 1 : int(name)]
        return own

    def lacks(self, name: str) -> InputError:
        return InputError(f"{self.source} has no column '{name}'; {suggest(name, self.names)}")

    def cells(self, name: str) -> list[float | str | None]:
        """A column as numbers and words, in a form that compares across files."""
        words: list[float | str] = []
        for word in self.words.get(name, ()):
            number = parse_number(word)
            words.append(header_key(word) if number is None or np.isnan(number) else number)
        return [
            None if np.isnan(value) else words[int(value)] if words else value
            for value in self[name].tolist()
        ]
