"""Kills, full disks, second jobs and changed models: nothing is lost, repeated or mixed."""

import random
import resource
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    TWELVE_DIGITS,
    assert_linear_outputs,
    calls,
    counting_script,
    is_alive,
    script,
    start,
    table,
    wait_until,
    write_spec,
)

from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger

JOURNAL = Path("study/journal/main.jsonl")


def recorded():
    return dict(Ledger.of(Study.open(Path("study"))).table())


def test_kills_at_random_moments_repeat_only_the_runs_in_flight(cli):
    command = [
        "sh",
        "-c",
        'echo "$1" >> "$2"; sleep 0.004; echo "$0"',
        "{{a}}",
        "{{run}}",
        "{{spec_dir}}/calls.txt",
    ]
    cli("design", write_spec(runs=600, model={"command": command}), "-o", "study")
    moments, kills = random.Random(0), 25
    for kill in range(kills):
        before, called = recorded(), len(calls())
        process = start("run", "study", "-j", "2")
        if kill % 5:  # the others strike while it starts up
            wait_until(lambda called=called: len(calls()) > called + 2)
        time.sleep(moments.uniform(0, 0.03 if kill % 5 else 0.5))
        process.kill()
        process.communicate()
        assert before.items() <= recorded().items()
        assert not before.keys() & set(calls()[called:])
    cli("run", "study")
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"], table("study/design.csv")["a"], TWELVE_DIGITS
    )
    assert 600 < len(calls()) <= 600 + 2 * kills


def test_a_program_left_over_from_a_kill_is_ended_before_its_run_is_repeated(cli):
    hangs_once = (
        "if not os.path.exists(HERE + '/pid'):\n"
        "  open(HERE + '/pid', 'w').write(str(os.getpid())); time.sleep(600)\nprint(a + 2 * b)"
    )
    cli("design", write_spec(runs=8, model={"command": script(hangs_once)}), "-o", "study")
    process = start("run", "study", "-j", "1")
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text())
    assert "already running" in cli("run", "study", code=1).stderr
    assert "already running" in cli("extend", "study", "--runs", 100, code=1).stderr
    assert "running in this study now" in cli("status", "study").stdout
    process.kill()
    process.wait()
    assert is_alive(orphan := int(Path("pid").read_text()))
    cli("run", "study")
    assert not is_alive(orphan)
    assert_linear_outputs()


@pytest.mark.parametrize(
    "damage",
    [
        lambda tail: tail[:-9],
        lambda tail: b"\0" * len(tail),
        lambda tail: tail.replace(b'"y":', b'"y":1'),
    ],
    ids=["torn", "zeroed", "altered"],
)
def test_a_damaged_journal_line_costs_that_run_alone(cli, damage):
    cli("analyze", write_spec(runs=10, model={"command": counting_script()}), "-o", "study")
    *whole, last = JOURNAL.read_bytes().splitlines(keepends=True)
    JOURNAL.write_bytes(b"".join(whole) + damage(last))
    cli("run", "study")
    assert len(calls()) == 11
    assert_linear_outputs()


def test_a_journal_that_cannot_grow_stops_the_job_and_loses_nothing(cli):
    def cap_file_sizes():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    cli("design", write_spec(runs=40, model={"command": counting_script()}), "-o", "study")
    process = start("run", "study", "-j", "2", preexec_fn=cap_file_sizes)
    errors = process.communicate()[1]
    assert process.returncode == 1
    assert "free some disk space" in errors
    assert 5 < len(recorded()) < 40
    cli("run", "study")
    assert len(calls()) <= 42
    assert_linear_outputs()


def half_run(cli, **more):
    Path("in.txt").write_text("{{a}}")
    Path("data").write_text("1")
    model = {"command": counting_script(), "templates": {"in": "in.txt"}, "copy": ["data"], **more}
    cli("design", write_spec(runs=8, constants={"c": 1}, model=model), "-o", "study")
    cli("run", "study", "--shard", "1/2")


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
    assert len(calls()) == 4
    cli("run", "study", "--accept-changes")
    cli("run", "study")
    cli("estimate", "study")
    assert len(calls()) == 8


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


def test_an_extension_that_was_cut_short_leaves_the_study_whole(cli):
    cli("analyze", write_spec(runs=20, model={"command": counting_script()}), "-o", "study")
    manifest = Path("study/study.json").read_bytes()
    cli("extend", "study", "--runs", 40)
    Path("study/study.json").write_bytes(manifest)
    cli("estimate", "study")
    cli("extend", "study", "--runs", 30)
    cli("run", "study")
    assert sorted(calls()) == list(range(1, 31))
    assert_linear_outputs()
