"""The journal keeps every finished run, whatever happens to the job."""

import resource
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    recorded,
    start,
    write_spec,
)

from sobolrep.simulator.runs import Row, RunResult
from sobolrep.study import journal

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
    lines = JOURNAL.read_bytes().splitlines(keepends=True)
    last = [line for line in lines if b'"outputs"' in line][-1]
    lines.remove(last)
    JOURNAL.write_bytes(b"".join(lines) + damage(last))
    cli("run", "study")
    assert len(calls()) == 11
    assert_linear_outputs()


@pytest.mark.slow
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


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(journal, "time", clock)
    return clock


def finished(run, seconds=0.001):
    return [RunResult(Row(run, {}), {"y": 1.5}, seconds=seconds)]


def test_a_new_journals_name_outlasts_a_power_cut(synced):
    with journal.Journal(JOURNAL, {}):
        assert (synced("study"), synced("study/journal")) == (["journal"], ["main.jsonl"])


def test_a_slow_run_is_synced_at_once(synced, clock):
    with journal.Journal(JOURNAL, {}) as opened:
        for run in (1, 2, 3):
            opened.record(finished(run, seconds=0.06))
            assert synced(JOURNAL) == JOURNAL.stat().st_size > 0


def test_quick_runs_are_synced_twice_a_second_and_at_the_end(synced, clock):
    with journal.Journal(JOURNAL, {}) as opened:
        safe = []
        for run in range(1, 7):
            opened.record(finished(run, seconds=0.04))
            safe.append(synced(JOURNAL) == JOURNAL.stat().st_size)
            clock.now += 0.3
        assert safe == [True, False] * 3
    assert synced(JOURNAL) == JOURNAL.stat().st_size


def test_only_the_last_three_seconds_are_taken_back(clock):
    with journal.Journal(JOURNAL, {"study": "s"}) as opened:
        for run, pause in ((1, 5), (2, 0.2), (3, 2.8), (4, 0.1)):
            opened.record(finished(run))
            clock.now += pause
        assert sorted(result.row.run for result in opened.take_back()) == [3, 4]
        opened.record(finished(5))
    assert [entry["run"] for _, entry in journal.entries(JOURNAL) if "run" in entry] == [1, 2, 5]


def test_taking_back_every_run_loses_no_header(clock):
    with journal.Journal(JOURNAL, {"study": "s"}) as opened:
        for run in (1, 2):
            opened.take_back()
            opened.record(finished(run))
    header, entry = (entry for _, entry in journal.entries(JOURNAL))
    assert (header, entry["run"]) == ({"header": {"study": "s"}}, 2)
