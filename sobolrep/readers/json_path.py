"""`json`: a path into a JSON file, such as `results.flows[*].peak`."""

import json
import re
import sys
from itertools import islice
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, suggest
from sobolrep.files.places import parse_place
from sobolrep.files.text import decode, read_bytes
from sobolrep.readers.grouped_digits import grouping_doubt
from sobolrep.readers.parse_cache import parsed_once
from sobolrep.readers.reader import GAP, Cell, Reader, Reading, cell_of, check_count
from sobolrep.spec.schema import Output

STEP = re.compile(
    r"\.?(?P<bare>[^.\[\]]+)"
    r"|\[(?P<index>-?[0-9]{1,9}|\*)\]"
    r'|\["(?P<doubled>(?:[^"]|"")*)"\]'  # any key, with each " in it written twice
    r"""|\[["'](?P<quoted>[^"']*)["']\]"""
)

EVERY = slice(None)
Step = str | int | slice

_MOST_SUGGESTED = 10_000  # keys, among which the nearest is sought
_EMPTY = object()  # in the place of a list that holds nothing
_REPEATED = object()  # in the place of the differing values of one key


def parse_json_path(text: str) -> list[Step]:
    steps: list[Step] = []
    rest = text.strip().removeprefix("$")
    while rest:
        match = STEP.match(rest)
        if match is None:
            raise InputError(
                f"cannot be read at '{rest[:20]}'; write it like results.flows[0].peak"
            )
        steps.append(step_of(match))
        rest = rest[match.end() :]
    return steps


def step_of(match: re.Match[str]) -> Step:
    if "*" in (match["bare"], match["index"]):
        return EVERY
    if match["index"]:
        return int(match["index"])
    if match["doubled"] is not None:
        return match["doubled"].replace('""', '"')
    return match["bare"] or match["quoted"]


def _read(output: Output, path: Path) -> Reading:
    data = _parsed(path)
    found = _found(data, str(output.json_path))
    places = _found(data, output.single_along) if output.single_along else []
    return Reading(
        list(map(_cell, found)),
        lambda: str(output.json_path),
        [parse_place(_cell(place)) for place in places],
        lambda: grouping_doubt(found),
    )


@parsed_once
def _parsed(path: Path) -> Any:
    content = read_bytes(path, limits.RESULT_FILE_BYTES)
    # Memory goes by the items and not by the bytes. Each item follows one of these marks.
    if sum(map(content.count, b",:[{")) > limits.JSON_ITEMS:
        raise InputError(
            f"{path.name} has over the limit of {limits.JSON_ITEMS:,} keys and values; "
            "write less to it, or use `regex`, which reads any size"
        )
    try:
        return json.loads(decode(content), object_pairs_hook=_object)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON ({error})") from None


def _check(output: Output) -> None:
    parse_json_path(str(output.json_path))
    parse_json_path(output.single_along or "")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers differ on a repeated key, so it fails the run if a path leads through it."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if value is not members[key] and value != members[key]:
                members[key] = _REPEATED
    return members


def _found(data: Any, json_path: str) -> list[Any]:
    """Lists at the path's end are opened, however deep."""
    found = [data]
    for step in parse_json_path(json_path):
        found = _stepped(found, step)
    try:
        return _flattened(found)
    except RecursionError:
        raise InputError("the JSON's lists are nested too deeply") from None


def _stepped(found: list[Any], step: Step) -> list[Any]:
    following: list[Any] = []
    for data in found:
        following += [_EMPTY] if data is _EMPTY else _items(data, step) or [_EMPTY]
        check_count(len(following))
    return following


def _flattened(items: list[Any]) -> list[Any]:
    check_count(len(items))
    if list not in map(type, items):
        return items or [_EMPTY]
    flat: list[Any] = []
    for item in items:
        flat += _flattened(item) if isinstance(item, list) else [item]
        check_count(len(flat))
    return flat


def _items(data: Any, step: Step) -> list[Any]:
    if isinstance(data, dict):
        keys = list(data) if isinstance(step, slice) else [str(step)]
        return [_member(data, key) for key in keys]
    if isinstance(data, list):
        try:
            return data if isinstance(step, slice) else [data[int(step)]]
        except (IndexError, ValueError):
            pass
    raise RunFailed(NOT_FOUND, f"the JSON has no '{'*' if step is EVERY else step}' there")


def _member(members: dict[str, Any], key: str) -> Any:
    if key not in members:
        fix = suggest(key, islice(members, _MOST_SUGGESTED))
        raise RunFailed(NOT_FOUND, f"the JSON has no '{key}' there; {fix}")
    if members[key] is _REPEATED:
        raise RunFailed("output unclear", f"the JSON has the key '{key}' twice; keep one")
    return members[key]


def _cell(value: Any) -> Cell:
    if value is _EMPTY:
        return GAP
    if isinstance(value, int | float) and abs(value) <= sys.float_info.max:
        return float(value)
    return cell_of(str(value))


JSON = Reader(_read, check=_check, takes=("along",))
