"""A study of each released format must open whole. Never regenerate a fixture; add a new one."""

import json
import shutil
from pathlib import Path

from helpers import FIXTURES, assert_exact, calls, needs, printed, table

from sobolrep.study.folder import FORMAT


def test_each_format_has_a_fixture():
    assert len(list(FIXTURES.glob("study-format-*"))) == FORMAT


def test_format_1_opens_whole_and_grows(cli):
    """y = x + z + (soil is sand), for x <= z. Run 7 failed, and `calibrate` has been run."""
    shutil.copytree(FIXTURES / "study-format-1", ".", dirs_exist_ok=True)
    design, outputs = table("study/design.csv"), table("study/outputs.csv")
    assert "119 done, 1 failed, 0 to run" in cli("status", "study").stdout
    truth = [2 / 5, 3 / 5]  # variances 1/6 and 1/4
    for kind in ("first", "total"):
        assert_exact(printed(cli("estimate", "study", "--format", "csv")), truth, kind)
    assert (
        json.loads(cli("calibrate", "spec.yaml", "-o", "study", "--format", "json").stdout)["runs"]
        == 6
    )
    cli("report", "study")
    assert not calls()
    cli("extend", "study", "--runs", 160)
    cli("run", "study", code=1)
    assert sorted(calls()) == list(range(121, 161))
    assert table("study/design.csv")[:120].equals(design)
    assert table("study/outputs.csv")[:120].equals(outputs)


def test_format_2_opens_whole_and_grows(cli):
    """y = a + 2 b + noise, with variances 1/12, 4/12 and 1/12. flow = a t, on uneven steps.

    Each row has two seeds. Run 7 failed, and run 10 wrote no series.
    """
    shutil.copytree(FIXTURES / "study-format-2", ".", dirs_exist_ok=True)
    design, outputs = table("study/design.csv"), table("study/outputs.csv")
    status = cli("status", "study").stdout
    assert "119 done, 1 failed, 0 to run" in status
    assert "1 run: no flow" in status
    indices = printed(cli("estimate", "study", "--format", "csv"))
    assert_exact(indices, [1, 0], output="flow[time=2]")
    rows = indices[indices["output"] == "y"]
    assert list(rows["kind"]) == ["first", "first", "noise"]
    assert (abs(rows["estimate"] - [1 / 6, 4 / 6, 1 / 6]) < rows["high"] - rows["low"]).all()
    assert not calls()
    cli("extend", "study", "--runs", 160)
    cli("run", "study", code=1)
    assert sorted(calls()) == list(range(121, 161))
    assert table("study/design.csv")[:120].equals(design)
    assert table("study/outputs.csv")[:120].equals(outputs)


def test_format_3_opens_whole_and_grows(cli):
    """y = a + w b, with w = 2 in a file, and totals asked for in `estimate`.

    The file was rewritten harmlessly after run 5. After run 53 it held 3, so that is set aside.
    """
    needs("sh", "awk")
    shutil.copytree(FIXTURES / "study-format-3", ".", dirs_exist_ok=True)
    assert "52 done, 0 failed, 8 to run" in cli("status", "study").stdout
    cli("run", "study")
    assert sorted(calls())[-8:] == list(range(53, 61))
    assert len(calls()) <= 8 + 3  # another `sh` is a suspicion
    assert_exact(printed(cli("estimate", "study", "--format", "csv")), [1 / 5, 4 / 5], "total")


def test_a_newer_or_damaged_study_is_refused_clearly(cli):
    shutil.copytree(FIXTURES / "study-format-1", ".", dirs_exist_ok=True)
    Path("study/blocks/0001.npz").write_bytes(b"PK")
    assert "0001.npz is missing or damaged" in cli("estimate", "study", code=2).stderr
    Path("study/study.json").write_text(json.dumps({"format": FORMAT + 1}))
    assert "Upgrade sobolrep" in cli("status", "study", code=2).stderr
    Path("study/study.json").write_text("{")
    assert "is damaged" in cli("status", "study", code=2).stderr
