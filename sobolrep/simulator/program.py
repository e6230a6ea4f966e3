"""Call an external program for some rows, and read what it gave."""

import contextlib
import os
import subprocess
import tempfile
import time
import zlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from sobolrep.errors import RunFailed
from sobolrep.files import logs
from sobolrep.simulator import batch, dakota, endings, platforms, run_folder, tidying
from sobolrep.simulator.disk import Disk, DiskFull
from sobolrep.simulator.endings import CutShort
from sobolrep.simulator.processes import (
    MARK,
    STDERR,
    STDOUT,
    Interrupted,
    Processes,
    end_groups,
    end_survivors,
)
from sobolrep.simulator.reading import Results, check_patterns, read_results, responses
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Failure, Row, RunResult

_RUNS_PER_FOLDER = 1000
_MOST_CUT_SHORT = 3  # attempts in turn, before the row itself is blamed
_LOG_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND


class Program:
    """Safe to call from several threads. Each call has a folder of its own below `root`."""

    def __init__(self, recipe: Recipe, root: Path) -> None:
        self.recipe, self.root = recipe, root
        self.disk = Disk(root)
        self.processes = Processes(self.disk.look)
        self._seen_clean_log = self._kills_by_habit = False
        self._environment: dict[Any, Any] = dict(
            os.environb if os.supports_bytes_environ else os.environ
        )
        self._located: dict[str, str] = {}

    def call(self, rows: list[Row]) -> list[RunResult]:
        run_results: dict[int, RunResult] = {}
        for _ in range(1 + self.recipe.model.retries):
            if len(run_results) == len(rows):  # the last attempt gave nothing to keep
                tidying.empty(self.root / run_results[rows[0].run].folder)
            run_results |= {run_result.row.run: run_result for run_result in self._attempt(rows)}
            rows = [run_result.row for run_result in run_results.values() if run_result.failure]
            if not rows:
                break
        return list(run_results.values())

    def tidy(self, run_results: list[RunResult]) -> None:
        """Only after the results are recorded. A leftover file is no reason to stop."""
        kept = {run_result.folder for run_result in run_results if run_result.failure}
        for name in {run_result.folder for run_result in run_results} - kept:
            seconds = sum(each.seconds for each in run_results if each.folder == name)
            with contextlib.suppress(OSError):
                tidying.tidy(self.recipe, self.root / name, seconds)

    def read(
        self, rows: list[Row], name: str, seconds: float = 0, absent: Collection[str] | None = None
    ) -> list[RunResult]:
        """The results in a folder whose commands have all run. `absent` is for a tidied one."""
        folder, unwritten = self.root / name, tuple[str, ...]()
        results: list[Results | RunFailed]
        try:
            values = self.recipe.values(rows[0])
            unwritten = check_patterns(self.recipe, folder, values, finished=True, absent=absent)
            results = read_results(self.recipe, folder, rows)
        except RunFailed as failure:
            results = [failure] * len(rows)
        return [
            RunResult(row, None, _failure(result, folder, finished=True), seconds / len(rows), name)
            if isinstance(result, RunFailed)
            else RunResult(
                row, result.values, None, seconds / len(rows), name, unwritten, result.extents
            )
            for row, result in zip(rows, results, strict=True)
        ]

    def _attempt(self, rows: list[Row], cut_short: int = 0) -> list[RunResult]:
        """Raises Interrupted or DiskFull for a run that is neither a success nor a failure."""
        first, started = rows[0].run, time.monotonic()
        name = f"{first // _RUNS_PER_FOLDER}/{first}"
        if self.recipe.model.batch:
            name += f"-batch-{zlib.crc32(repr([row.run for row in rows]).encode()):08x}"
        name = run_folder.make_unused(self.root, name)
        folder = self.root / name
        try:
            with self.disk.guarding_run():
                error = self._run(rows, folder, last_try=cut_short + 1 == _MOST_CUT_SHORT)
            seconds = time.monotonic() - started
            if error is None:
                run_results = self.read(rows, name, seconds)
            else:
                failure = _failure(error, folder, finished=False)
                run_results = [
                    RunResult(row, None, failure, seconds / len(rows), name) for row in rows
                ]
            if any(run_result.failure for run_result in run_results):
                self.disk.probe()
        except (Interrupted, DiskFull, OSError):
            tidying.empty(folder)
            raise
        if isinstance(error, CutShort) and cut_short + 1 < _MOST_CUT_SHORT:
            tidying.empty(folder)
            return self._attempt(rows, cut_short + 1)
        return run_results

    def _run(self, rows: list[Row], folder: Path, *, last_try: bool) -> RunFailed | None:
        values = self.recipe.values(rows[0])
        try:
            run_folder.prepare(self.recipe, folder, values)
            self._write_inputs(rows, folder)
            self._run_commands(folder, values)
        except RunFailed as error:
            self._check_space(_log(folder))
            return error
        errors = logs.tail(folder / STDERR) if (folder / STDERR).stat().st_size else ""
        self._check_space(errors)
        try:
            endings.check_log(errors)
            self._seen_clean_log = True
        except CutShort as error:
            # A script that kills a helper of its own says the same in every run.
            self._kills_by_habit |= last_try and not self._seen_clean_log
            return None if self._kills_by_habit else error
        return None

    def _check_space(self, log: str) -> None:
        """The program may write elsewhere than in its folder."""
        if found := endings.NO_SPACE.search(log):
            raise DiskFull("the simulator's files", f"it said '{found[0]}'")

    def _write_inputs(self, rows: list[Row], folder: Path) -> None:
        model = self.recipe.model
        if model.batch or model.dakota:
            rows = list(map(self.recipe.substitution.in_table, rows))
        if model.batch:
            run_folder.write_inside(folder, model.batch.inputs, batch.inputs_table(rows))
        elif model.dakota:
            content = dakota.parameters_file(rows[0].run, rows[0].values, responses(self.recipe))
            run_folder.write_inside(folder, dakota.PARAMETERS, content)

    def _run_commands(self, folder: Path, values: Mapping[str, str]) -> None:
        recipe, model, place = self.recipe, self.recipe.model, str(folder)
        deadline = time.monotonic() + model.timeout if model.timeout else None
        own = {MARK: place} | {name: text.render(values) for name, text in recipe.env.items()}
        encode: Any = os.fsencode if os.supports_bytes_environ else str
        environment = self._environment | {encode(k): encode(v) for k, v in own.items()}
        groups: list[int] = []
        with contextlib.ExitStack() as stack:
            stack.callback(end_groups, groups)
            out, err = (
                os.open(f"{place}{os.sep}{log}", _LOG_FLAGS, 0o666) for log in (STDOUT, STDERR)
            )
            stack.callback(os.close, out)
            stack.callback(os.close, err)
            for position, command in enumerate(recipe.commands):
                if position:
                    check_patterns(recipe, folder, values, finished=False)
                program, *arguments = (argument.render(values) for argument in command)
                if model.dakota:
                    arguments += [dakota.PARAMETERS, dakota.RESULTS]
                line = [self._locate(program, place), *arguments]
                platforms.check_arguments(line)
                with self._stdin(values) as stdin:
                    try:
                        code = self.processes.call(
                            line, place, (stdin, out, err), environment, deadline, groups
                        )
                    except OSError as error:
                        if error.filename != line[0]:
                            raise
                        fix = "a script needs a `#!` line, or its interpreter before it"
                        raise RunFailed(
                            "program cannot start", f"{program}: {error.strerror}; {fix}"
                        ) from None
                if code is None:
                    end_survivors([place])
                    late = f"{Path(program).name} was still running after {model.timeout:g} s"
                    raise RunFailed("timeout", late)
                if code or model.exit_codes != (0,):
                    endings.check_exit(code, Path(program).name, model.exit_codes)

    @contextlib.contextmanager
    def _stdin(self, values: Mapping[str, str]) -> Iterator[IO[bytes] | int]:
        if self.recipe.stdin is None:
            yield subprocess.DEVNULL
            return
        # A file, because a pipe would block on a program that never reads it.
        with tempfile.TemporaryFile() as file:
            file.write(self.recipe.stdin.render_bytes(values))
            file.seek(0)
            yield file

    def _locate(self, program: str, folder: str) -> str:
        path = self._located.get(program) or self.recipe.locate(program, folder)
        if path is None:
            fix = "put it on the PATH, or give its path and make it executable"
            raise RunFailed("program not found", f"there is no program '{program}'; {fix}")
        if not path.startswith(folder):
            self._located[program] = path
        return path


def _log(folder: Path) -> str:
    return "\n".join(filter(None, (logs.tail(folder / name) for name in (STDOUT, STDERR))))


def _failure(error: RunFailed, folder: Path, *, finished: bool) -> Failure:
    return Failure(error.cause, error.detail, finished, _log(folder))
