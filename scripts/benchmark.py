"""Run one of the benchmarks behind docs/benchmarks.md. `NAME --help` gives its options."""

import importlib
import sys

NAMES = (
    "accuracy",
    "calibration",
    "coverage",
    "designs",
    "directions",
    "drawn",
    "existing",
    "fits",
    "formulas",
    "irregular",
    "peers",
    "references",
    "runner",
    "screening",
    "speed",
    "stopping",
    "warm_start",
)
# Where a module is not named as its command is.
MODULES = {"drawn": "drawn.coverage", "peers": "peer_errors"}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NAMES:
        sys.exit(f"Usage: python scripts/benchmark.py {'|'.join(NAMES)} [options]")
    name = sys.argv.pop(1)
    importlib.import_module(f"benchmarks.{MODULES.get(name, name)}").main()
