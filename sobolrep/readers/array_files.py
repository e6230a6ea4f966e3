"""Open NetCDF, HDF5, npy and npz files alike, each with its own library."""

import threading
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep import limits
from sobolrep.errors import InputError, require_extra
from sobolrep.files.npy import NPY_START

Arrays = Mapping[str, Any]  # each has a shape, and is read by indexing

_HDF5 = b"\x89HDF"
_LIBRARY_LOCK = threading.Lock()  # the C libraries of NetCDF and HDF5 take one thread at a time


@contextmanager
def opened(path: Path) -> Iterator[Arrays]:
    try:
        with _opener(path) as arrays:
            yield arrays
    except InputError:
        raise
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile) as error:
        reason = "it holds Python objects" if "object" in str(error).lower() else error
        raise InputError(f"{path.name} cannot be read ({reason})") from None


def _opener(path: Path) -> AbstractContextManager[Arrays]:
    with path.open("rb") as file:
        start, after_user_block = file.read(6), file.read(510)[506:]
    if start.startswith((NPY_START, b"PK")):
        return _numpy(path)
    if start.startswith(b"CDF") or (start.startswith(_HDF5) and _is_netcdf(path)):
        return _netcdf(path)
    if _HDF5 in (start[:4], after_user_block):
        return _hdf5(path)
    raise InputError(f"{path.name} is no NetCDF, HDF5, npy or npz file")


def _is_netcdf(path: Path) -> bool:
    """NetCDF 4 is HDF5, but only its own library applies fill values and scale factors."""
    require_extra("h5py", "formats")
    import h5py

    with _LIBRARY_LOCK, h5py.File(path, "r", locking=False) as file:
        return "_NCProperties" in file.attrs or path.suffix.lower() in (".nc", ".nc4", ".cdf")


@contextmanager
def _numpy(path: Path) -> Iterator[Arrays]:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        yield _with_fields({"": loaded})
        return
    with loaded:
        if sum(member.file_size for member in loaded.zip.infolist()) > limits.RESULT_FILE_BYTES:
            raise InputError(
                f"{path.name} unpacks to over the limit of {limits.RESULT_FILE_BYTES:,} bytes"
            )
        yield loaded


@contextmanager
def _netcdf(path: Path) -> Iterator[Arrays]:
    require_extra("netCDF4", "formats")
    import netCDF4

    def variables(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        yield from ((prefix + name, variable) for name, variable in group.variables.items())
        for name, inner in group.groups.items():
            yield from variables(inner, f"{prefix}{name}/")

    with _LIBRARY_LOCK, netCDF4.Dataset(path.resolve()) as dataset:
        if dataset.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
            _check_whole(path)
        yield dict(variables(dataset, ""))


def dates_of(variable: Any, values: Any) -> Any:
    """Of a NetCDF variable with units such as `hours since 2024-01-01`."""
    if " since " not in getattr(variable, "units", ""):
        raise InputError("date() takes a NetCDF variable whose units say since when it counts")
    import netCDF4

    calendar: Any = getattr(variable, "calendar", "standard")
    return netCDF4.num2date(values, variable.units, calendar)


def _check_whole(path: Path) -> None:
    """NetCDF's own library reads zeros past the end of a classic file, where SciPy's stops."""
    from scipy.io import netcdf_file

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            netcdf_file(file, mmap=True).close()
        except (ValueError, TypeError, IndexError):
            raise InputError(f"{path.name} is cut short") from None


@contextmanager
def _hdf5(path: Path) -> Iterator[Arrays]:
    require_extra("h5py", "formats")
    import h5py

    with _LIBRARY_LOCK, h5py.File(path, "r", locking=False) as file:
        names: list[str] = []
        file.visit(names.append)
        found = {name: item for name in names if isinstance(item := file[name], h5py.Dataset)}
        yield _with_fields(found)


def _with_fields(arrays: dict[str, Any]) -> Arrays:
    """A table of records gives an array for each field, as `table/field`."""
    fields = {
        f"{name}/{field}".lstrip("/"): _Field(array, field)
        for name, array in arrays.items()
        for field in array.dtype.names or ()
    }
    return {name: array for name, array in arrays.items() if not array.dtype.names} | fields


class _Field:
    def __init__(self, records: Any, name: str) -> None:
        self._records, self._name, self.shape = records, name, records.shape

    def __getitem__(self, box: Any) -> Any:
        return self._records[box][self._name]
