"""`{{name}}`, `{{name:10.4f}}` and `{{130 * name}}` in arguments and templates."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.text import encoding_of

BUILT_IN = ("run", "seed", "spec_dir", "python")

_PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]{1,200})\}\}")
_SPACE = "\ufdd0"  # a noncharacter, so no text holds it
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)[,_]?(?:\.(\d+))?([deEfFgGs]?)", re.ASCII)


def split_command(line: str, escape: str) -> list[str]:
    """As a shell would, but never inside a placeholder."""
    hidden = _PLACEHOLDER.sub(lambda m: "{{" + m[1].strip().replace(" ", _SPACE) + "}}", line)
    words = shlex.shlex(hidden, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", escape
    return [word.replace(_SPACE, " ") for word in words]


def all_digits(values: Mapping[str, str], name: str) -> str:
    """`values` may have a longer text under `name:`."""
    short = values[name]
    return values.get(f"{name}:", short)


@dataclass(frozen=True)
class Placeholder:
    name: str  # or a formula
    format: str
    line: int

    def __str__(self) -> str:
        return "{{" + self.name + (f":{self.format}" if self.format else "") + "}}"

    def check_format(self) -> re.Match[str]:
        """The format's width, precision and type."""
        match = _FORMAT.fullmatch(self.format)
        if match is None or max(int(match[1] or 0), int(match[2] or 0)) > limits.FIELD_WIDTH:
            raise InputError(f"{self} has an unknown format; use one like 10.4f, .3e, 5d or <8s")
        return match

    def pick(self, values: Mapping[str, str]) -> str:
        return all_digits(values, self.name) if "." in self.format else values[self.name]

    def render(self, text: str) -> str:
        """Format a value, given as the text that the design or the spec has for it."""
        if not self.format:
            return text
        match = self.check_format()
        try:
            rendered = format(_typed(text, match[3], has_precision=bool(match[2])), self.format)
        except (ValueError, OverflowError):
            raise InputError(
                f"{self} cannot show '{text}'; use f or e for reals, s for text"
            ) from None
        if match[1] and len(rendered) > int(match[1]):
            raise InputError(
                f"{self} is {match[1]} characters wide, too few for '{rendered}'; "
                "widen the field or show fewer digits"
            )
        return rendered


def _typed(text: str, kind: str, *, has_precision: bool) -> str | int | float:
    if kind == "d":
        return int(text)
    if kind == "s":
        return text
    if kind or has_precision:
        return float(text)
    for number in (int, float):
        try:
            if str(number(text)) == text:
                return number(text)
        except ValueError:
            continue
    return text


@dataclass(frozen=True)
class Template:
    """Text in parts, which gives back the bytes it came from wherever it has no placeholder."""

    parts: tuple[str | Placeholder, ...]
    encoding: str = "utf-8"

    @classmethod
    def from_text(cls, text: str, encoding: str = "utf-8") -> "Template":
        parts: list[str | Placeholder] = []
        line = 1
        for position, part in enumerate(_PLACEHOLDER.split(text)):
            if position % 2:
                name, _, format_ = part.partition(":")
                parts.append(Placeholder(name.strip(), format_.rstrip(), line))
            elif part:
                parts.append(part)
                line += part.count("\n")
        return cls(tuple(parts), encoding)

    @classmethod
    def from_bytes(cls, content: bytes) -> "Template":
        encoding = encoding_of(content)
        return cls.from_text(content.decode(encoding), encoding)

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self.parts if isinstance(part, Placeholder)]

    def render(self, values: Mapping[str, str]) -> str:
        return "".join([p if isinstance(p, str) else p.render(p.pick(values)) for p in self.parts])

    def render_bytes(self, values: Mapping[str, str]) -> bytes:
        text = self.render(values)
        try:
            return text.encode(self.encoding)
        except UnicodeEncodeError as error:
            raise InputError(
                f"a template saved as {self.encoding} cannot contain '{text[error.start]}'; "
                "save it as UTF-8"
            ) from None
