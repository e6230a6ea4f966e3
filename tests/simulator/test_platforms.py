"""The logic for Windows, as far as it can run elsewhere."""

import os
import subprocess
from pathlib import Path

import pytest
from helpers import SOBOLREP, uniform, write_spec

from sobolrep.errors import InputError
from sobolrep.simulator import platforms
from sobolrep.spec import schema


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(platforms, "WINDOWS", True)
    monkeypatch.setattr(schema, "_ESCAPE", "")


def test_programs_are_kept_from_ctrl_c(windows):
    assert platforms.own_process_group() == {"creationflags": 0x200}  # CREATE_NEW_PROCESS_GROUP


def test_a_path_may_leave_out_its_extension(windows):
    Path("lcal.exe").touch(0o755)
    assert platforms.executable_at("./lcal") == "./lcal.exe"


@pytest.mark.parametrize("value", ["a&calc", "50%", 'say "x"'])
def test_a_batch_file_gets_no_argument_that_cmd_would_act_on(windows, value):
    platforms.check_arguments(["run.exe", value])
    platforms.check_arguments(["run.bat", "two words", "-1.5e-3"])
    with pytest.raises(InputError, match=r"cmd\.exe"):
        platforms.check_arguments(["RUN.BAT", value])


def test_nor_may_its_own_path_hold_such_signs_outside_quotes(windows):
    platforms.check_arguments([r"C:\R & D\run.bat"])
    with pytest.raises(InputError, match="Move it"):
        platforms.check_arguments([r"C:\R&D\run.bat"])


def test_backslashes_stay_single_in_any_quotes(windows):
    command = schema.Model(command=r"""C:\a\b 'C:\c d\e' "\\host\f g\" #1""").command
    assert command == (r"C:\a\b", r"C:\c d\e", "\\\\host\\f g\\", "#1")


def test_a_link_needs_no_privilege(monkeypatch):
    def refused(*_):
        error = OSError("A required privilege is not held by the client")
        error.winerror = 1314
        raise error

    monkeypatch.setattr(Path, "symlink_to", refused)
    Path("big").mkdir()
    Path("big/data").write_text("1")
    platforms.link(Path("big"), Path("folder"))
    platforms.link(Path("big/data"), Path("file"))
    assert Path("big/data").samefile("folder/data")
    assert Path("big/data").samefile("file")


@pytest.mark.slow
def test_a_redirected_table_is_utf_8_whatever_the_code_page():
    spec = write_spec(inputs={"β": uniform()}, model={"formula": "β"})
    result = subprocess.run(
        [*SOBOLREP, "analyze", spec, "-o", "study", "--format", "csv"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert "β" in result.stdout.decode()
