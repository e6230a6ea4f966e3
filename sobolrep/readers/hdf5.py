"""HDF5 files, by h5py. It knows no conventions, so those of CF for gaps and packing are here."""

import atexit
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.errors import InputError, require_extra
from sobolrep.readers import matlab_hdf5
from sobolrep.readers.stored_array import (
    ArrayFile,
    StoredArray,
    equal_to,
    field_of,
    names_in,
    numbers_of,
)

_GAP_MARKS = ("_FillValue", "missing_value")
_ATTRIBUTES = (
    *(*_GAP_MARKS, "valid_min", "valid_max", "valid_range"),
    *("scale_factor", "add_offset", "units", "calendar"),
)


def is_netcdf(path: Path) -> bool:
    """NetCDF 4 is HDF5, but only its own library knows the dimensions' names."""
    with _file(path) as file:
        return "_NCProperties" in file.attrs or path.suffix.lower() in (".nc", ".nc4", ".cdf")


@contextmanager
def opened(path: Path) -> Iterator[ArrayFile]:
    with _file(path) as file:
        yield ArrayFile(lambda name: _find(file, name), lambda: _names(file))


def _file(path: Path) -> Any:
    require_extra("h5py", "formats")
    import h5py

    _halt_readers_at_exit(h5py._objects.phil)
    return h5py.File(path, "r", locking=False)


@cache
def _halt_readers_at_exit(h5py_lock: Any) -> None:
    """After a signal, a thread may still be reading, and h5py would hang or crash on its way out.

    This is registered after h5py's own clearing up, so that it runs before.
    """
    atexit.register(h5py_lock.acquire)


def _find(file: Any, name: str) -> StoredArray | None:
    """A name may lead through links, also into another file."""
    import h5py

    if not name:
        return None
    if saved := matlab_hdf5.find(file, name):
        return saved
    item = file.get(name)
    if isinstance(item, h5py.Dataset) and not item.dtype.names:
        return _array(item)
    table, _, field = name.rpartition("/")
    if table and isinstance(records := file.get(table), h5py.Dataset):
        return field_of(records, field, records.chunks)
    if item is None and (link := file.get(name, getlink=True)):
        target = f"{getattr(link, 'filename', '')} {link.path}".strip()
        raise InputError(f"{name} is a link to {target}, which is not there")
    return None


def _names(file: Any) -> list[str]:
    import h5py

    paths: list[str] = []
    file.visit_links(paths.append)
    items = {path: file.get(path) for path in paths if not path.startswith("#")}  # MATLAB's own
    datasets = {path: item for path, item in items.items() if isinstance(item, h5py.Dataset)}
    names = [name for path, item in datasets.items() for name in names_in(path, item)]
    return matlab_hdf5.as_octave_calls_them(file, names)


def _array(dataset: Any) -> StoredArray:
    if dataset.shape is None:
        return StoredArray.of(np.empty(0))
    if dataset.dtype.kind not in "iuf":
        return StoredArray.of(dataset, chunks=dataset.chunks)
    attributes = {name: dataset.attrs[name] for name in _ATTRIBUTES if name in dataset.attrs}
    markers = [marker for name in _GAP_MARKS for marker in numbers_of(attributes, name)]
    if dataset.fillvalue != 0:  # 0 is the default, and a value like any other
        markers.append(dataset.fillvalue.item())
    is_unwritten = dataset.size and not dataset.is_virtual and not dataset.id.get_storage_size()
    return StoredArray(
        dataset.shape,
        lambda box: _unpacked(np.asarray(dataset[box]), attributes, markers),
        attributes=attributes,
        chunks=dataset.chunks,
        doubt=f"the run made {dataset.name}, and wrote nothing to it." if is_unwritten else "",
    )


def _unpacked(stored: Any, attributes: dict[str, Any], markers: list[float]) -> Any:
    """Sections 2.5.1 and 8.1 of the CF conventions: gaps are marked among the stored numbers."""
    gaps = np.zeros(stored.shape, bool)
    for marker in markers:
        gaps |= equal_to(stored, marker)
    valid = numbers_of(attributes, "valid_range")
    for lowest in valid[:1] or numbers_of(attributes, "valid_min"):
        gaps |= stored < lowest
    for highest in valid[1:] or numbers_of(attributes, "valid_max"):
        gaps |= stored > highest
    scale, offset = (numbers_of(attributes, name) for name in ("scale_factor", "add_offset"))
    if len(scale) > 1 or len(offset) > 1:
        raise InputError("its scale_factor or add_offset is not one number")
    if scale or offset:
        stored = stored.astype(float) * (scale or [1])[0] + (offset or [0])[0]
    return np.ma.array(stored, mask=gaps)
