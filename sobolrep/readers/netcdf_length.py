"""How long a classic NetCDF file must be. Past its end, the library would read zeros.

The header's grammar is in the NetCDF user's guide, under "File Format Specifications".
"""

import math
from pathlib import Path
from typing import IO

from sobolrep.errors import InputError

_BYTES_OF_TYPE = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_WIDTHS = {b"CDF\x01": (4, 4), b"CDF\x02": (4, 8), b"CDF\x05": (8, 8)}  # of counts, and offsets
_MOST_ITEMS = 1 << 20  # in one list of a header


def check_whole(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        widths = _WIDTHS.get(file.read(4))
        try:
            if widths and _Header(file, size, *widths).end_of_data() > size:
                raise EOFError
        except EOFError:
            raise InputError(f"{path.name} is cut short") from None
        except LookupError:
            raise InputError(f"{path.name} has a damaged header") from None


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: IO[bytes], size: int, count_width: int, offset_width: int) -> None:
        self._file, self._size = file, size
        self._count_width, self._offset_width = count_width, offset_width

    def end_of_data(self) -> int:
        records = self._count()
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        ends = [start + size for start, size, has_records in variables if not has_records]
        in_records = [(start, size) for start, size, has_records in variables if has_records]
        sizes = [size for _, size in in_records]
        step = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        if records:
            ends += [start + (records - 1) * step + size for start, size in in_records]
        return max(ends, default=0)

    def _dimension(self) -> int:
        """Its length, which is 0 for that of the records."""
        self._skip(self._count())
        return self._count()

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Where it starts, its bytes (in one record, if it has them), and whether it has."""
        self._skip(self._count())
        shape = [lengths[self._count()] for _ in self._items()]
        self._skip_attributes()
        size = _BYTES_OF_TYPE[self._integer(4)] * math.prod(filter(None, shape))
        self._count()  # the size again, but capped at 4 GB
        return self._integer(self._offset_width), size, 0 in shape

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            width = _BYTES_OF_TYPE[self._integer(4)]
            self._skip(width * self._count())

    def _list(self) -> range:
        self._integer(4)  # says what it is a list of
        return self._items()

    def _items(self) -> range:
        count = self._count()
        if count > _MOST_ITEMS:
            raise LookupError
        return range(count)

    def _count(self) -> int:
        return self._integer(self._count_width)

    def _integer(self, width: int) -> int:
        content = self._file.read(width)
        if len(content) < width:
            raise EOFError
        return int.from_bytes(content, "big")

    def _skip(self, size: int) -> None:
        if size > self._size:
            raise EOFError
        self._file.seek(_padded(size), 1)
