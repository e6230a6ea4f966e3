"""Files that a model may read where they lie: its program, modules, data and links.

Any of them may change without changing a result, or may be a log that the program writes. So a
change is a reason to look closer, and not yet a reason to refuse.
"""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sobolrep.simulator.recipe import HASHED_BYTES, SCRIPTS, Recipe, is_study

_MOST_FILES = 500
_LARGEST_HASHED = 1 << 30  # bytes; a larger file is known by its size and time
_LARGEST_SCRIPT = 1 << 20


class Stamp(NamedTuple):
    size: int
    modified: int  # nanoseconds
    digest: str
    is_log: bool = False  # it changed while the program ran, so the program may write it


class Change(NamedTuple):
    name: str
    is_program: bool
    only_grew: bool


class Dependencies:
    def __init__(self, recipe: Recipe, spec_file: Path | None, known: dict[str, Stamp]) -> None:
        """`known` stamps spare reading the files that have not been touched."""
        folder = Path(recipe.fixed["spec_dir"])
        self._paths: dict[str, Path] = {}
        self.stamps: dict[str, Stamp] = {}
        for path in islice(_candidates(recipe, folder), _MOST_FILES):
            name = path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)
            if path != spec_file:
                with contextlib.suppress(OSError):
                    self.stamps[name], self._paths[name] = _stamp(path, known.get(name)), path

    def differing_from(self, known: dict[str, Stamp]) -> list[str]:
        """A log may have grown or been emptied."""
        both = ((name, new, known[name]) for name, new in self.stamps.items() if name in known)
        return [
            name
            for name, new, old in both
            if new.digest != old.digest
            and not (old.is_log and (not new.size or self._grew(name, old)))
        ]

    def changes(self) -> Iterator[Change]:
        """Of files other than logs, since the last look."""
        for name, old in self.stamps.items():
            with contextlib.suppress(OSError):  # the next run will say so, if it needs the file
                new = old if old.is_log else _stamp(self._paths[name], old)
                if new.digest == old.digest:
                    self.stamps[name] = new
                else:
                    yield Change(name, _is_program(self._paths[name]), self._grew(name, old))

    def take_for_log(self, name: str) -> None:
        self.stamps[name] = self.stamps[name]._replace(is_log=True)

    def restamp_logs(self) -> None:
        for name, old in self.stamps.items():
            with contextlib.suppress(OSError):
                self.stamps[name] = _stamp(self._paths[name], old) if old.is_log else old

    def _grew(self, name: str, old: Stamp) -> bool:
        return _digest(self._paths[name], old.size) == old.digest


def _candidates(recipe: Recipe, folder: Path) -> Iterator[Path]:
    named = [folder / text for _, text in recipe.named_files() if text != recipe.fixed["python"]]
    yield from named
    for program in (command[0] for command in recipe.commands if not command[0].placeholders):
        if located := recipe.locate(program.render({}), str(folder)):
            yield Path(located)
    yield from (Path(file.source) for file in recipe.files if file.size > HASHED_BYTES)
    yield from _mentioned(recipe, folder, [path for path in named if _is_program(path)])
    for link in map(Path, recipe.links.values()):
        yield from (
            path for path in (link, *islice(link.rglob("*"), _MOST_FILES)) if path.is_file()
        )


def _mentioned(recipe: Recipe, folder: Path, programs: list[Path]) -> Iterator[Path]:
    """Files below the spec or a script that the model's texts name, and so on in turn."""
    texts = [part for text in recipe.texts for part in text.parts if isinstance(part, str)]
    homes = dict.fromkeys([folder, *(path.parent for path in programs)])
    unseen = {path for home in homes for path in home.iterdir()} - {*programs}
    while programs or texts:
        scripts = (path for path in programs if path.stat().st_size < _LARGEST_SCRIPT)
        texts += [path.read_text(errors="replace") for path in scripts]
        words = set(re.findall(r"[\w-]+|(?<=\.)\w+", " ".join(texts)))
        words.update(re.findall(r"[\w.-]+", " ".join(texts)))
        while folders := {p for p in unseen if p.name in words and p.is_dir() and not is_study(p)}:
            inside = (path for home in folders for path in islice(home.iterdir(), _MOST_FILES))
            unseen = (unseen - folders) | {p for p in inside if not (p.is_symlink() and p.is_dir())}
        named = (p for p in unseen if p.name in words or (_is_script(p) and p.stem in words))
        found = sorted(filter(Path.is_file, named))
        yield from found
        unseen, programs, texts = unseen - {*found}, list(filter(_is_script, found)), []


def _is_script(path: Path) -> bool:
    return path.suffix.lower() in SCRIPTS


def _is_program(path: Path) -> bool:
    return _is_script(path) or (not path.suffix and os.access(path, os.X_OK))


def _stamp(path: Path, known: Stamp | None) -> Stamp:
    status = path.stat()
    size, modified = status.st_size, status.st_mtime_ns
    if known and known[:2] == (size, modified):
        return known
    digest = _digest(path, size) if size < _LARGEST_HASHED else f"{size} {modified}"
    return Stamp(size, modified, digest, bool(known and known.is_log))


def _digest(path: Path, size: int) -> str:
    """Of the first `size` bytes."""
    content = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            content.update(chunk)
    return content.hexdigest()[:12]
