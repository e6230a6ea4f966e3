"""Variables in the HDF5 files of MATLAB's `save -v7.3` and Octave's `save -hdf5`.

Both store an array with its dimensions reversed, and an empty one as the list of its dimensions.
"""

import math
import re
from typing import Any

import numpy as np

from sobolrep import limits
from sobolrep.readers.matlab import gathered, no_field, not_plain
from sobolrep.readers.octave_text import range_of
from sobolrep.readers.reader import check_count
from sobolrep.readers.stored_array import StoredArray, as_text

_OCTAVE_MARK = "OCTAVE_NEW_FORMAT"
_OCTAVE_NUMBERS = re.compile(r"(u?int\d+ |float |bool )?(matrix|scalar)|bool|null_matrix")


def find(file: Any, name: str) -> StoredArray | None:
    """None if that is no variable of theirs, and so is to be read as plain HDF5."""
    item = file.get(name)
    if item is not None and _is_matlab(item):
        value = _matlab_value(item, name)
        # Specs of earlier releases index these as plain HDF5, so that order stays.
        stored = item if isinstance(value, _Reversed) else value.T
        chunks = getattr(stored, "chunks", None)
        return StoredArray.of(stored, chunks=chunks, is_stored_reversed=True)
    if item is not None and "OCTAVE_EMPTY_MATRIX" in item.parent.attrs and name.endswith("/value"):
        return StoredArray.of(np.empty((0, 0)))
    item = file.get(name.replace("/", "/value/"))
    if item is not None and _OCTAVE_MARK in item.attrs:
        return StoredArray.of(_octave_value(item, name), is_matlab=True)
    return None


def as_octave_calls_them(file: Any, names: list[str]) -> list[str]:
    variables = [name.removesuffix("/type") for name in names if name.endswith("/type")]
    own = [name.replace("/value/", "/") for name in variables if _OCTAVE_MARK in file[name].attrs]
    return own or names


class _Reversed:
    """A dataset with its dimensions in MATLAB's order, still in the file."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.shape = dataset, dataset.shape[::-1] or (1, 1)

    def __getitem__(self, box: Any) -> Any:
        if not self._dataset.shape:
            return np.reshape(self._dataset[()], (1, 1))
        return self._dataset[box[::-1]].T


def _whole(value: Any) -> Any:
    check_count(math.prod(value.shape))
    return value[(slice(None),) * len(value.shape)]


def _is_matlab(item: Any) -> bool:
    """The fields of a struct array have no class of their own."""
    return "MATLAB_class" in item.attrs or (
        "MATLAB_class" in item.parent.attrs and getattr(item, "dtype", None) == np.dtype(object)
    )


def _matlab_value(item: Any, name: str) -> Any:
    kind = as_text(item.attrs.get("MATLAB_class", "cell"))
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    if "MATLAB_sparse" in item.attrs:
        raise not_plain(name, "a sparse matrix")
    if kind == "struct":
        raise no_field(name, "", list(item))
    if "MATLAB_object_decode" in item.attrs or not hasattr(item, "dtype"):
        raise not_plain(name, f"an object of the class {kind}")
    value = _Reversed(item)
    if kind == "char":
        return _texts(_whole(value), "<u2", "utf-16-le")
    if kind == "cell":
        _check_items(name, item.size)
        items = [_matlab_value(item.file[link], name) for link in _whole(value).flat]
        return _gathered(name, items, value.shape)
    return value


def _octave_value(item: Any, name: str) -> Any:
    kind, value = as_text(item["type"][()]), item["value"]
    if "OCTAVE_EMPTY_MATRIX" in item.attrs:
        return np.empty((0, 0))
    if _OCTAVE_NUMBERS.fullmatch(kind):
        return _Reversed(value)
    if kind in ("string", "sq_string"):
        return _texts(_whole(_Reversed(value)), "u1", "utf-8")
    if kind in ("range", "double_range"):
        return range_of(*value[()].item())
    if kind in ("struct", "scalar struct"):
        raise no_field(name, "", list(value))
    if kind != "cell":
        raise not_plain(name, f"a {kind}")
    _check_items(name, len(value))
    items = [_octave_value(value[key], name) for key in sorted(value) if key != "dims"]
    return _gathered(name, items, tuple(value["dims"][()])).T


def _check_items(name: str, count: int) -> None:
    if count > limits.OUTPUTS:  # each is a dataset, and takes a while to open
        raise not_plain(name, f"a cell or struct array of over {limits.OUTPUTS:,} items")


def _gathered(name: str, items: list[Any], shape: tuple[int, ...]) -> Any:
    singles = [_whole(item) if math.prod(item.shape) == 1 else None for item in items]
    return gathered(name, singles, shape)


def _texts(codes: Any, width: str, encoding: str) -> Any:
    """Each row of a matrix of characters is one."""
    return np.array([row.astype(width).tobytes().decode(encoding, "replace") for row in codes])
