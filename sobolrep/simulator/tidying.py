"""Clear a finished run's folder of what need not stay."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator
from pathlib import Path

from sobolrep.simulator.processes import STDERR, STDOUT, end_survivors
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.run_folder import CLEARED, is_part_of

_LARGEST_RESULT = 16_000_000  # bytes
# A slow run also keeps the smallest of its other files, for outputs that are added later.
_SLOW_SECONDS = 3
_SPARE_BYTES = 2_000_000  # in all
_SPARE_FILES = 100


def tidy(recipe: Recipe, folder: Path, seconds: float) -> None:
    """Clear what `model.keep` does not ask for from a good run's folder."""
    if recipe.model.keep == "failed":
        remove(folder)
    elif recipe.model.keep == "outputs":
        files = dict(_files(str(folder), ""))
        results = [STDOUT, STDERR, *recipe.result_files]
        kept = {
            name
            for name, status in files.items()
            if status.st_size <= _LARGEST_RESULT
            and any(is_part_of(name, result) for result in results)
        }
        others = _written(recipe, {name: files[name] for name in files.keys() - kept})
        if seconds > _SLOW_SECONDS:
            kept.update(_smallest(others))
        if cleared := sorted(others.keys() - kept):
            (folder / CLEARED).write_bytes(b"\n".join(map(os.fsencode, cleared)))
            kept.add(CLEARED)
        _keep_only(str(folder), kept, "")


def empty(folder: Path) -> None:
    """Free the space of an attempt that counts for nothing. Its name stays taken."""
    with contextlib.suppress(OSError):
        end_survivors([str(folder)])
        _keep_only(str(folder), set(), "")


def remove(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except PermissionError:  # the program left something read-only
        for parent, folders, files in os.walk(folder):
            for path in (Path(parent, name) for name in (*folders, *files)):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder)


def _files(folder: str, prefix: str) -> Iterator[tuple[str, os.stat_result]]:
    """Links are not followed."""
    with contextlib.suppress(PermissionError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _files(entry.path, f"{prefix}{entry.name}/")
            else:
                yield prefix + entry.name, entry.stat(follow_symlinks=False)


def _written(recipe: Recipe, files: dict[str, os.stat_result]) -> dict[str, int]:
    """The sizes of those that the run wrote, as opposed to those that it was given."""
    copied = {file.target: file.modified for file in recipe.files}
    return {
        name: status.st_size
        for name, status in files.items()
        if name not in recipe.templates
        and name.partition("/")[0] not in recipe.links
        and status.st_mtime_ns != copied.get(name)
    }


def _smallest(sizes: dict[str, int]) -> Iterator[str]:
    room = _SPARE_BYTES
    for name in sorted(sizes, key=lambda name: (sizes[name], name))[:_SPARE_FILES]:
        room -= sizes[name]
        if room >= 0:
            yield name


def _keep_only(folder: str, kept: set[str], prefix: str) -> None:
    with os.scandir(folder) as entries:
        for entry in list(entries):
            name = prefix + entry.name
            if not entry.is_dir(follow_symlinks=False):
                if name not in kept:
                    Path(entry.path).unlink()
            elif any(file.startswith(f"{name}/") for file in kept):
                _keep_only(entry.path, kept, f"{name}/")
            else:
                remove(Path(entry.path))
