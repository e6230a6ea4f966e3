"""Digests of a Python function. They show most changes; only repeating runs shows the others."""

import contextlib
import hashlib
import types
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sobolrep.simulator.recipe import PYTHON_FUNCTION, SURROUNDINGS, digest

_MOST_VALUES = 10_000


def function_fingerprint(function: Callable[[Any], Any]) -> dict[str, str]:
    code = getattr(function, "__code__", None)
    constants = [c for c in code.co_consts if isinstance(c, int | float | str)] if code else []
    parts = [code.co_code.hex(), code.co_names, constants] if code else type(function).__name__
    return {
        PYTHON_FUNCTION: digest(parts),
        SURROUNDINGS: digest(list(_texts(reached(function)))),
    }


def reached(function: Any) -> Iterator[Any]:
    """The values and code that it can reach, short of other modules' functions."""
    module = getattr(getattr(function, "func", function), "__module__", None)
    queue, seen = [function], set()
    for value in queue:
        if isinstance(value, int | float | str | bytes):
            yield value
        elif id(value) not in seen and len(queue) < _MOST_VALUES:
            seen.add(id(value))
            yield value
            queue += _parts(value, module)


def _texts(values: Iterator[Any]) -> Iterator[str]:
    import numpy as np

    for value in values:
        if isinstance(value, int | float | str | bytes):
            yield repr(value)
        elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
            yield hashlib.sha256(value.tobytes()).hexdigest()


def _parts(value: Any, module: str | None) -> list[Any]:
    if isinstance(value, dict | tuple):  # a list is as likely a record of its calls
        return list(value.values() if isinstance(value, dict) else value)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts]
    if getattr(value, "__module__", None) != module:
        return []
    if not isinstance(value, types.FunctionType):
        return [getattr(value, "__dict__", None), vars(type(value)).get("__call__")]
    parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
    for cell in value.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty cell
            parts.append(cell.cell_contents)
    return parts + [value.__globals__.get(name) for name in _names(value.__code__)]


def _names(code: types.CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return [*code.co_names, *(name for nested in inner for name in _names(nested))]
