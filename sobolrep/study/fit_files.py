"""The study's `fits` folder. It is a cache, so no failure to read or write it is an error."""

import contextlib
import gzip
import re
import zlib
from pathlib import Path

from sobolrep.files.text import replacing

_MOST_BYTES = 200_000_000  # of the folder, and of one record when it is unpacked
_NAME = re.compile(r"[0-9a-f]{64}\.gz")


class FitFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._unsaved: dict[str, bytes] = {}  # in a read-only study

    def read(self, key: str) -> bytes:
        """Empty if there is no such record, or if it fails gzip's checksum."""
        path = self.folder / f"{key}.gz"
        if key in self._unsaved or not path.is_file():
            return self._unsaved.get(key, b"")
        try:
            with gzip.open(path) as file:
                record = file.read(_MOST_BYTES)
                return b"" if file.read(1) else record
        except (OSError, EOFError, zlib.error):
            return b""

    def write(self, key: str, record: bytes) -> None:
        try:
            self.folder.mkdir(exist_ok=True)
            with replacing(self.folder / f"{key}.gz", binary=True) as file:
                file.write(gzip.compress(record, compresslevel=1))
        except OSError:
            self._unsaved[key] = record
        with contextlib.suppress(OSError):
            self._remove_oldest()

    def _remove_oldest(self) -> None:
        files = {path: path.stat() for path in self.folder.iterdir() if _NAME.fullmatch(path.name)}
        size = 0
        for path in sorted(files, key=lambda path: files[path].st_mtime_ns, reverse=True):
            size += files[path].st_size
            if size > _MOST_BYTES:
                path.unlink()
