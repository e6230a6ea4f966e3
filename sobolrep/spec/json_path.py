"""Paths into JSON, such as `results.flows[*].peak`."""

import re

from sobolrep.errors import InputError

_STEP = re.compile(r"""\.?([^.\[\]]+)|\[(-?[0-9]{1,9}|\*)\]|\[["']([^"']*)["']\]""")

EVERY = slice(None)
Step = str | int | slice


def parse_json_path(text: str) -> list[Step]:
    steps: list[Step] = []
    rest = text.strip().removeprefix("$")
    while rest:
        match = _STEP.match(rest)
        if match is None:
            raise InputError(
                f"cannot be read at '{rest[:20]}'; write it like results.flows[0].peak"
            )
        key, index, quoted = match.groups()
        if "*" in (key, index):
            steps.append(EVERY)
        else:
            steps.append(int(index) if index else key or quoted)
        rest = rest[match.end() :]
    return steps
