"""What happens to a study when its program, or the way to read it, changes."""

import shutil
from pathlib import Path

import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    ran,
    write_spec,
)

from sobolrep.study.folder import Study


def half_run(cli, body="print(a + 2 * b)", **more):
    Path("in.txt").write_text("{{a}}")
    Path("data").write_text("1")
    command = counting_script(body)
    model = {"command": command, "templates": {"in": "in.txt"}, "copy": ["data"], **more}
    cli("design", write_spec(runs=8, constants={"c": 1}, model=model), "-o", "study")
    cli("run", "study", "--shard", "1/2")


def status(cli):
    return " ".join(cli("status", "study").stdout.split())


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("spec.yaml", "-SE", "-S", "the command"),
        ("spec.yaml", "c: 1", "c: 2", "a constant"),
        ("in.txt", "a", "b", "the template of in"),
        ("data", "1", "2", "a copied file"),
        ("model.py", "2 * b", "b * 2", "the program model.py"),
    ],
)
def test_a_changed_model_is_refused_until_it_is_accepted(cli, file, old, new, named):
    half_run(cli)
    Path(file).write_text(Path(file).read_text().replace(old, new))
    assert named in cli("run", "study", code=2).stderr
    assert named in cli("analyze", "spec.yaml", "-o", "study", code=2).stderr
    assert f"recorded runs: {named}. Next: undo the change" in status(cli)
    assert len(calls()) == 4
    cli("run", "study", "--accept-changes")
    cli("run", "study")
    cli("estimate", "study")
    assert len(calls()) == 8


def test_status_tells_of_a_change_that_repeated_runs_must_judge(cli):
    Path("helper.py").write_text("w = 2")
    half_run(cli, "from helper import w; print(a + w * b)")
    assert status(cli).endswith("Next: sobolrep run study")
    Path("helper.py").write_text("w = 30")
    cli("run", "study", code=2)
    assert "helper.py. Next: sobolrep run study, which first repeats" in status(cli)


def test_status_needs_none_of_the_models_files(cli):
    half_run(cli)
    Path("in.txt").unlink()
    assert "4 done, 0 failed, 4 to run" in status(cli)


def test_a_longer_timeout_is_no_change_of_model(cli):
    half_run(cli, timeout=50)
    Path("spec.yaml").write_text(
        Path("spec.yaml").read_text().replace("timeout: 50", "timeout: 90")
    )
    cli("run", "study")
    assert Study.open(Path("study")).spec.model.timeout == 90


def test_a_study_and_its_spec_can_move_together(cli, tmp_path_factory):
    half_run(cli)
    moved = shutil.copytree(Path.cwd(), tmp_path_factory.mktemp("elsewhere") / "moved")
    Path("model.py").unlink()
    cli("run", moved / "study")
    assert_linear_outputs(moved / "study")


def test_outputs_that_were_not_kept_cannot_be_read_again(cli):
    half_run(cli, keep="failed")
    original = Path("spec.yaml").read_text()
    Path("spec.yaml").write_text(original + "outputs: {z: {regex: '(.+)'}}\n")
    assert "4 finished runs cannot be read again" in cli("run", "study", code=2).stderr
    Path("spec.yaml").write_text(original)
    cli("run", "study")
    assert len(calls()) == 8


def test_a_wrong_regex_stops_the_trial_and_a_mended_one_needs_no_runs(cli):
    model = {"command": counting_script("print('x =', a, '\\ny =', a + 2 * b)")}
    cli(
        "design",
        write_spec(runs=40, model=model, outputs={"y": {"regex": r"Y = (\S+)"}}),
        "-o",
        "study",
    )
    assert "no match of 'Y = " in cli("run", "study", "-j", 1, code=1).stderr
    assert len(calls()) == 8
    for regex, options in ((r"x = (\S+)", []), (r"y = (\S+)", ["--reread"])):
        write_spec(runs=40, model=model, outputs={"y": {"regex": regex}})
        cli("run", "study", *options)
    assert sorted(calls()) == list(range(1, 41))
    assert_linear_outputs()


@pytest.mark.slow
def test_results_that_were_read_the_old_way_are_pointed_out(cli):
    model = {"command": "echo {{a}} {{b}}"}
    ran(cli, runs=20, model=model, outputs={"y": {"regex": r"\S+$"}})
    assert "--reread" not in cli("estimate", "study").stderr
    write_spec(model=model, outputs={"y": {"regex": r"^\S+"}})
    for command in ("estimate", "report", "status"):
        assert "--reread" in cli(command, "study").stderr
