"""One study, run in shards."""

import shutil
from pathlib import Path

import pytest
from helpers import (
    LINEAR,
    assert_exact,
    assert_linear_outputs,
    calls,
    counting_script,
    printed,
    start,
    write_spec,
)

SLOW = "time.sleep(0.1); print(a + 2 * b)"


def test_shards_on_machines_that_share_nothing(cli):
    cli("design", write_spec(runs=60, model={"command": counting_script()}), "-o", "study")
    for number in (1, 2, 3):
        cli("run", shutil.copytree("study", f"machine{number}"), "--shard", f"{number}/3")
    assert sorted(calls()) == list(range(1, 61))
    from_tables = cli(
        "estimate", "study", "--outputs", *Path().glob("machine*/outputs-*.csv"), "--format", "csv"
    )
    for number in (1, 2, 3):
        shutil.copytree(f"machine{number}/journal", "study/journal", dirs_exist_ok=True)
    assert cli("estimate", "study", "--format", "csv").stdout == from_tables.stdout
    assert_exact(printed(from_tables), LINEAR)


@pytest.mark.slow
def test_shards_run_side_by_side_in_one_folder(cli):
    cli("design", write_spec(runs=20, model={"command": counting_script(SLOW)}), "-o", "study")
    shards = [start("run", "study", "--shard", f"{number}/2", "-j", "1") for number in (1, 2)]
    assert [shard.wait() for shard in shards] == [0, 0]
    cli("run", "study")
    assert len(calls()) <= 20 + 3  # one may take the other's new log for a change
    assert_linear_outputs()


def test_the_journal_of_another_study_is_refused(cli):
    for folder in ("study", "other"):
        cli("analyze", write_spec(model={"formula": "a + b"}), "-o", folder)
    shutil.copy("other/journal/main.jsonl", "study/journal/shard-1-of-2.jsonl")
    assert "another study" in cli("estimate", "study", code=2).stderr
