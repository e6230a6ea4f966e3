"""Regenerate the figures and tables of the papers behind sobolrep, and check what they claim."""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

from reproduction import (
    bounds,
    bounds_defaults,
    chain_samplings,
    grouped,
    nested_designs,
    page,
    recursive,
    sequences,
    simplex,
    tang,
    thesis,
)
from reproduction.differences import KNOWN, with_known_differences
from reproduction.items import Effort, Item, Result
from threadpoolctl import threadpool_limits

ITEMS: list[Item] = [
    *simplex.ITEMS,
    *grouped.ITEMS,
    *chain_samplings.ITEMS,
    *nested_designs.ITEMS,
    *recursive.ITEMS,
    *sequences.ITEMS,
    *bounds.ITEMS,
    *bounds_defaults.ITEMS,
    *tang.ITEMS,
    *thesis.ITEMS,
]


def reproduced(item: Item, effort: Effort) -> Result:
    started = time.process_time()
    with threadpool_limits(1):  # the matrices are small
        result = item.make(effort)
    checks = with_known_differences(result.checks, KNOWN.get(item.name, {}))
    print(f"{item.name}: {page.tally(checks)} ({time.process_time() - started:.0f} s)")
    for check in checks:
        if check.verdict in ("FAILS", "differs"):
            print(
                f"  {check.verdict}: {check.what}: "
                f"published {check.published}, ours {check.ours} ({check.tolerance})"
            )
    sys.stdout.flush()
    return replace(result, checks=checks)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"Names: {', '.join(item.name for item in ITEMS)}."
    )
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="an item, or the start of several; default: all"
    )
    parser.add_argument("--quick", action="store_true", help="use fewer repetitions")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR")
    arguments = parser.parse_args()
    for name in arguments.names:
        if not any(item.name.startswith(name) for item in ITEMS):
            parser.error(f"there is no item '{name}'; --help lists them")
    arguments.output.mkdir(parents=True, exist_ok=True)
    results = []
    for item in ITEMS:
        if item.name.startswith(tuple(arguments.names) or ""):
            result = reproduced(item, Effort(arguments.quick))
            page.save(item, result, arguments.output)
            results.append((item, result))
    checks = [check for _, result in results for check in result.checks]
    print(f"all: {page.tally(checks)}")
    print(page.write_index(results, arguments.output, quick=arguments.quick))
    return not all(check.holds for check in checks)


if __name__ == "__main__":
    sys.exit(main())
