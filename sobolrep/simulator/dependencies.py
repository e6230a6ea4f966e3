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

from sobolrep.simulator.recipe import HASHED_BYTES, SCRIPTS, Recipe

_MOST_FILES = 500
_LARGEST_HASHED = 1 << 30  # bytes; a larger file is known by its size and time
_LARGEST_SCRIPT = 1 << 20


class Stamp(NamedTuple):
    size: int
    modified: int  # nanoseconds
    digest: str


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
        both = [name for name in self.stamps if name in known]
        return [name for name in both if self.stamps[name].digest != known[name].digest]

    def changed_while_running(self, *, first_run: bool) -> list[str]:
        """What the first run changes, or what only grows, is the program's own and is dropped."""
        changed = []
        for name, old in list(self.stamps.items()):
            path = self._paths[name]
            with contextlib.suppress(OSError):  # the next run will say so, if it needs the file
                new = _stamp(path, old)
                if new.digest == old.digest:
                    self.stamps[name] = new
                elif not _is_program(path) and (first_run or _digest(path, old.size) == old.digest):
                    del self.stamps[name]
                else:
                    changed.append(name)
        return changed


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
    """Files beside the spec or a script that the model's texts name, and so on in turn."""
    texts = [part for text in recipe.texts for part in text.parts if isinstance(part, str)]
    homes = dict.fromkeys([folder, *(path.parent for path in programs)])
    unseen = {path for home in homes for path in home.iterdir() if path.is_file()} - {*programs}
    while programs or texts:
        scripts = (path for path in programs if path.stat().st_size < _LARGEST_SCRIPT)
        texts += [path.read_text(errors="replace") for path in scripts]
        words = set(re.findall(r"[\w-]+|(?<=\.)\w+", " ".join(texts)))
        words.update(re.findall(r"[\w.-]+", " ".join(texts)))
        found = sorted(
            path
            for path in unseen
            if path.name in words or (_is_script(path) and path.stem in words)
        )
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
    return Stamp(size, modified, digest)


def _digest(path: Path, size: int) -> str:
    """Of the first `size` bytes."""
    content = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(min(size - file.tell(), 1 << 20)):
            content.update(chunk)
    return content.hexdigest()[:12]
