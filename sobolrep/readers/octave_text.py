"""What Octave's `save` writes unless it is told otherwise: lines of `# key: value`, and numbers.

Variables come out in the form that SciPy gives those of a .mat file.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.text import read_bytes
from sobolrep.readers.matlab import array_within
from sobolrep.readers.reader import check_count
from sobolrep.readers.stored_array import ArrayFile, StoredArray, as_text

_START = re.compile(rb"(#[^\n]*\n)?\s*# name: [^\n]+\n# type: ")
_KEY = re.compile(rb"\s*# (\w+): ([^\r\n]*)\r?\n")
_NUMBERS = re.compile(r"(u?int\d+ |float |bool )?(matrix|scalar)|bool|null_matrix")
# These hold no other variable, so they can be passed over.
_NOT_READ = re.compile(r".*(complex|sparse|diagonal|permutation).*")
_MOST_DIMENSIONS = 32


def is_one(start: bytes) -> bool:
    return bool(_START.match(start))


@contextmanager
def opened(path: Path) -> Iterator[ArrayFile]:
    variables = _variables(path)

    def find(name: str) -> StoredArray | None:
        first = name.partition("/")[0]
        return array_within(variables[first], name) if first in variables else None

    yield ArrayFile(find, variables.keys)


def _variables(path: Path) -> dict[str, Any]:
    content = read_bytes(path, limits.RESULT_FILE_BYTES)
    if content.endswith(b"\r\n"):  # the lengths of strings count one character for a line's end
        content = content.replace(b"\r\n", b"\n")
    try:
        if content.count(b"# name: ") > limits.OUTPUTS:
            raise ValueError(f"it has over the limit of {limits.OUTPUTS:,} variables and cells")
        if content.count(b" ") + content.count(b"\n") > limits.OCTAVE_TEXT_WORDS:
            raise ValueError(f"it has over the limit of {limits.OCTAVE_TEXT_WORDS:,} numbers")
        if not content.endswith(b"\n"):
            raise ValueError("it is cut short")
        return _OctaveText(content).variables()
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path.name} cannot be read as Octave's text ({error}); write it with `save -v7`"
        ) from None


def range_of(base: float, limit: float, step: float) -> Any:
    """`base:step:limit`, which Octave saves as just these. It allows for rounding at the end."""
    steps = (limit - base) / step if step else math.nan
    if not math.isfinite(steps):
        raise ValueError("it has a range without an end")
    count = math.floor(steps)
    if math.isclose(base + (count + 1) * step, limit, rel_tol=3 * np.finfo(float).eps):
        count += 1
    check_count(count + 1)
    values = base + step * np.arange(count + 1)
    return (np.minimum if step > 0 else np.maximum)(values, limit).reshape(1, -1)


class _OctaveText:
    def __init__(self, content: bytes) -> None:
        self._content, self._position = content, content.index(b"# name: ")

    def variables(self) -> dict[str, Any]:
        variables: dict[str, Any] = {}
        while self._content.find(b"#", self._position) >= 0:
            name, value = self._variable()
            if name in variables:
                raise ValueError(f"it contains {name} twice")
            variables[name] = value
        return variables

    def _variable(self) -> tuple[str, Any]:
        name, kind = self._key("name"), self._key("type").removeprefix("global ")
        if _NUMBERS.fullmatch(kind):
            return name, self._matrix(kind)
        if kind in ("range", "double_range"):
            self._line()  # names the three numbers
            base, limit, step = self._numbers(3).tolist()
            return name, range_of(base, limit, step)
        if kind in ("string", "sq_string", "null_string", "null_sq_string"):
            return name, np.array([self._string() for _ in range(self._count("elements"))])
        if kind == "cell":
            return name, self._cell()
        if kind in ("struct", "scalar struct"):
            return name, self._struct(is_array=kind == "struct")
        if not _NOT_READ.fullmatch(kind):
            raise ValueError(f"{name} is a {kind}")
        self._up_to(b"# name: ")
        return name, None

    def _matrix(self, kind: str) -> Any:
        shape, order = self._shape() if kind.endswith("matrix") else ((1, 1), "C")
        values = self._numbers(math.prod(shape)).reshape(shape, order=order)
        return values.astype(np.float32) if kind.startswith("float") else values

    def _cell(self) -> Any:
        shape, _ = self._shape()
        items = [self._variable()[1] for _ in range(math.prod(shape))]
        return np.fromiter(items, object, len(items)).reshape(shape, order="F")

    def _struct(self, *, is_array: bool) -> Any:
        shape, _ = self._shape()
        fields = dict(self._variable() for _ in range(self._count("length")))
        if is_array and any(np.shape(cells) != shape for cells in fields.values()):
            raise ValueError("a struct's fields differ in size")
        struct = np.empty(shape if is_array and fields else (1, 1), [(f, object) for f in fields])
        for field, value in fields.items():
            if is_array:
                struct[field] = value
            else:
                struct[field][0, 0] = value
        return struct

    def _shape(self) -> tuple[tuple[int, ...], Any]:
        """And the order of the items: row by row under `rows`, and else column by column."""
        if (key := _KEY.match(self._content, self._position)) and key[1] == b"rows":
            return (self._count("rows"), self._count("columns")), "C"
        rank, sizes = self._count("ndims"), self._line().split()
        if len(sizes) != rank or rank > _MOST_DIMENSIONS or not all(map(bytes.isdigit, sizes)):
            raise ValueError("a variable's size is damaged")
        return tuple(map(int, sizes)), "F"

    def _string(self) -> str:
        length = self._count("length")
        text = self._content[self._position : self._position + length]
        if len(text) < length:
            raise ValueError("it is cut short")
        self._position += length
        return as_text(text)

    def _numbers(self, count: int) -> Any:
        words = self._up_to(b"#").replace(b"NA", b"NaN").split()
        values = np.fromiter(map(float, words), float)
        if len(values) != count:
            raise ValueError(f"it has {len(values):,} numbers where {count:,} should be")
        return values

    def _key(self, name: str) -> str:
        key = _KEY.match(self._content, self._position)
        if key is None or key[1].decode() != name:
            line = self._content.count(b"\n", 0, self._position) + 1
            raise ValueError(f"'# {name}:' should follow at line {line:,}")
        self._position = key.end()
        return as_text(key[2]).strip()

    def _count(self, name: str) -> int:
        text = self._key(name)
        if not text.isdecimal():
            raise ValueError(f"'{text[:20]}' is no count of {name}")
        return int(text)

    def _line(self) -> bytes:
        line = self._up_to(b"\n")
        self._position += 1
        return line

    def _up_to(self, mark: bytes) -> bytes:
        start, end = self._position, self._content.find(mark, self._position)
        self._position = len(self._content) if end < 0 else end
        return self._content[start : self._position]
