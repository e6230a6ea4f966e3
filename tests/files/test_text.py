"""A replaced file is the old one or the new one, whatever happens."""

import subprocess
import sys
from pathlib import Path

import pytest

from sobolrep.files.text import replacing


def test_a_replaced_file_and_its_name_outlast_a_power_cut(synced):
    path = Path("folder/table.csv")
    path.parent.mkdir()
    with replacing(path) as file:
        file.write("seven b")
    assert synced(path) == 7
    assert synced(path.parent) == ["table.csv"]  # so after the swap, and not before


def test_a_failed_write_leaves_the_old_file_and_no_draft():
    Path("table.csv").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(Path("table.csv")) as file:
        file.write("new")
        raise OSError("full")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"table.csv": "old"}


def test_the_draft_of_a_killed_job_is_cleared_by_the_next_and_a_live_one_is_not():
    def job(ending):
        code = "import os, pathlib\nfrom sobolrep.files.text import replacing\n"
        code += f"with replacing(pathlib.Path('table.csv')): {ending}"
        subprocess.run([sys.executable, "-c", code], check=True)

    Path(".notes.tmp").touch()
    with replacing(Path("live.csv")):
        job("os._exit(0)")
        assert len(list(Path().glob(".table.csv.*.tmp"))) == 1
        job("pass")
    assert sorted(path.name for path in Path().iterdir()) == [".notes.tmp", "live.csv", "table.csv"]
