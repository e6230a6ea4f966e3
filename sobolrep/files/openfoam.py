"""The tables that OpenFOAM's probes and function objects write.

A vector `(x y z)` gives a column for each of its parts, such as `probe 2 x`.
"""

import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.rows import Table, kept_if_small
from sobolrep.files.splitting import Row

# A number or a word, or a group of them in brackets.
Item = str | list["Item"]

_TOKEN = re.compile(r"[()]|[^\s()]+(?:\([^\s()]*\)[^\s()]*)*")  # mag(U) is one word
_NAME = re.compile(r"[^\s(]*\((?:[^()]|\([^()]*\))*\)[^\s(]*|\S+")
_PROBE = re.compile(r"# *Probe (\d+) \(")
_PARTS = {
    2: ("x", "y"),
    3: ("x", "y", "z"),
    6: ("xx", "xy", "xz", "yy", "yz", "zz"),
    9: ("xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"),
}
_DEEPEST = 3
_OUTSIDE = re.compile(r"-1(\.0*)?e\+(300|37)")  # -VGREAT, in double and in single precision


def openfoam_table(path: Path, lines: list[str]) -> Table | None:
    """None for other files, and for a function's file without vectors, which is a plain table."""
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    if not comments or len(comments) == len(lines):
        return None
    probes = [found[1] for line in comments if (found := _PROBE.match(line))]
    heads = comments[-1].lstrip("# ")
    first_row = lines[len(comments)]
    if not probes and not (heads.startswith("Time") and re.search(r"\s\(+[-\d]", first_row)):
        return None
    items = _items(first_row)
    names = ["Time", *(f"probe {probe}" for probe in probes)] if probes else _names(heads)
    if items is None or len(items) != len(names):
        raise InputError(
            f"{path.name}, line {len(comments) + 1}: the row does not have the {len(names)} "
            "entries that the header names; read it with `regex`"
        )
    header = [part for name, item in zip(names, items, strict=True) for part in _parts(name, item)]
    aliases = {name.removeprefix("probe "): i for i, name in enumerate(header) if probes}
    if probes:
        aliases["probe"] = 0  # older versions write it over the times

    def rows() -> Iterator[Row]:
        brackets = _brackets(first_row)
        for number, line in islice(enumerate(lines, start=1), len(comments), None):
            if line.startswith("#") and line not in comments:
                raise InputError(f"{path.name}, line {number}: another header starts here")
            if line.startswith("#") or not line.strip():
                continue
            cells = [token for token in _TOKEN.findall(line) if token not in "()"]
            if len(cells) != len(header) or _brackets(line) != brackets:
                raise InputError(f"{path.name}, line {number}: the row is cut short or damaged")
            if probes:
                cells = ["probe not in the mesh" if _OUTSIDE.fullmatch(c) else c for c in cells]
            yield number, cells

    kept = kept_if_small(rows, lines)
    return Table(path, header, len(header), " ", kept, len(comments) + 1, aliases=aliases)


def _brackets(line: str) -> list[str]:
    return [token if token in "()" else "" for token in _TOKEN.findall(line)]


def _names(heads: str) -> list[str]:
    if "\t" in heads.strip():
        return [name.strip() for name in heads.split("\t") if name.strip()]
    return _NAME.findall(heads)


def _items(line: str) -> list[Item] | None:
    """None if the brackets do not pair up."""
    groups: list[list[Item]] = [[]]
    for token in _TOKEN.findall(line):
        if token == "(" and len(groups) <= _DEEPEST:
            groups.append([])
        elif token == ")" and len(groups) > 1:
            closed = groups.pop()
            groups[-1].append(closed)
        elif token in "()":
            return None
        else:
            groups[-1].append(token)
    return groups[0] if len(groups) == 1 else None


def _parts(name: str, item: Item) -> list[str]:
    """The header may name the parts, as in `(total_x total_y total_z)` or `forces(p v)`."""
    if isinstance(item, str):
        return [name]
    stem, _, inside = name.removesuffix(")").partition("(")
    labels = inside.replace(",", " ").split()
    if len(labels) != len(item) or len(item) == 1:
        is_vector = len(item) in _PARTS and all(isinstance(part, str) for part in item)
        stem, labels = name, [str(i) for i in range(len(item))]
        if is_vector:
            labels = list(_PARTS[len(item)])
    return [
        part
        for label, inner in zip(labels, item, strict=True)
        for part in _parts(f"{stem} {label}".strip(), inner)
    ]
