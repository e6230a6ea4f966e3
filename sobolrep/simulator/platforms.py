"""Where starting a program differs on Windows. Tests set `WINDOWS` to run that logic anywhere."""

import os
import re
import shutil
from pathlib import Path
from typing import Any

from sobolrep.errors import InputError

WINDOWS = os.name == "nt"

_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess defines it on Windows alone
_PRIVILEGE_NOT_HELD = 1314
_SPECIAL_TO_CMD = re.compile(r'[&|<>^%!"\r\n]')


def own_process_group() -> dict[str, Any]:
    """Arguments for Popen that keep Ctrl-C in the terminal from reaching the program."""
    return {"creationflags": _CREATE_NEW_PROCESS_GROUP} if WINDOWS else {"start_new_session": True}


def executable_at(path: str) -> str | None:
    """Windows lets `lcal` stand for `lcal.exe`, which `which` ignores for a path before 3.12."""
    suffixes = []
    if WINDOWS:
        suffixes = os.environ.get("PATHEXT", ".COM;.EXE;.BAT;.CMD").lower().split(";")
    return next(filter(None, (shutil.which(path + end) for end in (*suffixes, ""))), None)


def check_arguments(line: list[str]) -> None:
    """Windows hands a batch file's arguments to cmd.exe, and no quoting is safe from that."""
    program, *arguments = line
    if not (WINDOWS and program.lower().endswith((".bat", ".cmd"))):
        return
    # Only a path with a space in it is put in quotes, and those do not stop %name%.
    if re.search("%.+%", program) or (" " not in program and re.search("[&^]", program)):
        raise InputError(
            f"cmd.exe would act on the signs in the path {program}. "
            "Move it to a folder without &, ^ or % in its name."
        )
    if argument := next(filter(_SPECIAL_TO_CMD.search, arguments), None):
        raise InputError(
            f"cmd.exe would act on the signs in '{argument}' before {Path(program).name} gets it. "
            "Pass this value through `model.env` or a template."
        )


def link(source: Path, target: Path) -> None:
    """A symbolic link; or hard links or copies, for a Windows user who may make none."""
    try:
        target.symlink_to(source, source.is_dir())
    except OSError as error:
        if getattr(error, "winerror", None) != _PRIVILEGE_NOT_HELD:
            raise
        if source.is_dir():
            shutil.copytree(source, target, copy_function=_hard_link)
        else:
            _hard_link(source, target)


def _hard_link(source: Path | str, target: Path | str) -> None:
    try:
        os.link(source, target)
    except OSError:  # another drive, or a file system without links
        shutil.copyfile(source, target)
