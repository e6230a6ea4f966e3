"""The commands' manners."""

import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import (
    CONFIGS,
    SOBOLREP,
    cube,
    needs,
    script,
    write_spec,
)


def imported_by(*arguments):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sobolrep", *arguments],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


def test_help_and_run_start_without_the_heavy_packages(cli):
    light = imported_by("--help")
    assert "click" in light
    assert not light & {"numpy", "scipy", "pandas"}
    cli("design", write_spec(runs=8, model={"command": "echo {{a}}"}), "-o", "study")
    assert not imported_by("run", "study") & {"scipy", "pandas", "distributed"}


# tests/simulators runs these.
ELSEWHERE = {"circuit", "epanet", "tranus"}
PROGRAMS = {"calculix": ["ccx"], "sumo": ["sumo", "netgenerate"]}


@pytest.mark.parametrize(
    "example", sorted({path.parent.name for path in CONFIGS.glob("*/spec.yaml")} - ELSEWHERE)
)
def test_every_example_passes_its_check(cli, example):
    needs(*PROGRAMS.get(example, ()))
    cli("init", example)
    assert "One run at nominal values" in cli("check", "spec.yaml").stdout


def test_init_overwrites_nothing(cli):
    Path("spec.yaml").write_text("mine")
    assert "would be overwritten" in cli("init", code=2).stderr
    assert [path.name for path in Path().iterdir()] == ["spec.yaml"]
    assert Path("spec.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("check nowhere.yaml", "no such file"),
        ("check .", "is a folder"),
        ("run .", "not a study folder"),
        ("run study", "no `model`"),
        ("run study --shard 0/2", "I from 1 to N"),
        ("analyze spec.yaml -o other", "no `model`"),
        ("design spec.yaml -o spec.yaml", "is a file"),
        ("design spec.yaml -o spec.yaml/study", "Check the path"),
        ("estimate", "either a STUDY"),
        ("estimate study --level 95", "between 0 and 1"),
        ("estimate study --outputs nowhere.csv", "no such file"),
        ("extend study", "--runs N"),
        ("calibrate spec.yaml -o other", "no `model`"),
        ("init ishigam", "did you mean 'ishigami'"),
    ],
)
def test_a_bad_call_exits_2_with_its_fix_on_stderr(cli, arguments, expected):
    cli("design", write_spec(), "-o", "study")
    result = cli(*arguments.split(), code=2)
    assert expected in result.stderr
    assert result.stdout == ""


def test_the_table_ends_with_conclusions(cli):
    shown = cli(
        "analyze",
        write_spec(runs=300, inputs=cube(4), model={"formula": "x1 + 6 * (x2 - 0.5) * (x3 - 0.5)"}),
        "-o",
        "study",
    ).stdout
    for sentence in (
        "share of the variance: x1 (25%)",
        "mainly through interactions: x2, x3",
        "under 1%: x4",
        "leave 75% of the variance unexplained",
        "no more runs are needed",
    ):
        assert sentence in shown
    assert (
        "sobolrep extend study --runs 600"
        in cli("estimate", "study", "--estimator", "pick-freeze").stdout
    )


def test_json_and_csv_hold_the_same_table(cli):
    text = cli(
        "analyze",
        write_spec(runs=100, order=2, model={"formula": "a * b"}),
        "-o",
        "study",
        "--format",
        "csv",
    ).stdout
    assert text == Path("study/indices.csv").read_text()
    indices = json.loads(cli("estimate", "study", "--format", "json").stdout)["indices"]
    assert [(row["kind"], row["factor"]) for row in indices] == [
        ("first", "a"),
        ("first", "b"),
        ("closed", "a:b"),
        ("interaction", "a:b"),
    ]
    assert [row["estimate"] for row in indices] == pytest.approx([3 / 7, 3 / 7, 1, 1 / 7])


def test_a_terminal_gets_a_progress_bar_with_time_left(cli):
    cli(
        "design",
        write_spec(runs=10, model={"command": script("time.sleep(0.15); print(a)")}),
        "-o",
        "study",
    )
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*SOBOLREP, "run", "study", "-j", "1"],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    )
    shown = b""
    while b"Next:" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait() == 0
    assert b"of 10 runs, " in shown
    assert b" left" in shown


def test_shell_completion(cli):
    assert "_SOBOLREP_COMPLETE" in cli("completion", "bash").stdout
    request = {
        "_SOBOLREP_COMPLETE": "bash_complete",
        "COMP_WORDS": "sobolrep init ish",
        "COMP_CWORD": "2",
    }
    assert subprocess.run(
        SOBOLREP, env=os.environ | request, capture_output=True, text=True
    ).stdout.split() == ["plain,ishigami"]
