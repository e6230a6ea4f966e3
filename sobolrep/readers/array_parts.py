"""A part of an array, such as `head[1:, 2]`, and the labels that another array gives it."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.readers.reader import check_count
from sobolrep.readers.stored_array import ArrayFile, StoredArray

_INDEX = re.compile(r"-?\d{1,12}|(-?\d{1,12})?:(-?\d{1,12})?(?::([1-9]\d{0,11})?)?")

Index = int | slice


def parse_part(text: str) -> tuple[str, list[Index]]:
    name, bracket, rest = text.strip().rpartition("[")
    if not bracket:
        return rest.lstrip("/"), []
    parts = rest.replace(" ", "").removesuffix("]").split(",")
    found = list(filter(None, map(_INDEX.fullmatch, parts)))
    if len(found) < len(parts) or not rest.endswith("]"):
        raise InputError(f"'{text}' cannot be read; write it like head or head[:, 2], from 0")
    return name.strip().lstrip("/"), [
        slice(*(int(end) if end else None for end in m.groups())) if ":" in m[0] else int(m[0])
        for m in found
    ]


@dataclass(frozen=True)
class ArrayPart:
    name: str
    array: StoredArray
    taken: tuple[Any, ...]  # for each dimension, a range or an array of ascending positions

    @classmethod
    def named(cls, text: str, file: ArrayFile, file_name: str) -> "ArrayPart":
        name, indices, array = _found(text, file, file_name)
        shape = array.shape
        if array.is_matlab and len(indices) == 1 and len(shape) == 2 and shape[0] == 1:
            indices = [0, *indices]  # one index counts along a row vector, as in MATLAB
        indices += [slice(None)] * (len(shape) - len(indices))
        try:
            parts = [range(size)[index] for size, index in zip(shape, indices, strict=True)]
        except (IndexError, ValueError):
            raise RunFailed(
                NOT_FOUND, f"'{text}' is not within the shape {shape}, counted from 0"
            ) from None
        taken = (range(part, part + 1) if isinstance(part, int) else part for part in parts)
        return cls(name or "the array", array, tuple(taken))

    @property
    def sizes(self) -> list[int]:
        return [len(part) for part in self.taken]

    def __str__(self) -> str:
        return f"{self.name} {self.array.shape}"

    def read(self) -> Any:
        """A masked array with these `sizes`."""
        count = math.prod(self.sizes)
        check_count(count)
        if not count:
            return np.ma.empty([min(size, 1) for size in self.sizes])
        values = self.array.take([_as_array(part) for part in self.taken])
        if values.dtype.names:
            raise InputError(f"{self.name} contains records; name a field, as in {self.name}/level")
        return values

    def with_positions(self, dimension: int, positions: Any) -> "ArrayPart":
        return replace(
            self, taken=(*self.taken[:dimension], positions, *self.taken[dimension + 1 :])
        )

    def keeping(self, dimension: int, kept: Any) -> "ArrayPart":
        return self.with_positions(dimension, _as_array(self.taken[dimension])[kept])

    def aligned(self, labels: "ArrayPart") -> tuple[int, "ArrayPart"]:
        """The dimension that `labels` lie along, and one of them for each position taken there."""
        long = [i for i, size in enumerate(labels.sizes) if size != 1]
        long = long or [i for i, size in enumerate(labels.array.shape) if size != 1] or [0]
        fits = self._dimensions_for(labels, long[0]) if len(long) == 1 and labels.taken else []
        if len(fits) != 1:
            raise InputError(
                f"{labels} does not label one dimension of {self}; "
                f"pick by position, as in {self.name}[:, 0]"
            )
        (dimension,), (own,) = fits, long
        positions = self._label_positions(dimension, labels.taken[own])
        if positions is None:
            raise InputError(
                f"the part of {labels} does not cover that of {self}; take the same part of both"
            )
        return dimension, labels.with_positions(own, positions)

    def _dimensions_for(self, labels: "ArrayPart", own: int) -> list[int]:
        """The first of their dimension's name; or, without names, those whose size fits."""
        shape, names, given = self.array.shape, self.array.dimensions, labels.taken[own]
        if names:
            name = labels.array.dimensions[own]
            return [names.index(name)] if name in names else []
        fits = [
            i
            for i, size in enumerate(shape)
            if size in (len(given), labels.array.shape[own])
            and self._label_positions(i, given) is not None
        ]
        fits = fits or [i for i, size in enumerate(self.sizes) if size == len(given)]
        return [i for i in fits if self.sizes[i] > 1] or fits

    def _label_positions(self, dimension: int, given: range) -> range | None:
        """Labels go with the whole dimension, or with the part in turn, or by position."""
        taken: range = self.taken[dimension]
        if len(given) == self.array.shape[dimension]:
            return given[taken.start : taken.stop : taken.step]
        if len(given) == len(taken):
            return given
        if all(position in given for position in (*taken[:2], *taken[-1:])):
            return taken
        return None


def _found(text: str, file: ArrayFile, file_name: str) -> tuple[str, list[Index], StoredArray]:
    """A name that ends in brackets is taken whole, if the file has nothing else that fits."""
    whole = text.strip().lstrip("/")
    try:
        name, indices = parse_part(text)
    except InputError:
        name, indices = whole, []
    if not name and len(names := list(file.names())) == 1:
        (name,) = names
    if array := file.find(name):
        return name, indices, array
    if array := file.find(whole):
        return whole, [], array
    names = list(file.names())
    fix = "it takes no name" if "" in names else suggest(name, names)
    raise RunFailed(NOT_FOUND, f"{file_name} has no variable '{name}'; {fix}")


def _as_array(part: Any) -> Any:
    return np.arange(part.start, part.stop, part.step) if isinstance(part, range) else part
