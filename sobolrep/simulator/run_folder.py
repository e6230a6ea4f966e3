"""Lay out one run's folder, and find the files that the run wrote."""

import glob
import itertools
import os
import re
import shutil
import stat
from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path

from sobolrep.errors import FILE_MISSING, InputError, RunFailed, SobolrepError, listing
from sobolrep.files.numbers import natural_key
from sobolrep.readers.reader import picked
from sobolrep.simulator import platforms
from sobolrep.simulator.processes import STDERR, STDOUT, end_survivors
from sobolrep.simulator.recipe import Recipe, content_digest

# Result files that exist before a run get this time, so one that the run left alone is known.
_UNTOUCHED = 946_684_800 * 10**9

CLEARED = ".cleared"  # lists the files that the run wrote, and that were not kept


def prepare(recipe: Recipe, folder: Path, values: Mapping[str, str]) -> None:
    """Fill an empty folder."""
    for name in recipe.folders:
        (folder / name).mkdir(exist_ok=True)
    for file in recipe.files:
        target = folder / file.target
        shutil.copyfile(file.source, target)
        now = Path(file.source).stat()
        is_untouched = (now.st_mtime_ns, now.st_ctime_ns) == (file.modified, file.touched)
        if not is_untouched and content_digest(target) != file.digest:
            raise SobolrepError(
                f"{file.source} changed while the study was running. Restore it and run again."
            )
        target.chmod(stat.S_IMODE(file.mode) | stat.S_IWUSR)
        os.utime(target, ns=(file.modified, file.modified))
    for name, source in recipe.links.items():
        platforms.link(Path(source), folder / name)
    for name, template in recipe.templates.items():
        write_inside(folder, name, template.render_bytes(values))
    if recipe.files or recipe.templates:
        for path in (path for name in recipe.result_files for path in _matching(folder, name)):
            if path.resolve().is_relative_to(folder.resolve()):
                os.utime(path, ns=(_UNTOUCHED, _UNTOUCHED))


def make_unused(root: Path, first_name: str) -> str:
    """A folder that no attempt has had, so that no survivor of one can write to it."""
    name = first_name
    for attempt in itertools.count(2):
        try:
            (root / name).mkdir(parents=True)
            break
        except FileExistsError:
            end_survivors([str(root / name)])
            name = f"{first_name}-try-{attempt}"
    return name


def write_inside(folder: Path, name: str, content: bytes) -> None:
    target = folder / name
    if "/" in name or target.is_symlink():
        if not target.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"'{name}' is linked, so all runs would share it. Use `copy` for it.")
        target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content)


def _matching(folder: Path, name: str) -> list[Path]:
    """Only * is a wildcard. Numbers in the names sort by their values."""
    if (folder / name).is_file() or "*" not in name:
        return [path for path in [folder / name] if path.is_file()]
    logs = (folder / STDOUT, folder / STDERR)
    found = (path for path in folder.glob(_as_glob(name)) if path.is_file() and path not in logs)
    return sorted(found, key=lambda path: natural_key(str(path)))


def _as_glob(name: str) -> str:
    return "*".join(map(glob.escape, re.split(r"\*+", name)))


def written(recipe: Recipe, folder: Path, name: str) -> list[Path]:
    """The files of this name that the run wrote, as opposed to those that it was given."""

    def is_fresh(path: Path) -> bool:
        copies = (file.modified for file in recipe.files if folder / file.target == path)
        is_own = path.resolve().is_relative_to(folder.resolve())
        return is_own and path.stat().st_mtime_ns not in (_UNTOUCHED, *copies)

    if cleared := _cleared_file(folder, name):
        raise RunFailed(FILE_MISSING, f"{cleared} was not kept")
    return list(filter(is_fresh, _matching(folder, name)))


def fresh_results(
    recipe: Recipe, folder: Path, name: str | None, match: str | int | None = None
) -> list[Path]:
    """The files to read an output from."""
    if name is None:
        return [folder / STDOUT]
    paths = written(recipe, folder, name)
    if not paths and (folder / name).is_file():
        raise RunFailed(
            "stale result file", f"{name} was there before the run, which did not rewrite it"
        )
    if len(paths) > 1 and match is None:
        names = listing([path.relative_to(folder).as_posix() for path in paths], 4)
        raise RunFailed("output unclear", f"{name} fits {names}; narrow it, or set `match`")
    paths = paths if len(paths) == 1 and "*" not in name else list(picked(paths, match))
    if not paths:
        raise RunFailed(FILE_MISSING, f"the run wrote no {name}")
    return paths


def _cleared_file(folder: Path, name: str) -> str | None:
    """One of this name that the run wrote, and that was not kept. The rest would mislead."""
    if not (folder / CLEARED).exists():
        return None
    cleared = map(os.fsdecode, (folder / CLEARED).read_bytes().split(b"\n"))
    return next((file for file in cleared if is_part_of(file, Path(name).as_posix())), None)


def is_part_of(file: str, result: str) -> bool:
    """Whether a file's name fits a result's. Part of an SQLite file may lie in its -wal file."""
    is_as_deep = file.count("/") == result.count("/")
    return is_as_deep and (file == result or fnmatch(file.removesuffix("-wal"), _as_glob(result)))
