"""`regex`: the matches of a regular expression."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError, listing
from sobolrep.files import logs
from sobolrep.files.numbers import is_number
from sobolrep.files.places import parse_place
from sobolrep.readers import blocks
from sobolrep.readers.reader import Reader, Reading, cell_of, check_count, limited, on_lines, picked
from sobolrep.spec.schema import Output

_REST_OF_A_NUMBER = re.compile(r"\.\d+|,\d{3}(?!\d)|(?<=\d{4})[+-]\d{3}(?![\d.])")


def _read(output: Output, path: Path) -> Reading:
    pattern = str(output.regex)
    regex, along = re.compile(pattern), output.single_along or ""
    group = regex.groups - (regex.groupindex.get(along) == regex.groups)
    if blocks.has_blocks(output):
        return _in_blocks(output, path, group)
    which = output.match or ("all" if along or "count" in output.reduce else "last")
    if which == "all" and path.stat().st_size > limits.VALUES:  # counting is much quicker
        check_count(sum(1 for _ in islice(logs.matches(path, pattern), limits.VALUES + 1)))
    found = limited(
        (text, along and match[along])
        for text, match in picked(logs.captures(path, pattern, group), which)
    )
    if not (along or output.ignore):
        found = _without_idle_marks(found, output.reduce)
    return Reading(
        [cell_of(text) for text, _ in found],
        lambda: on_lines(list(picked(logs.line_numbers(path, pattern), which))),
        [parse_place(place) for _, place in found] if along else None,
        lambda: (
            _cut_number(path, pattern, group)
            or (_several_values(path, pattern) if which == "last" != output.match else "")
        ),
    )


def _without_idle_marks(
    found: list[tuple[str, str]], steps: tuple[str, ...]
) -> list[tuple[str, str]]:
    """A residual that starts at `inf` or `N/A` still has a last value and a smallest one."""
    reduction = next((step for step in steps if step != "abs"), None)
    if reduction == "first":
        return found[:1]
    if reduction == "last":
        return found[-1:]
    if reduction == "min":
        return [match for match in found if match[0].lower() not in ("inf", "infinity")] or found
    return found


def _in_blocks(output: Output, path: Path, group: int) -> Reading:
    """`match` picks the blocks, and every match in them counts."""

    def found() -> Iterator[tuple[int, str, str]]:
        for block in blocks.blocks_of(output, path):
            text, place, line = "\n".join(block.lines), 0, block.first_line
            for value, match in logs.captures(text, str(output.regex), group):
                line, place = line + text.count("\n", place, match.start()), match.start()
                yield (
                    line,
                    value,
                    (block.labels | match.groupdict("")).get(str(output.single_along), ""),
                )

    values = limited(found())
    return Reading(
        [cell_of(value) for _, value, _ in values],
        lambda: on_lines([line for line, _, _ in values]),
        [parse_place(place) for _, _, place in values] if output.single_along else None,
        lambda: blocks.several_blocks(output, path),
    )


def _cut_number(path: Path, pattern: str, group: int) -> str:
    for text, match in islice(logs.captures(path, pattern, group), 1000):
        (start, end), around = match.span(group), match.string
        rest = _REST_OF_A_NUMBER.match(around, end) if end == match.end() else None
        has_sign = start == match.start() and around[max(start - 2, 0) : start] in (" -", "=-")
        sign = "-" if has_sign else ""
        if is_number(text) and (rest or sign):
            return f"its regex takes {text} of {sign}{text}{rest[0] if rest else ''}. Use (\\S+)."
    return ""


def _several_values(path: Path, pattern: str) -> str:
    values = list(dict.fromkeys(text for text, _ in islice(logs.captures(path, pattern), 1000)))
    if len(values) < 2:
        return ""
    return (
        f"its regex matches several values ({listing(values, 4)}), and the last is taken. "
        "Narrow it, or set `match`."
    )


def compiled(pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        fix = "put \\ before ( [ * + ?"
        raise InputError(f"is not a regular expression ({error}); {fix}") from None


def _check(output: Output) -> None:
    regex, along = compiled(str(output.regex)), output.single_along
    if along and along not in regex.groupindex and f"(?P<{along}>" not in (output.start or ""):
        raise InputError(f"has no group for `along`; write one like (?P<{along}>\\S+)")
    if regex.groups - (along in regex.groupindex) > 1:
        raise InputError(f"has {regex.groups} groups; keep one, and write the others as (?:...)")
    if along in regex.groupindex and regex.groups == 1:
        raise InputError("needs a second group, for the value")


REGEX = Reader(_read, lambda output: f"match of '{output.regex}'", _check, (*blocks.KEYS, "along"))
