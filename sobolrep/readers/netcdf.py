"""NetCDF files. Their library unpacks the values and masks the gaps."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.errors import InputError, require_extra
from sobolrep.readers.netcdf_length import check_whole
from sobolrep.readers.stored_array import ArrayFile, Box, StoredArray, equal_to, numbers_of


@contextmanager
def opened(path: Path) -> Iterator[ArrayFile]:
    require_extra("netCDF4", "formats")
    import netCDF4

    check_whole(path)
    # We see to what the library warns of. A filter for one call would reach other threads too.
    warnings.filterwarnings("ignore", "WARNING: (missing_value|_FillValue) not used", UserWarning)
    with netCDF4.Dataset(path.resolve()) as dataset:
        variables = dict(_variables(dataset, ""))
        yield ArrayFile(
            lambda name: _array(variables[name]) if name in variables else None, variables.keys
        )


def _variables(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, inner in group.groups.items():
        yield from _variables(inner, f"{prefix}{name}/")


def _array(variable: Any) -> StoredArray:
    if variable.dtype == "S1" and variable.ndim > 1:
        return _names(variable)
    attributes, chunks = vars(variable), variable.chunking()
    return StoredArray(
        variable.shape,
        lambda box: _values(variable, attributes, box),
        variable.dimensions,
        attributes,
        tuple(chunks) if isinstance(chunks, list) else None,
    )


def _values(variable: Any, attributes: dict[str, Any], box: Box) -> Any:
    """The library passes over attributes that are not of the variable's own type."""
    if np.dtype(variable.dtype).kind not in "iuf":
        return variable[box]
    for name in ("scale_factor", "add_offset"):
        if isinstance(attributes.get(name), str) or len(numbers_of(attributes, name)) > 1:
            raise InputError(f"the {name} of {variable.name} is not one number")
    variable.set_auto_maskandscale(True)
    values = variable[box]
    if "missing_value" in attributes:
        variable.set_auto_maskandscale(False)
        stored = np.asarray(variable[box])
        for marker in numbers_of(attributes, "missing_value"):
            values = np.ma.masked_where(equal_to(stored, marker), values)
    return values


def _names(variable: Any) -> StoredArray:
    """Classic files have no strings, so the letters of each name lie along a last dimension."""
    variable.set_auto_chartostring(False)
    variable.set_auto_mask(False)

    def read(box: Box) -> Any:
        letters = np.ascontiguousarray(variable[(*box, slice(None))])
        return letters.view(f"S{variable.shape[-1]}")[..., 0]

    return StoredArray(variable.shape[:-1], read, variable.dimensions[:-1])
