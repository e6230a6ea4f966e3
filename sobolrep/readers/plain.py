"""With no key: every number in a file or a block, or the one number that the program prints."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, RunFailed
from sobolrep.files import logs
from sobolrep.files.numbers import parse_number
from sobolrep.files.splitting import TOUCHING, is_rule
from sobolrep.readers import blocks
from sobolrep.readers.parse_cache import parsed_once
from sobolrep.readers.reader import (
    Cell,
    Reader,
    Reading,
    cell_of,
    check_count,
    limited,
    on_lines,
    with_gaps,
)
from sobolrep.spec.schema import Output


def _read(output: Output, path: Path) -> Reading:
    if blocks.has_blocks(output):
        found = limited(
            (number, cell)
            for block in blocks.blocks_of(output, path)
            for number, line in enumerate(block.lines[1:], block.first_line + 1)
            if not is_rule(line)
            for cell in _cells(line.split())
        )
        cells = [cell for _, cell in found]
    else:
        found = _numbers(path) if output.file or output.reduce else _the_one_number(path)
        cells = list(with_gaps(found))
    return Reading(
        cells,
        lambda: on_lines(sorted({line for line, _ in found})),
        doubt=lambda: blocks.several_blocks(output, path),
    )


def _words(path: Path, word: str) -> Iterator[tuple[int, str]]:
    line = 1
    for match in logs.matches(path, rf"{word}|\n"):
        if match[0] == "\n":
            line += 1
        else:
            yield line, match[0]


@parsed_once
def _numbers(path: Path) -> list[tuple[int, Cell]]:
    if path.stat().st_size > 2 * limits.VALUES:  # counting is much quicker than reading
        for count in accumulate(len(line.split()) for line in logs.lines(path)):
            check_count(count)
    return limited((line, cell) for line, word in _words(path, r"\S+") for cell in _cells([word]))


def _cells(words: Iterable[str]) -> Iterator[Cell]:
    for word in words:
        if "," in word and "." not in word:  # 100,250 may be two values
            raise RunFailed(NOT_A_NUMBER, f"found '{word[:40]}'; read a table with `column`")
        yield from map(cell_of, TOUCHING.split(word))


def _the_one_number(path: Path) -> list[tuple[int, Cell]]:
    numeric = (
        (line, cell_of(word))
        for line, word in _words(path, r"[^\s=:]+")
        if parse_number(word) is not None and word.strip("-.?")
    )
    if len(found := list(islice(numeric, 2))) > 1:
        raise RunFailed(
            "output unclear",
            "several numbers were printed; pick one with a `regex` under `outputs`",
        )
    return found


PLAIN = Reader(_read, takes=blocks.KEYS[:2])
