"""Searching logs of any size."""

import re
import time
from pathlib import Path

import psutil
import pytest
from helpers import (
    assert_linear_outputs,
    script,
    start,
    write_spec,
)

from sobolrep.files import logs


def test_matches_are_found_across_the_chunks_of_a_large_log(monkeypatch):
    monkeypatch.setattr(logs, "_CHUNK", 300)
    monkeypatch.setattr(logs, "_OVERLAP", 40)
    text = "".join(f"y = {i**3}\n{'.' * (i % 50)} y = 0\n" for i in range(500))
    Path("log").write_text(text)
    assert [m[1] for m in logs.matches(Path("log"), r"^y = (\d+)$")] == re.findall(
        r"(?m)^y = (\d+)$", text
    )


@pytest.mark.slow
def test_a_flood_of_output_does_not_fill_memory(cli):
    command = script(
        "if sys.argv[3] == '1':\n  for _ in range(600): print('x' * 2**20)\n"
        "print('y =', a + 2 * b)",
        arguments=("{{a}}", "{{b}}", "{{run}}"),
    )
    cli(
        "design",
        write_spec(
            runs=8,
            model={"command": command, "fail_if": ["ERROR"]},
            outputs={"y": {"regex": r"y = (\S+)"}},
        ),
        "-o",
        "study",
    )
    process = psutil.Process(start("run", "study").pid)
    peak = 0
    while process.status() != psutil.STATUS_ZOMBIE:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    assert_linear_outputs()
    assert 0 < peak < 200 * 2**20
