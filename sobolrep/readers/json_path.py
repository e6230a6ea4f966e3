"""`json`: a path into a JSON file, such as `results.flows[*].peak`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.files.places import parse_place
from sobolrep.files.text import decode, read_bytes
from sobolrep.readers.reader import GAP, Cell, Reader, Reading, cell_of, limited
from sobolrep.spec.schema import Output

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


def _read(output: Output, path: Path) -> Reading:
    try:
        data = json.loads(
            decode(read_bytes(path, limits.RESULT_FILE_BYTES)), object_pairs_hook=_object
        )
        cells = limited(_follow(data, parse_json_path(str(output.json_path))))
        places = _follow(data, parse_json_path(output.along)) if output.along else ()
        return Reading(cells, lambda: str(output.json_path), [*map(parse_place, places)])
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON ({error})") from None


def _check(output: Output) -> None:
    parse_json_path(str(output.json_path))
    parse_json_path(output.along or "")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers differ on a repeated key, so it fails the run if a path leads through it."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        repeated = key in members and members[key] != value
        members[key] = (
            RunFailed("output unclear", f"the JSON has the key '{key}' twice; keep one")
            if repeated
            else value
        )
    return members


def _follow(data: Any, steps: list[Step]) -> Iterator[Cell]:
    if isinstance(data, RunFailed):
        raise data
    if not steps and not isinstance(data, list):
        yield cell_of(str(int(data) if isinstance(data, bool) else data))
        return
    step, rest = (steps[0], steps[1:]) if steps else (EVERY, [])
    if isinstance(step, slice) and isinstance(data, list | dict):
        items = list(data.values() if isinstance(data, dict) else data)
    else:
        try:
            items = [data[int(step) if isinstance(data, list) else str(step)]]  # type: ignore[arg-type]
        except (LookupError, TypeError, ValueError):
            fix = f"; {suggest(str(step), data)}" if isinstance(data, dict) else ""
            raise RunFailed(NOT_FOUND, f"the JSON has no '{step}' there{fix}") from None
    if not items:
        yield GAP
    for item in items:
        yield from _follow(item, rest)


JSON = Reader(_read, check=_check, takes=("along",))
