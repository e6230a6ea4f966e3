"""The files that a program may read where they lie, and which of them have changed.

Nobody knows which files a program reads. So all are watched in the places that the spec names, and
a change is only a reason to test the model.
"""

import contextlib
import hashlib
import os
import re
from collections import deque
from collections.abc import Callable, Iterator
from fnmatch import translate
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sobolrep.simulator.recipe import HASHED_BYTES, Recipe, digest, is_script, is_study

_MOST_FILES = 2000  # of one place, those nearest to its top
_MOST_IN_A_FOLDER = 1000  # so that a cache leaves room for the rest
# A larger file is known by its size and time, so that a job still starts quickly.
_LARGEST_NAMED = 1 << 30  # bytes
_LARGEST_NEARBY = 1 << 20

# What editors, batch systems and Python leave beside a model, and what only people read.
_NO_INPUTS = (
    *(".git", ".hg", ".svn", ".idea", ".vscode", ".ipynb_checkpoints", ".*_cache", ".ds_store"),
    *("__pycache__", "*~", "~$*", ".#*", ".*.sw?", ".*.tmp", ".nfs*"),
    *("*.log", "nohup.out", "slurm-*.out", "*.[oe][0-9][0-9][0-9]*"),
    *("*.md", "*.rst", "*.html", "*.pdf", "*.docx", "*.pptx"),
)


class Stamp(NamedTuple):
    size: int
    modified: int  # nanoseconds
    digest: str  # empty for a file that is too large
    is_log: bool = False  # the program writes it, so it may grow, be emptied or be removed
    touched: int = 0  # nanoseconds; unlike `modified`, no program can set this time back
    is_scratch: bool = False  # the program rewrites it, so no change of it counts


Stamps = dict[str, Stamp]


class WatchedFiles:
    def __init__(self, recipe: Recipe, is_ours: Callable[[Path], bool]) -> None:
        """`is_ours` tells the spec file and the study's files from the model's."""
        self._recipe, self._folder = recipe, Path(recipe.fixed["spec_dir"])
        self._is_ours = is_ours
        # The fingerprint holds these, and each run checks its own copy.
        self._copies = {file.source for file in recipe.files if file.size <= HASHED_BYTES}
        self._no_input = re.compile("|".join(map(translate, _NO_INPUTS)), re.IGNORECASE)
        self._paths: dict[str, Path] = {}

    def name_of(self, path: Path) -> str:
        if path.is_relative_to(self._folder):
            return path.relative_to(self._folder).as_posix()
        return str(path)

    def stamps(self, known: Stamps) -> Stamps:
        """As the files are now. Those that nothing has touched since `known` are not read."""
        stamps: Stamps = {}
        for path, largest in self._files():
            name = self.name_of(path)
            if name not in stamps:
                with contextlib.suppress(OSError):  # it has just been removed, or is not ours
                    stamps[name] = _stamp(path, largest, known.get(name))
                    self._paths[name] = path
        return stamps

    def changed(self, before: Stamps, now: Stamps) -> list[str]:
        """The files that are new, gone or different, other than logs."""
        names = sorted(before.keys() | now.keys())
        return [name for name in names if self._differs(name, before.get(name), now.get(name))]

    def may_be_log(self, name: str, before: Stamp | None, now: Stamp) -> bool:
        """Whether the file is new, or has only been added to."""
        if is_script(name):
            return False
        if before is None:
            return True
        if now.size <= before.size:
            return False
        with contextlib.suppress(OSError):
            return not before.digest or _digest(self._paths[name], before.size) == before.digest
        return False

    def _differs(self, name: str, before: Stamp | None, now: Stamp | None) -> bool:
        if before is None:
            return True
        if before.is_scratch:
            return False
        if now is None:
            return not before.is_log
        if before.digest and now.digest:
            is_same = before.digest == now.digest
        else:
            is_same = (before.size, before.modified) == (now.size, now.modified)
        if is_same:
            return False
        return not (before.is_log and (now.size == 0 or self.may_be_log(name, before, now)))

    def _files(self) -> Iterator[tuple[Path, int]]:
        """Each with the size up to which it is compared by content."""
        recipe = self._recipe
        arguments = [self._folder / text for _, text in recipe.named_files()]
        programs = recipe.located_programs()
        large_copies = [Path(file.source) for file in recipe.files if file.size > HASHED_BYTES]
        for path in (*arguments, *programs, *large_copies):
            yield path, _LARGEST_NAMED
        for link in map(Path, recipe.links.values()):
            yield from ((path, _LARGEST_NAMED) for path in self._below(link))
        for program in programs:
            yield from ((folder, 0) for folder in _package_folders(program.parent.parent))
        scripts = [path for path in arguments if is_script(path)]
        places = [self._folder, *(path.parent for path in scripts), *recipe.paths_in_env()]
        for place in dict.fromkeys(places):
            yield from ((path, _LARGEST_NEARBY) for path in self._below(place))

    def _below(self, place: Path) -> Iterator[Path]:
        return islice(self._walk(place), _MOST_FILES) if place.is_dir() else iter([place])

    def _walk(self, top: Path) -> Iterator[Path]:
        folders, seen = deque([top]), {top.resolve()}
        while folders and len(seen) < _MOST_FILES:
            for path in filter(self._may_be_input, _entries(folders.popleft())):
                if os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises if it may not look
                    yield path
                elif os.path.isfile(path / "pyvenv.cfg"):  # noqa: PTH113
                    yield from _package_folders(path)
                elif os.path.isdir(path) and path.resolve() not in seen:  # noqa: PTH112
                    seen.add(path.resolve())
                    folders.append(path)

    def _may_be_input(self, path: Path) -> bool:
        if self._no_input.match(path.name) or str(path) in self._copies or self._is_ours(path):
            return False
        with contextlib.suppress(OSError):
            return not is_study(path)
        return False


def is_installed(program: Path) -> bool:
    """Whether it belongs to a virtual environment, which is rebuilt and not edited."""
    return any((program.parent.parent / mark).exists() for mark in ("pyvenv.cfg", "conda-meta"))


def _entries(folder: Path) -> list[Path]:
    with contextlib.suppress(OSError):
        return sorted(folder.iterdir())[:_MOST_IN_A_FOLDER]
    return []


def _package_folders(prefix: Path) -> list[Path]:
    """Those of a Python that is installed here. Each stands for its thousands of files."""
    return [*prefix.glob("lib/python3*/site-packages"), *prefix.glob("Lib/site-packages")]


def _stamp(path: Path, largest: int, known: Stamp | None) -> Stamp:
    status = path.stat()
    size, modified, touched = status.st_size, status.st_mtime_ns, status.st_ctime_ns
    if known and (known.size, known.modified, known.touched) == (size, modified, touched):
        return known
    if path.is_dir():
        content = digest(sorted(package.name for package in path.glob("*.dist-info")))
    else:
        content = _digest(path, size) if size <= largest else ""
    if known:
        return known._replace(size=size, modified=modified, digest=content, touched=touched)
    return Stamp(size, modified, content, touched=touched)


def _digest(path: Path, size: int) -> str:
    """Of the first `size` bytes."""
    content = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            content.update(chunk)
    return content.hexdigest()[:12]
