"""The .xvg files of GROMACS: columns of numbers, named by the plotting commands above them."""

import re
from collections.abc import Iterator
from itertools import islice, takewhile
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.files.headers import header_key
from sobolrep.files.rows import Table, kept_if_small
from sobolrep.files.splitting import Row

_LEGEND = re.compile(r'@ *(?:s(\d{1,6}) +legend|legend +string +(\d{1,6})) +"(.*)"')
_LABEL = re.compile(r'@ *([xy])axis +label +"(.*)"')
_TYPE = re.compile(r"@ *TYPE +(\w+)", re.IGNORECASE)
_UNIT = re.compile(r" \([^()]*\)$")


def xvg_table(path: Path, lines: list[str]) -> Table | None:
    """None for other files."""
    above = list(takewhile(lambda line: line[:1] in "#@" or not line.strip(), lines))
    labels = {found[1]: found[2] for line in above if (found := _LABEL.match(line))}
    legends = {int(m[1] or m[2]): m[3] for line in above if (m := _LEGEND.match(line))}
    if not (labels or legends) or len(above) == len(lines):
        return None
    width = len(_cells(lines[len(above)]))
    names = [legends.get(i, "") for i in range(width - 1)]
    kinds = {found[1].lower() for line in above if (found := _TYPE.match(line))}
    if legends and (max(legends) >= width - 1 or not kinds <= {"xy", "nxy"}):
        # Sets that follow one another, or columns of errors: legends are not one for each column.
        names = [""] * (width - 1)
    if not legends and width == 2:
        names = [labels.get("y", "")]
    header = [labels.get("x", ""), *names]
    bare = [header_key(_UNIT.sub("", name)) for name in header]
    aliases = {name: i for i, name in enumerate(bare) if name and bare.count(name) == 1}

    def rows() -> Iterator[Row]:
        end = 0
        for number, line in islice(enumerate(lines, start=1), len(above), None):
            cells = _cells(line)
            if cells == ["&"] or (_LEGEND.match(line) and line not in above):
                end = end or number
            elif cells and not line.startswith("@"):
                if end:
                    raise InputError(
                        f"{path.name}, line {end}: another set of data starts here; "
                        "pick one with `from` and `until`, and give the column's position"
                    )
                yield number, cells

    kept = kept_if_small(rows, lines)
    return Table(path, header, width, " ", kept, len(above) + 1, aliases=aliases)


def _cells(line: str) -> list[str]:
    return line.partition("#")[0].split()
