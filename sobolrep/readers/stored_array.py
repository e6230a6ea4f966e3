"""An array in a file of any format, and how a part of it is read in bounded memory."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.text import decode

_MOST_AT_ONCE = 5_000_000  # values that one call of a library may have to go through
_CHUNK_OVERHEAD = 1000  # HDF5 spends about as much memory on a chunk as on so many values

Box = tuple[slice, ...]


@dataclass(frozen=True)
class StoredArray:
    shape: tuple[int, ...]
    read: Callable[[Box], Any]  # unpacked, and masked where the file marks a gap
    dimensions: tuple[str, ...] = ()  # their names, in formats that have them
    attributes: Mapping[str, Any] = field(default_factory=dict)
    chunks: tuple[int, ...] | None = None  # the shape of the pieces that it is stored in
    is_matlab: bool = False  # then a vector has two dimensions
    is_stored_reversed: bool = False
    doubt: str = ""

    @classmethod
    def of(cls, values: Any, **more: Any) -> "StoredArray":
        return cls(values.shape, values.__getitem__, **more)

    def text_of(self, attribute: str) -> str:
        return as_text(self.attributes.get(attribute, ""))

    def take(self, positions: list[Any]) -> Any:
        """`positions` has an ascending array for each dimension."""
        if not all(map(len, positions)):
            return np.ma.empty([len(part) for part in positions])
        chunks = self.chunks or (1,) * len(self.shape)
        if math.prod(chunks) > limits.CHUNK_VALUES:
            raise InputError(
                f"it is stored in chunks over the limit of {limits.CHUNK_VALUES:,} values; "
                "write smaller ones"
            )
        homes = [part // size for part, size in zip(positions, chunks, strict=True)]
        spans = [int(home[-1] - home[0]) + 1 for home in homes]
        cost = max(math.prod(chunks), _CHUNK_OVERHEAD) if self.chunks else 1
        if math.prod(spans) == 1 or math.prod(spans) * cost <= _MOST_AT_ONCE:
            return self._take_from_box(positions)
        # Halving the dimension with the widest spaces leaves out most of what is not wanted.
        divisible = [i for i, span in enumerate(spans) if span > 1]
        dimension = max(
            divisible, key=lambda i: spans[i] / (1 + np.count_nonzero(np.diff(homes[i])))
        )
        cut = np.searchsorted(homes[dimension], homes[dimension][0] + spans[dimension] // 2)
        halves = [
            self.take([*positions[:dimension], half, *positions[dimension + 1 :]])
            for half in np.split(positions[dimension], [cut])
        ]
        return np.ma.concatenate(halves, dimension)  # type: ignore[no-untyped-call]

    def _take_from_box(self, positions: list[Any]) -> Any:
        values = np.ma.asarray(self.read(tuple(slice(p[0], p[-1] + 1) for p in positions)))
        if values.shape != tuple(part[-1] + 1 - part[0] for part in positions):
            raise InputError("each of its items is an array; save one number in each")
        for dimension, part in enumerate(positions):
            if len(part) < values.shape[dimension]:
                values = values.take(part - part[0], dimension)
        return values


class ArrayFile(NamedTuple):
    find: Callable[[str], StoredArray | None]
    names: Callable[[], Iterable[str]]  # for advice; it may be slow


def check_unpacked_size(size: int, name: str, path: Path, fix: str) -> None:
    """For formats whose library reads a variable whole."""
    if size > limits.RESULT_FILE_BYTES:
        raise InputError(
            f"{name} in {path.name} unpacks to over the limit of "
            f"{limits.RESULT_FILE_BYTES:,} bytes; {fix}"
        )


def as_text(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return decode(value.rstrip(b"\0")) if isinstance(value, bytes) else str(value)


def equal_to(data: Any, marker: float) -> Any:
    """Where `data` holds `marker`, as its own precision stores it. NaN equals NaN."""
    if data.dtype.kind != "f":
        return data == marker
    with np.errstate(over="ignore"):
        return np.isnan(data) if math.isnan(marker) else data == data.dtype.type(marker)


def numbers_of(attributes: Mapping[str, Any], name: str) -> list[float]:
    """Those that an attribute holds, also as text."""
    try:
        return [float(item) for item in np.ravel(attributes.get(name, []))]
    except (ValueError, TypeError):
        raise InputError(f"its {name}, {attributes[name]}, is not a number") from None


def field_of(records: Any, name: str, chunks: tuple[int, ...] | None = None) -> StoredArray | None:
    """A table of records has an array for each field. A field's own dimensions come last."""
    if name not in (records.dtype.names or ()):
        return None
    rank, own = len(records.shape), records.dtype[name].shape
    return StoredArray(
        records.shape + own,
        lambda box: np.asarray(records[box[:rank]][name])[(slice(None),) * rank + box[rank:]],
        chunks=chunks and chunks + own,
    )


def names_in(name: str, array: Any) -> list[str]:
    """Its own, or those of its fields."""
    return [f"{name}/{field}".lstrip("/") for field in array.dtype.names or ()] or [name]
