"""Open NetCDF, HDF5, MATLAB, npy and npz files alike, each with its own library."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.errors import InputError, RunFailed, SobolrepError
from sobolrep.files.npy import NPY_START
from sobolrep.readers import hdf5, matlab, netcdf, octave_text
from sobolrep.readers.parse_cache import opened_once
from sobolrep.readers.stored_array import (
    ArrayFile,
    StoredArray,
    check_unpacked_size,
    field_of,
    names_in,
)

_HDF5 = b"\x89HDF"
_USER_BLOCKS = (512, 1024, 2048, 4096)  # the sizes of what may come before HDF5's signature
_LIBRARY_LOCK = threading.RLock()  # the C libraries of NetCDF and HDF5 take one thread at a time


@contextmanager
def opened(path: Path) -> Iterator[ArrayFile]:
    try:
        with _LIBRARY_LOCK, opened_once(_closing_in_turn, path) as file:
            yield file
    except (SobolrepError, RunFailed):
        raise
    except Exception as error:  # these libraries raise errors of every kind for a damaged file
        reason = "it contains Python objects" if "pickle" in str(error) else error
        raise InputError(f"{path.name} cannot be read ({reason or 'it is damaged'})") from None


@contextmanager
def _closing_in_turn(path: Path) -> Iterator[ArrayFile]:
    """The file stays open for the run's other outputs, and other threads read meanwhile."""
    stack = ExitStack()
    try:
        yield stack.enter_context(_opener(path))
    finally:
        with _LIBRARY_LOCK:
            stack.close()


def _opener(path: Path) -> AbstractContextManager[ArrayFile]:
    with path.open("rb") as file:
        start = file.read(max(_USER_BLOCKS) + len(_HDF5))
    if start.startswith((NPY_START, b"PK")):
        return _numpy(path)
    if start.startswith(b"CDF") or (start.startswith(_HDF5) and hdf5.is_netcdf(path)):
        return netcdf.opened(path)
    if any(start.startswith(_HDF5, offset) for offset in (0, *_USER_BLOCKS)):
        return hdf5.opened(path)
    if octave_text.is_one(start):
        return octave_text.opened(path)
    if start.startswith(b"Octave-1-"):
        raise InputError(f"{path.name} is in Octave's own binary format; write it with `save -v7`")
    if start.startswith(b"MATLAB") or path.suffix.lower() == ".mat":
        return matlab.opened(path)
    raise InputError(f"{path.name} is no NetCDF, HDF5, MATLAB, npy or npz file")


@contextmanager
def _numpy(path: Path) -> Iterator[ArrayFile]:
    with path.open("rb") as file:
        if file.read(len(NPY_START)) == NPY_START:
            yield _npy(path)
            return
        file.seek(0)
        with np.load(file, allow_pickle=False) as archive:
            yield _npz(archive, path)


def _npy(path: Path) -> ArrayFile:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise InputError(f"{path.name} contains Python objects, which are not read") from None
        raise

    def find(name: str) -> StoredArray | None:
        return field_of(array, name) if name or array.dtype.names else StoredArray.of(array)

    return ArrayFile(find, lambda: names_in("", array))


def _npz(archive: Any, path: Path) -> ArrayFile:
    sizes = {item.filename.removesuffix(".npy"): item.file_size for item in archive.zip.infolist()}

    @lru_cache(maxsize=2)  # the values and their axis
    def member(name: str) -> Any:
        check_unpacked_size(sizes[name], name, path, "save it as an npy file")
        return np.asarray(archive[name])

    def find(name: str) -> StoredArray | None:
        if name in sizes:
            return StoredArray.of(member(name))
        records, _, field = name.rpartition("/")
        return field_of(member(records), field) if records in sizes else None

    return ArrayFile(find, sizes.keys)
