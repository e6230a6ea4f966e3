"""The rows of an array that `numpy.save` wrote."""

import io
from collections.abc import Callable, Iterator
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.splitting import Row

NPY_START = b"\x93NUMPY"


def read_npy(path: Path, content: bytes) -> Callable[[], Iterator[Row]]:
    """The rows are spelled out only as they are used, since text takes far more room."""
    import numpy as np

    fix = "Save an array of numbers with one row for each run."
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError):
        raise InputError(f"{path}: it is damaged, or contains Python objects. {fix}") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{path}: it contains {array.dtype} in the shape {array.shape}. {fix}")

    def rows() -> Iterator[Row]:
        for line, row in enumerate(array.reshape(len(array), -1), start=1):
            yield line, list(map(repr, row.astype(float).tolist()))

    return rows
