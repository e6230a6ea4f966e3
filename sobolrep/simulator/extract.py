"""Read one output from a finished run's file."""

import json
import math
import re
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import Table, header_key, read_table
from sobolrep.files.text import decode, read_bytes
from sobolrep.simulator.logs import captures, matches
from sobolrep.simulator.outcome import RunFailed, Value
from sobolrep.spec.json_path import EVERY, Step, parse_json_path
from sobolrep.spec.schema import Output

NOT_FOUND, NOT_A_NUMBER = "output not found", "output not a number"

_MOST_VALUES = 5_000_000
_GAP = math.nan  # holds the place of a value that is ignored or absent
_REDUCTIONS: dict[str, Callable[[list[float]], float]] = {
    "mean": statistics.fmean,
    "var": statistics.variance,
    "sd": statistics.stdev,
    "min": min,
    "max": max,
    "sum": math.fsum,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
}


def extract(name: str, output: Output, path: Path) -> Value:
    try:
        found = [
            _GAP if v in output.ignore else v
            for v in islice(_found(output, path), _MOST_VALUES + 1)
        ]
        values = [v for v in found if not math.isnan(v)]
        if not values:
            left_out = " that is not ignored" if output.ignore else ""
            raise RunFailed(NOT_FOUND, f"{path.name} has no {_sought(output)}{left_out}")
        reduction = next((step for step in output.reduce if step != "abs"), None)
        if len(found) > _MOST_VALUES or (not reduction and len(values) > limits.OUTPUTS):
            raise RunFailed("too many values", "narrow the search, or add `reduce`")
        places = {None: range(len(values)), "first": [0], "last": [len(found) - 1]}
        for place in places.get(reduction, ()):
            if math.isnan(found[place]):
                raise RunFailed(
                    NOT_A_NUMBER,
                    f"value {place + 1} in {path.name} is empty or ignored, and no other can take "
                    "its place; remove it, select with `where`, or `reduce` to a mean",
                )
        return _reduced(values, output)
    except InputError as error:
        raise RunFailed("result file unreadable", f"{name}: {error}") from None
    except RunFailed as failure:
        raise RunFailed(failure.cause, f"{name}: {failure.detail}") from None


def number(text: str, decimal: str = ".") -> float:
    value = parse_number(text, decimal)
    if value is None or math.isnan(value):
        raise RunFailed(NOT_A_NUMBER, f"found '{text[:40]}'")
    return value


def _sought(output: Output) -> str:
    if output.regex is not None:
        return f"match of '{output.regex}'"
    if output.where:
        return "row with " + ", ".join(
            f"{column} = {value}" for column, value in output.where.items()
        )
    return "number"


def _reduced(values: list[float], output: Output) -> Value:
    for step in output.reduce:
        try:
            values = list(map(abs, values)) if step == "abs" else [_REDUCTIONS[step](values)]
        except (statistics.StatisticsError, OverflowError):
            raise RunFailed(NOT_A_NUMBER, f"there is no {step} of {len(values)} value(s)") from None
    return values[0] if len(values) == 1 else values


def _found(output: Output, path: Path) -> Iterable[float]:
    if output.regex is not None:
        found: Iterable[str] = captures(path, output.regex)
        if output.match != "all":
            found = islice(found, 1) if output.match == "first" else deque(found, maxlen=1)
        return map(number, found)
    if output.json_path is not None:
        return _from_json(path, output.json_path)
    if output.column is not None:
        return _from_table(path, output.column, {k: str(v) for k, v in output.where.items()})
    if output.file or output.reduce:
        return _with_gaps(list(islice(_words(path), _MOST_VALUES + 1)))
    return _the_one_number(path)


def _words(path: Path) -> Iterator[tuple[int, float]]:
    """Every number in a file, with its line."""
    line = 1
    for match in matches(path, r"\S+|\n"):
        if match[0] == "\n":
            line += 1
        elif re.fullmatch(r"[^.]*,[^.]*", match[0]):  # 100,250 may be two values
            raise RunFailed(NOT_A_NUMBER, f"found '{match[0][:40]}'; read a table with `column`")
        else:
            yield line, number(match[0])


def _with_gaps(values: list[tuple[int, float]], start: int | None = None) -> Iterator[float]:
    """In a single column, a skipped line is an empty cell, unless all lines are spaced so."""
    spacing = min((b - a for (a, _), (b, _) in pairwise(values)), default=0)
    previous = start
    for line, value in values:
        if spacing and previous is not None and line - previous > spacing:
            yield _GAP
        previous = line
        yield value


def _the_one_number(path: Path) -> list[float]:
    words = (match[0] for match in matches(path, r"[^\s=:]+"))
    numeric = list(islice((w for w in words if parse_number(w) is not None and w.strip("-.?")), 2))
    if len(numeric) > 1:
        raise RunFailed(
            "output unclear",
            "several numbers were printed; pick one with a `regex` under `outputs`",
        )
    return list(map(number, numeric))


def _from_json(path: Path, json_path: str) -> list[float]:
    try:
        data = json.loads(
            decode(read_bytes(path, limits.RESULT_FILE_BYTES)), object_pairs_hook=_object
        )
        return list(_follow(data, parse_json_path(json_path)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON ({error})") from None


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


def _follow(data: Any, steps: list[Step]) -> Iterator[float]:
    if isinstance(data, RunFailed):
        raise data
    if not steps and not isinstance(data, list):
        yield number(str(int(data) if isinstance(data, bool) else data))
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
        yield _GAP
    for item in items:
        yield from _follow(item, rest)


def _from_table(path: Path, column: str, where: dict[str, str]) -> Iterator[float]:
    names = [name for name in (column, *where) if not name.isdigit()]
    table = read_table(path, names, limits.RESULT_FILE_BYTES)
    wanted = {_position(table, name): value for name, value in where.items()}
    position = _position(table, column)
    values = (
        (line, number(cells[position], table.decimal))
        for line, cells in table.rows()
        if all(_same(cells[i], value) for i, value in wanted.items())
    )
    if table.width == 1 and not wanted:
        return _with_gaps(list(values), table.first_line - 1)
    return (value for _, value in values)


def _position(table: Table, name: str) -> int:
    position = table.column(name)
    if position is None and name.isdecimal() and 1 <= int(name) <= table.width:
        return int(name) - 1
    if position is None:
        raise RunFailed(
            NOT_FOUND,
            f"{table.path.name} has no column '{name}'; {suggest(name, table.header or [])}",
        )
    return position


def _same(cell: str, value: str) -> bool:
    """A cell like '2 ServEmp' answers to its whole text, its number and its name."""
    identifier, _, label = header_key(cell).partition(" ")
    wanted, as_number = header_key(value), parse_number(identifier)
    if as_number is not None and (wanted == label or parse_number(wanted) == as_number):
        return True
    return wanted == header_key(cell)
