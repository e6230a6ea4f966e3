"""No command overwrites or deletes a file that it did not write."""

import os
from pathlib import Path

import pytest
from helpers import counting_script, write_spec

FORMULA = {"formula": "a + 2 * b"}


def mine(name):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("mine")


def copies_of_mine():
    return sum(path.is_file() and path.read_bytes() == b"mine" for path in Path().rglob("*"))


@pytest.mark.parametrize(
    "name",
    ["design.csv", "runs/0/1/x", "blocks/0001.npz", "journal/main.jsonl", "locks/all.lock"],
)
def test_a_new_study_is_refused_a_folder_that_holds_its_names(cli, name):
    Path("study/blocks").mkdir(parents=True)
    mine(f"study/{name}")
    spec = write_spec(model=FORMULA)
    assert "would be overwritten" in cli("analyze", spec, "-o", "study", code=2).stderr
    assert Path("study", name).read_text() == "mine"


def test_a_study_whose_making_was_cut_short_is_made_again(cli):
    cli("design", write_spec(), "-o", "study")
    Path("study/study.json").unlink()
    assert "Designed" in cli("design", "spec.yaml", "-o", "study").stderr


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("outputs.csv", "run study"),
        ("indices.csv", "estimate study"),
        ("history.csv", "estimate study"),
        ("collected.csv", "estimate study --outputs study/outputs.csv"),
        ("figures/2-y-indices.svg", "report study --figures svg"),
        ("calibration/best/notes.txt", "calibrate spec.yaml -o study"),
    ],
)
def test_a_file_in_the_way_is_kept_each_time_and_our_own_is_replaced(cli, name, command):
    spec = write_spec(model=FORMULA, calibrate={"minimize": "y", "max_runs": 3})
    cli("analyze", spec, "-o", "study")
    for count in (1, 2):
        mine(f"study/{name}")
        assert "is kept as" in cli(*command.split()).stderr
        assert copies_of_mine() == count
    assert "is kept as" not in cli(*command.split()).stderr


def test_an_extension_keeps_a_file_of_its_name(cli):
    cli("design", write_spec(), "-o", "study")
    mine("study/design-2.csv")
    cli("extend", "study", "--runs", 40)
    assert copies_of_mine() == 1


def test_a_report_is_refused_a_file_that_is_no_report(cli):
    cli("analyze", write_spec(model=FORMULA), "-o", "study")
    assert "is no report" in cli("report", "study", "-o", "spec.yaml", code=2).stderr


@pytest.mark.slow
def test_notes_in_a_failed_runs_folder_outlast_a_retry(cli):
    command = counting_script("assert sys.argv[3] != '3' or os.path.exists(HERE + '/ok'); print(a)")
    cli("analyze", write_spec(runs=40, model={"command": command}), "-o", "study")
    mine("study/runs/0/3/notes.txt")
    Path("ok").touch()
    cli("run", "study", "--retry-failed")
    assert copies_of_mine() == 1


def test_a_table_that_excel_holds_open_stops_nothing(cli, monkeypatch):
    def as_on_windows(self, target):
        if target.name in ("outputs.csv", "indices.csv"):
            raise PermissionError(13, "Access is denied")
        os.rename(self, target)  # noqa: PTH104

    monkeypatch.setattr(Path, "replace", as_on_windows)
    result = cli("analyze", write_spec(runs=100, model=FORMULA), "-o", "study")
    assert "outputs.csv is open in another program" in result.stderr
    assert "b (80%)" in result.stdout


def test_collected_results_outlast_a_shorter_table(cli):
    cli("design", write_spec(runs=40), "-o", "study")
    for runs, options, code in ((40, [], 0), (20, [], 2), (20, ["--provisional"], 0)):
        Path("y.csv").write_text("run,y\n" + "".join(f"{k},{k}\n" for k in range(1, runs + 1)))
        cli(
            "estimate",
            "study",
            "--outputs",
            "y.csv",
            "--estimator",
            "pick-freeze",
            *options,
            code=code,
        )
        assert max(len(p.read_text().split()) for p in Path("study").glob("collected*")) == 41
