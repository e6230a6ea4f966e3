"""Run one of the benchmarks behind docs/benchmarks.md. `NAME --help` gives its options."""

import importlib
import sys

NAMES = (
    "accuracy",
    "calibration",
    "coverage",
    "designs",
    "doubts",
    "references",
    "runner",
    "speed",
    "stopping",
)

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NAMES:
        sys.exit(f"Usage: python scripts/benchmark.py {'|'.join(NAMES)} [options]")
    importlib.import_module(f"benchmarks.{sys.argv.pop(1)}").main()
