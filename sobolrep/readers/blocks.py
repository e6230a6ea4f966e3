"""`from` and `until`: the stretches of a log that a reader looks in."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, counted
from sobolrep.files import logs
from sobolrep.readers.reader import on_lines, picked
from sobolrep.spec.schema import Output

KEYS = ("from", "until", "match")


@dataclass
class Block:
    first_line: int
    labels: dict[str, str]  # the named groups of `from`
    lines: list[str] = field(default_factory=list)
    is_closed: bool = True


def has_blocks(output: Output) -> bool:
    return output.start is not None or output.until is not None


def blocks_of(output: Output, path: Path) -> Iterator[Block]:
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
    starts = (
        [b.first_line for b in _blocks(output, path)] if output.start and not output.match else []
    )
    if len(starts) < 2:
        return ""
    return (
        f"`from` matches several blocks ({on_lines(starts)}), and the last is taken. "
        "Set `match` to first, last, all or a number."
    )


def _blocks(output: Output, path: Path) -> Iterator[Block]:
    """Without `until`, a block runs on to the next."""
    start, until = (text and re.compile(text) for text in (output.start, output.until))
    block, size = None if start else Block(1, {}), 0
    for number, line in enumerate(logs.lines(path), start=1):
        # A blank line under a heading does not end its block.
        if block and (line.strip() or len(block.lines) > 1) and (until or start).search(line):  # type: ignore[union-attr]
            yield block
            block = None
        if block is None and start and (match := start.search(line)):
            block, size = Block(number, match.groupdict("")), 0
        if block:
            block.lines.append(line)
            if (size := size + len(line) + 1) > limits.RESULT_FILE_BYTES:
                raise InputError(
                    f"the block at line {block.first_line:,} of {path.name} is over the limit of "
                    f"{limits.RESULT_FILE_BYTES:,} characters; end it sooner with `until`"
                )
    if block:
        block.is_closed = not until or any(map(until.search, ["", *block.lines[:1]]))
        yield block
