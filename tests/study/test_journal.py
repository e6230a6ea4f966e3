"""The journal keeps every finished run, whatever happens to the job."""

import resource
import signal
from pathlib import Path

import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    recorded,
    start,
    write_spec,
)

JOURNAL = Path("study/journal/main.jsonl")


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
