import os
import stat
from pathlib import Path

import pytest
from click.testing import CliRunner
from helpers import table, write_spec
from hypothesis import HealthCheck, settings

from sobolrep.cli import main

# Each core has a worker of pytest already, and other processes would not see a test's stand-ins.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli():
    """Call the command line in this process, and require an exit code. A traceback always fails."""

    def call(*arguments, code=0):
        result = CliRunner().invoke(
            main, list(map(str, arguments)), catch_exceptions=False, prog_name="sobolrep"
        )
        assert result.exit_code in (code if isinstance(code, tuple) else [code]), result.output
        return result

    return call


@pytest.fixture
def runs(cli):
    """A designed study's rows, with y = a + 2 b."""
    cli("design", write_spec(runs=200), "-o", "study")
    return table("study/design.csv").eval("y = a + 2 * b")


@pytest.fixture
def synced(monkeypatch):
    """What a power cut would leave: a file's size, or a folder's names, when last synced."""
    states, fsync = {}, os.fsync

    def noting(descriptor):
        status = os.fstat(descriptor)
        is_folder = stat.S_ISDIR(status.st_mode)
        states[status.st_ino] = sorted(os.listdir(descriptor)) if is_folder else status.st_size  # noqa: PTH208
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    return lambda path: states.get(Path(path).stat().st_ino)
