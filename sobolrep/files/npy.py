"""The rows of an array that `numpy.save` wrote."""

import io
from pathlib import Path

from sobolrep.errors import InputError

NPY_START = b"\x93NUMPY"


def read_npy(path: Path, content: bytes) -> list[tuple[int, list[str]]]:
    import numpy as np

    fix = "Save an array of numbers with one row for each run."
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError):
        raise InputError(f"{path}: it is damaged, or holds Python objects. {fix}") from None
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{path}: it holds {array.dtype} in the shape {array.shape}. {fix}")
    rows = array.reshape(len(array), -1).astype(float).tolist()
    return [(line, list(map(repr, row))) for line, row in enumerate(rows, start=1)]
