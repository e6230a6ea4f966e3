"""Replace only what sobolrep wrote. A study lists the digest of each such file, and any other
file that is in the way is moved aside.
"""

import contextlib
import hashlib
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from sobolrep.errors import warn
from sobolrep.files.text import replacing


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class OwnFiles:
    def __init__(self, study_folder: Path) -> None:
        self.register = study_folder / ".written"

    def add(self, *digests: str) -> None:
        with contextlib.suppress(OSError), self.register.open("a") as file:  # a read-only study
            file.write("".join(f"{digest}\n" for digest in digests))

    def digests(self) -> set[str]:
        return set(self.register.read_text().split()) if self.register.exists() else set()

    def __contains__(self, path: Path) -> bool:
        """A folder is ours if all of its files are. Links hold nothing."""
        known = self.digests()
        files = (file for file in (path, *path.rglob("*")) if file.is_file())
        return all(file.is_symlink() or file_digest(file) in known for file in files)

    def make_way(self, path: Path, *, always: bool = False) -> None:
        if path.exists() and (always or path not in self):
            numbers = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
            names = (path.with_stem(f"{path.stem}.before{number}") for number in numbers)
            aside = path.rename(next(name for name in names if not name.exists()))
            warn(f"{path} may contain work that is nowhere else, so it is kept as {aside.name}.")

    @contextlib.contextmanager
    def replacing(
        self, path: Path, *, binary: bool = False, derived: bool = False
    ) -> Iterator[IO[Any]]:
        """A `derived` file can be made again, so the job goes on if Excel has it locked."""

        def swap(draft: Path, _: Path) -> None:
            self.add(file_digest(draft))
            try:
                self.make_way(path)
                draft.replace(path)
            except PermissionError:
                if not derived:
                    raise
                warn(f"{path} is open in another program, so it is now out of date. Close it.")

        with replacing(path, binary=binary, swap=swap) as file:
            yield file
