"""Lay out one run's folder, and clear it afterwards."""

import contextlib
import itertools
import os
import shutil
import stat
from collections.abc import Collection, Mapping
from pathlib import Path

from sobolrep.errors import FILE_MISSING, InputError, RunFailed, SobolrepError
from sobolrep.simulator import platforms
from sobolrep.simulator.dakota import RESULTS
from sobolrep.simulator.processes import STDERR, STDOUT, end_survivors
from sobolrep.simulator.recipe import Recipe

# Result files that exist before a run get this time, so one that the run left alone is known.
_UNTOUCHED = 946_684_800 * 10**9
_LARGEST_KEPT = 16_000_000


def prepare(recipe: Recipe, folder: Path, values: Mapping[str, str]) -> None:
    """Fill an empty folder."""
    for name in recipe.folders:
        (folder / name).mkdir(exist_ok=True)
    for file in recipe.files:
        target = folder / file.target
        shutil.copyfile(file.source, target)
        now = Path(file.source).stat()
        if (now.st_size, now.st_mtime_ns) != (file.size, file.modified):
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
        for name in result_files(recipe):
            if (folder / name).is_file():
                os.utime(folder / name, ns=(_UNTOUCHED, _UNTOUCHED))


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


def empty(folder: Path) -> None:
    """Free the space of an attempt that counts for nothing. Its name stays taken."""
    with contextlib.suppress(OSError):
        end_survivors([str(folder)])
        _keep_only(str(folder), (), "")


def write_inside(folder: Path, name: str, content: bytes) -> None:
    target = folder / name
    if "/" in name or target.is_symlink():
        if not target.resolve().is_relative_to(folder.resolve()):
            raise InputError(f"'{name}' is linked, so all runs would share it. Use `copy` for it.")
        target.parent.mkdir(parents=True, exist_ok=True)
    target.write_bytes(content)


def result_files(recipe: Recipe) -> set[str]:
    model = recipe.model
    names = {output.file for output in recipe.outputs.values() if output.file}
    return names | {*([model.batch.outputs] if model.batch else []), *[RESULTS] * model.dakota}


def fresh_result(recipe: Recipe, folder: Path, name: str | None) -> Path:
    """The file to read an output from, provided that this run wrote it."""
    path = folder / (name or STDOUT)
    if name is None:
        return path
    if not path.is_file():
        raise RunFailed(FILE_MISSING, f"the run wrote no {name}")
    before = [_UNTOUCHED, *(file.modified for file in recipe.files if file.target == name)]
    if path.stat().st_mtime_ns in before or not path.resolve().is_relative_to(folder.resolve()):
        raise RunFailed(
            "stale result file", f"{name} was there before the run, which did not rewrite it"
        )
    return path


def tidy(recipe: Recipe, folder: Path) -> None:
    """Clear what `model.keep` does not ask for from a good run's folder."""
    if recipe.model.keep == "failed":
        remove(folder)
    elif recipe.model.keep == "outputs":
        _keep_only(str(folder), {STDOUT, STDERR, *result_files(recipe)}, "")


def _keep_only(folder: str, kept: Collection[str], prefix: str) -> None:
    with os.scandir(folder) as entries:
        for entry in list(entries):
            name = prefix + entry.name
            if not entry.is_dir(follow_symlinks=False):
                if name not in kept or entry.stat(follow_symlinks=False).st_size > _LARGEST_KEPT:
                    Path(entry.path).unlink()
            elif any(file.startswith(f"{name}/") for file in kept):
                _keep_only(entry.path, kept, f"{name}/")
            else:
                remove(Path(entry.path))


def remove(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except PermissionError:  # the program left something read-only
        for parent, folders, files in os.walk(folder):
            for path in (Path(parent, name) for name in (*folders, *files)):
                if not path.is_symlink():
                    path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder)
