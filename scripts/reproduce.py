"""Regenerate the figures and tables of the papers behind sobolrep, and check what they claim."""

import argparse
import sys
import time
from pathlib import Path

from reproduction import (
    bounds,
    grouped,
    nested_designs,
    page,
    recursive,
    sequences,
    simplex,
    thesis,
)
from reproduction.items import Effort, Item

ITEMS: list[Item] = [
    *simplex.ITEMS,
    *grouped.ITEMS,
    *nested_designs.ITEMS,
    *recursive.ITEMS,
    *sequences.ITEMS,
    *bounds.ITEMS,
    *thesis.ITEMS,
]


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
            started = time.monotonic()
            result = item.make(Effort(arguments.quick))
            page.save(item, result, arguments.output)
            results.append((item, result))
            print(
                f"{item.name}: {page.tally(result.checks)} ({time.monotonic() - started:.0f} s)",
                flush=True,
            )
            for check in filter(lambda check: not check.holds, result.checks):
                print(
                    f"  {check.verdict}: {check.what}: "
                    f"published {check.published}, ours {check.ours}"
                )
    print(page.write_index(results, arguments.output, quick=arguments.quick))
    return any(check.fails for _, result in results for check in result.checks)


if __name__ == "__main__":
    sys.exit(main())
