"""How the program meets its shell: arguments, errors, signals and exit codes."""

import errno
import gc
import io
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from sobolrep.cli.console import Terminal
from sobolrep.errors import InputError, SobolrepError, SobolrepWarning
from sobolrep.simulator.processes import raising_on_signals

_BAD_PATH = (FileNotFoundError, NotADirectoryError, IsADirectoryError, FileExistsError)


class CommandGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(50_000)  # imports and tables make many objects and no garbage
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                # Windows would write a redirected table in a code page that lacks most letters.
                stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
        try:
            with (
                raising_on_signals(),
                warnings.catch_warnings(action="always", category=SobolrepWarning),
            ):
                warnings.showwarning = lambda message, *_, **__: Terminal().warn(str(message))
                return super().invoke(ctx)
        except SobolrepError as error:
            failure = error
        except KeyboardInterrupt:
            failure = SobolrepError(
                "Interrupted. Finished runs are safe; the same command resumes."
            )
        except MemoryError:
            failure = SobolrepError(
                "Out of memory. Recorded runs are safe; use fewer runs, outputs or resamples."
            )
        except BrokenPipeError:
            raise
        except OSError as error:
            failure = _from_system(error)
        click.echo(f"Error: {failure}", err=True)
        raise click.exceptions.Exit(failure.exit_code)


def _from_system(error: OSError) -> SobolrepError:
    what = ": ".join(str(part) for part in (error.filename, error.strerror or error) if part)
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return SobolrepError(f"{what}. Recorded runs are safe; free some disk space and run again.")
    if isinstance(error, _BAD_PATH):
        return InputError(f"{what}. Check the path.")
    return SobolrepError(
        f"{what}. Recorded runs are safe; check the file and its permissions, and try again."
    )


class ManyValues(click.Command):
    """Lets a repeatable option take several values at once: `--outputs a.csv b.csv`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        repeatable = {
            name
            for p in self.params
            if isinstance(p, click.Option) and p.multiple
            for name in p.opts
        }
        spread: list[str] = []
        current = None
        for argument in args:
            if argument.startswith("-") and not re.match(r"-\.?\d", argument):
                name = argument.partition("=")[0]
                current = name if name in repeatable else None
            elif current and spread[-1] != current and not Path(argument, "study.json").exists():
                spread.append(current)
            spread.append(argument)
        return super().parse_args(ctx, spread)
