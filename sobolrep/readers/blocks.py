"""`from` and `until`: the stretches of a log that a reader looks in."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, counted
from sobolrep.files import logs
from sobolrep.files.aligned import AlignedTable
from sobolrep.files.pages import CONTINUED, FORTRAN_PAGE
from sobolrep.files.result_tables import table_in_block
from sobolrep.files.text_table import TableLines
from sobolrep.readers.parse_cache import parsed_once
from sobolrep.readers.reader import on_lines, picked
from sobolrep.spec.schema import Output

KEYS = ("from", "until", "match")

_KEPT_BYTES = 5_000_000  # a larger log is searched anew for each output, one block at a time
_PAGE_HEAD = 10  # lines


@dataclass
class PrintedBlock:
    path: Path
    first_line: int
    labels: dict[str, str]  # the named groups of `from`
    has_until: bool
    page_head: list[str]  # the first lines of the page that it starts on
    lines: list[str] = field(default_factory=list)
    is_closed: bool = True

    @cached_property
    def layout(self) -> TableLines | AlignedTable:
        return table_in_block(
            self.path, self.lines, self.first_line, self.page_head, whole=self.has_until
        )


def has_blocks(output: Output) -> bool:
    return output.start is not None or output.until is not None


def blocks_of(output: Output, path: Path) -> Iterator[PrintedBlock]:
    """Those that `match` picks."""
    block = None
    for block in picked(_blocks(output, path), output.match):
        if not block.is_closed:  # the program may have stopped halfway
            raise RunFailed(
                NOT_FOUND,
                f"no line of {path.name} after line {block.first_line} matches '{output.until}'; "
                "if the file may end the block, leave out `until`",
            )
        yield block
    if block is None:
        count = sum(1 for _ in _blocks(output, path))
        found = f"only {counted(count, 'line')}" if count else "no line"
        raise RunFailed(NOT_FOUND, f"'{output.start}' matches {found} of {path.name}")


def several_blocks(output: Output, path: Path) -> str:
    if not output.start or output.match:
        return ""
    starts = [block.first_line for block in _blocks(output, path)]
    if len(starts) < 2:
        return ""
    return (
        f"`from` matches several blocks ({on_lines(starts)}), and the last is taken. "
        "Set `match` to first, last, all or a number."
    )


def _blocks(output: Output, path: Path) -> Iterable[PrintedBlock]:
    search = _searched if path.stat().st_size > _KEPT_BYTES else _kept
    return search(path, output.start, output.until, output.column is not None)


@parsed_once
def _kept(
    path: Path, start: str | None, until: str | None, holds_table: bool
) -> list[PrintedBlock]:
    return list(_searched(path, start, until, holds_table))


def _searched(
    path: Path, start: str | None, until: str | None, holds_table: bool
) -> Iterator[PrintedBlock]:
    """Without `until`, a block runs on to the next. A table's "(continued)" starts no new one."""
    starts, ends = re.compile(start or ""), re.compile(until or start or "")
    page_head: list[str] = []
    block = None if start else PrintedBlock(path, 1, {}, bool(until), page_head)
    size = 0
    for number, line in enumerate(logs.lines(path), start=1):
        if "\f" in line or FORTRAN_PAGE.match(line):
            page_head = []
        if len(page_head) < _PAGE_HEAD and block is None:
            page_head.append(line)
        # A blank line under a heading does not end its block.
        if block and ends.search(line) and (line.strip() or len(block.lines) > 1):
            goes_on = holds_table and not until and _continues(block, line)
            if not goes_on:
                yield block
                block = None
        if block is None and start and (match := starts.search(line)):
            block, size = PrintedBlock(path, number, match.groupdict(""), bool(until), page_head), 0
        if block:
            block.lines.append(line)
            size += len(line) + 1
            if size > limits.RESULT_FILE_BYTES or len(block.lines) > limits.RESULT_LINES:
                raise InputError(
                    f"the block at line {block.first_line:,} of {path.name} is over the limit of "
                    f"{limits.RESULT_FILE_BYTES:,} characters or {limits.RESULT_LINES:,} lines; "
                    "end it sooner with `until`"
                )
    if block:
        block.is_closed = not until or any(map(ends.search, ["", *block.lines[:1]]))
        yield block


def _continues(block: PrintedBlock, heading: str) -> bool:
    """Whether it is the block's own heading again, marked as continued."""
    words, own_words = (re.findall(r"\w+", CONTINUED.sub("", t)) for t in (heading, block.lines[0]))
    return bool(CONTINUED.search(heading)) and words == own_words
