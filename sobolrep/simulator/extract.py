"""Read one output from a finished run's file."""

import json
import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import Table, header_key, read_table
from sobolrep.files.text import decode, read_bytes
from sobolrep.simulator.logs import matches
from sobolrep.simulator.outcome import RunFailed, Value
from sobolrep.spec.json_path import EVERY, Step, parse_json_path
from sobolrep.spec.schema import Output

NOT_FOUND, NOT_A_NUMBER = "output not found", "output not a number"

_MOST_VALUES = 5_000_000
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
        values = [
            v for v in islice(_found(output, path), _MOST_VALUES + 1) if v not in output.ignore
        ]
        if not values:
            left_out = " that is not ignored" if output.ignore else ""
            raise RunFailed(NOT_FOUND, f"{path.name} has no {_sought(output)}{left_out}")
        if len(values) > (_MOST_VALUES if set(output.reduce) - {"abs"} else limits.OUTPUTS):
            raise RunFailed("too many values", "narrow the search, or add `reduce`")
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
        found: Iterable[Any] = matches(path, output.regex)
        if output.match != "all":
            found = islice(found, 1) if output.match == "first" else deque(found, maxlen=1)
        return (number(match[match.re.groups] or "") for match in found)
    if output.json_path is not None:
        return _from_json(path, output.json_path)
    if output.column is not None:
        return _from_table(path, output.column, {k: str(v) for k, v in output.where.items()})
    if output.file or output.reduce:
        return (number(match[0]) for match in matches(path, r"\S+"))
    return _the_one_number(path)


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
        data = json.loads(decode(read_bytes(path, limits.RESULT_FILE_BYTES)))
        return list(_follow(data, parse_json_path(json_path)))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON ({error})") from None


def _follow(data: Any, steps: list[Step]) -> Iterator[float]:
    if not steps and not isinstance(data, list):
        yield number(str(int(data) if isinstance(data, bool) else data))
        return
    step, rest = (steps[0], steps[1:]) if steps else (EVERY, [])
    if isinstance(step, slice) and isinstance(data, list | dict):
        items = list(data.values() if isinstance(data, dict) else data)
    else:
        try:
            items = [data[int(step) if isinstance(data, list) else step]]  # type: ignore[arg-type]
        except (LookupError, TypeError, ValueError):
            fix = f"; {suggest(str(step), data)}" if isinstance(data, dict) else ""
            raise RunFailed(NOT_FOUND, f"the JSON has no '{step}' there{fix}") from None
    for item in items:
        yield from _follow(item, rest)


def _from_table(path: Path, column: str, where: dict[str, str]) -> Iterator[float]:
    names = [name for name in (column, *where) if not name.isdigit()]
    table = read_table(path, names, limits.RESULT_FILE_BYTES)
    wanted = {_position(table, name): value for name, value in where.items()}
    position = _position(table, column)
    for _, cells in table.rows():
        if all(_same(cells[i], value) for i, value in wanted.items()):
            yield number(cells[position], table.decimal)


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
