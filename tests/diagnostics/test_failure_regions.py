"""Where in the inputs the failed runs lie."""

from pathlib import Path

from helpers import (
    failing_above,
    write_spec,
)


def test_status_tells_where_failures_lie(cli):
    cli("analyze", failing_above(0.9), "-o", "study", code=1)
    lines = [
        line for line in cli("status", "study").stdout.splitlines() if "Failures go with" in line
    ]
    assert len(lines) == 1
    assert "c >= 0.9" in lines[0]
    assert "40 of 40 runs failed there" in lines[0]


def test_random_failures_are_tied_to_no_input(cli):
    cli("design", write_spec(runs=400), "-o", "study")
    Path("study/outputs.csv").write_text(
        "run,y\n" + "".join(f"{run},{'NA' if run % 13 == 0 else run}\n" for run in range(1, 401))
    )
    assert "cannot be tied to any one input" in cli("status", "study").stdout
