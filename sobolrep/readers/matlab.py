"""MATLAB's .mat files up to version 7, by SciPy; and what the other versions share with them."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.readers.stored_array import ArrayFile, StoredArray, check_unpacked_size

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element


def not_plain(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind}; save its numbers as a plain matrix")


def gathered(name: str, items: list[Any], shape: tuple[int, ...]) -> Any:
    """A cell array, or one field of a struct array, whose items are one number or one text each."""
    is_plain = all(type(item) is np.ndarray and item.size == 1 for item in items)
    kinds = {item.dtype.kind for item in items} if is_plain else {"O"}
    if not (kinds <= set("biuf") or kinds == {"U"}):
        raise not_plain(name, "a cell or struct array whose items are not single numbers")
    return np.array([item.item() for item in items]).reshape(shape)


def no_field(name: str, field: str, fields: list[str]) -> RunFailed:
    paths = [f"{name}/{other}" for other in fields]
    if not field:
        return RunFailed(NOT_FOUND, f"{name} is a struct; {suggest('', paths)}")
    return RunFailed(NOT_FOUND, f"{name} has no '{field}'; {suggest(f'{name}/{field}', paths)}")


@contextmanager
def opened(path: Path) -> Iterator[ArrayFile]:
    from scipy.io import matlab

    with path.open("rb") as file:
        sizes = _sizes(file, path)

        @lru_cache(maxsize=2)  # the values and their axis
        def variable(name: str) -> Any:
            check_unpacked_size(sizes[name], name, path, "save less of it, or use `save -v7.3`")
            return matlab.loadmat(file, variable_names=[name])[name]

        def find(name: str) -> StoredArray | None:
            first = name.partition("/")[0]
            return array_within(variable(first), name) if first in sizes else None

        yield ArrayFile(find, sizes.keys)


def array_within(value: Any, path: str) -> StoredArray:
    """`value` is the variable that `path` starts with, in the form that SciPy gives it."""
    name, *fields = path.split("/")
    for field in fields:
        value, name = _field(value, name, field), f"{name}/{field}"
    if hasattr(value, "toarray"):
        rows = value.tocsr()
        return StoredArray(rows.shape, lambda box: rows[box].toarray(), is_matlab=True)
    if type(value) is not np.ndarray:
        raise not_plain(name, "complex, sparse or an object")
    if value.dtype.names:
        raise no_field(name, "", list(value.dtype.names))
    if value.dtype == object:
        value = gathered(name, list(value.flat), value.shape)
    return StoredArray.of(value, is_matlab=True)


def _field(value: Any, name: str, field: str) -> Any:
    fields = list(value.dtype.names or ()) if isinstance(value, np.ndarray) else []
    if field not in fields:
        raise no_field(name, field, fields)
    return value[field].item() if value.size == 1 else np.asarray(value[field])


def _sizes(file: IO[bytes], path: Path) -> dict[str, int]:
    """The bytes that each variable unpacks to."""
    from scipy.io import matlab

    try:
        version, _ = matlab.matfile_version(file)
        sizes = list(_element_sizes(file, path.stat().st_size)) if version else None
        variables = matlab.whosmat(file, chars_as_strings=False)
    except (ValueError, TypeError, LookupError, OSError, matlab.MatReadError) as error:
        raise InputError(
            f"{path.name} is no whole MATLAB file ({error}); write it with `save -v7`"
        ) from None
    if sizes is None:
        sizes = [8 * math.prod(shape) for _, shape, _ in variables]
    by_name: dict[str, int] = {}
    for (name, _, _), size in zip(variables, sizes, strict=True):
        if name in by_name and name != "None":  # what SciPy calls every object
            raise InputError(f"{path.name} contains {name} twice; save it once, without `-append`")
        by_name[name] = size
    return by_name


def _element_sizes(file: IO[bytes], end: int) -> Iterator[int]:
    """From version 5, each variable starts with its type and size, and again if it is packed."""
    file.seek(_HEADER_BYTES - 2)
    tag = struct.Struct("<II" if file.read(2) == b"IM" else ">II")
    position = _HEADER_BYTES
    while position + tag.size <= end:
        file.seek(position)
        kind, size = tag.unpack(file.read(tag.size))
        position += tag.size + size
        if kind == _COMPRESSED and position <= end:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        yield size
    if position != end:
        raise ValueError("it is cut short")
