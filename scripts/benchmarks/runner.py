"""What `sobolrep run` adds to a trivial program, beside xargs and GNU parallel, on two workers."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.markdown import print_table

SOBOLREP = [sys.executable, "-m", "sobolrep"]
SPEC = """
inputs: {x: {distribution: uniform, low: 0, high: 1}, z: {distribution: uniform, low: 0, high: 1}}
design: {runs: %d, seed: 1}
model: {command: '/bin/echo {{x}}', timeout: 60}
"""


def measured(command: list[str], folder: Path, stdin: Path | None = None) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    started = time.perf_counter()
    with Path(stdin or os.devnull).open("rb") as source:
        process = subprocess.Popen(
            command, cwd=folder, stdin=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def ours(runs: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "spec.yaml").write_text(SPEC % runs)
        measured([*SOBOLREP, "design", "spec.yaml", "-o", "study"], Path(name))
        return measured([*SOBOLREP, "run", "study", "-j", "2"], Path(name))


def peer(command: list[str], runs: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        values = Path(name) / "values"
        values.write_text("".join(f"{run / runs}\n" for run in range(runs)))
        return measured(command, Path(name), values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument(
        "--many", type=int, default=200_000, help="a second size, to show that the cost stays flat"
    )
    arguments = parser.parse_args()
    runs = arguments.runs
    results = {
        ("xargs -P2 -n1", runs): peer(["xargs", "-P2", "-n1", "/bin/echo"], runs),
        ("sobolrep run -j 2", runs): ours(runs),
    }
    if shutil.which("parallel"):
        results["GNU parallel -j2", runs] = peer(["parallel", "-j2", "/bin/echo"], runs)
    results["sobolrep run -j 2", arguments.many] = ours(arguments.many)
    baseline = results["xargs -P2 -n1", runs][0] / runs
    print_table(
        "Runs of /bin/echo",
        ["driver", "runs", "seconds", "time per run over xargs'", "peak MB"],
        (
            [name, f"{count:,}", seconds, seconds / count / baseline, memory]
            for (name, count), (seconds, memory) in results.items()
        ),
    )
