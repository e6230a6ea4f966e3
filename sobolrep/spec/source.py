"""YAML text to plain data, with YAML 1.2 scalars and the line of every key."""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from sobolrep import limits
from sobolrep.errors import InputError, Message

KeyPath = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
DECIMAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, object] = {
    "true": True,
    "false": False,
    "null": None,
    "~": None,
    "": None,
    ".inf": float("inf"),
    "+.inf": float("inf"),
    "-.inf": float("-inf"),
    ".nan": float("nan"),
}
# Values under these keys reach the simulator, so `010` and `1.50` stay as they were typed.
_SPELLED = {"values", "nominal", "constants", "where"}
_ALWAYS_TEXT = {"command", "commands", "env", "fail_if", "success_if", "copy", "link", "formula"}


@dataclass(frozen=True)
class Problem:
    """One mistake in a spec. The message includes the fix."""

    path: KeyPath
    message: str
    line: int | None = None


@dataclass
class Source:
    """A spec's data, and where each part of it stands in its file."""

    name: str
    data: Any = None
    lines: dict[KeyPath, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)

    def error(self, problems: list[Problem]) -> InputError:
        ordered = sorted(problems, key=lambda problem: self._line(problem) or 0)
        described = list(dict.fromkeys(self._describe(problem) for problem in ordered))
        if len(described) == 1:
            return InputError(described[0])
        return InputError("\n".join([f"the spec has {len(described)} mistakes:", *described[:100]]))

    def _line(self, problem: Problem) -> int | None:
        prefixes = (problem.path[:length] for length in range(len(problem.path), -1, -1))
        return problem.line or next((self.lines[p] for p in prefixes if p in self.lines), None)

    def _describe(self, problem: Problem) -> Message:
        line = self._line(problem)
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem.path)
        place = [f"{self.name}:{line}" if line else self.name, key.lstrip(".")]
        return Message.of(problem.message).preceded_by(
            "".join(f"{part}: " for part in place if part)
        )


def parse_yaml(text: str, name: str) -> Source:
    source = Source(name)
    text = _plain_spaces(text)
    try:
        _check_nesting(text, source)
        documents = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
    except yaml.YAMLError as error:
        raise source.error([_syntax_problem(error, text)]) from None
    if len(documents) > 1:
        line = documents[1].start_mark.line + 1
        raise source.error([Problem((), "a second document starts here; remove the '---'", line)])
    source.data = _Builder(source).build(documents[0], ()) if documents else {}
    return source


def _plain_spaces(text: str) -> str:
    """Undo what editors and web pages do to the spaces that YAML depends on."""
    text = re.sub(r"(?m)^[ \u00a0]+", lambda match: " " * len(match[0]), text)
    text = re.sub(r"(?m)^([ -]*[\w.]+:)[\t\u00a0]+", r"\1 ", text)
    return "\n".join(line.rstrip(" \t\u00a0") for line in text.split("\n"))


def _check_nesting(text: str, source: Source) -> None:
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.SPEC_NESTING:
            raise source.error([_too_deep(event.start_mark.line + 1 if event.start_mark else 1)])


def _too_deep(line: int) -> Problem:
    message = f"nested deeper than the limit of {limits.SPEC_NESTING} levels; flatten it"
    return Problem((), message, line)


def _syntax_problem(error: yaml.YAMLError, text: str) -> Problem:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, error.position) + 1
        return Problem((), "contains a control character; save the spec as plain text", line)
    assert isinstance(error, yaml.MarkedYAMLError)
    problem, mark = error.problem or "", error.problem_mark
    line = mark.line + 1 if mark else 1
    shown = "".join(text.split("\n")[line - 1 : line])
    if "\\t" in problem:
        fix = "use spaces, not tabs"
    elif "escape" in problem:
        fix = "put text with backslashes in 'single quotes'"
    elif "{{" in shown:
        fix = "put a value that contains {{...}} in 'single quotes', or on its own line after >-"
    elif error.context_mark and re.search("flow|quoted", error.context or ""):
        fix = (
            f"check the commas and close the bracket or quote of line {error.context_mark.line + 1}"
        )
    else:
        fix = "check the indentation, and put text that contains ': ' in quotes"
    return Problem((), f"not valid YAML ({problem}); {fix}", line)


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.values = 0

    def build(self, node: yaml.Node, path: KeyPath) -> Any:
        line = node.start_mark.line + 1
        self.source.lines.setdefault(path, line)
        self.values += 1
        if len(path) > limits.SPEC_NESTING:
            raise self.source.error([_too_deep(line)])
        if self.values > limits.SPEC_VALUES:
            message = f"aliases expand past the limit of {limits.SPEC_VALUES:,} values; use fewer"
            raise self.source.error([Problem((), message, line)])
        if not node.tag.endswith((":str", ":seq", ":map", ":int", ":float")):
            self.source.problems.append(
                Problem(path, "tags such as !!python are not read; remove it")
            )
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*path, i)) for i, item in enumerate(node.value)]
        assert isinstance(node, yaml.ScalarNode)
        return node.value if node.style else _scalar(node.value, path)

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                message = "put a value that starts with {{...}} in 'single quotes'"
                self.source.problems.append(Problem(path, message, line))
            elif key == "<<":
                merged |= self._merged(value_node, path)
            elif key in own:
                message = f"appears twice (first on line {self.source.lines[*path, key]}); keep one"
                self.source.problems.append(Problem((*path, key), message, line))
            else:
                self.source.lines[*path, key] = line
                own[key] = self.build(value_node, (*path, key))
        return merged | own

    def _merged(self, node: yaml.Node, path: KeyPath) -> dict[str, Any]:
        built = self.build(node, (*path, "<<"))
        parts = built if isinstance(built, list) else [built]
        if not all(isinstance(part, dict) for part in parts):
            self.source.problems.append(Problem((*path, "<<"), "only mappings can be merged"))
            return {}
        return {key: value for part in reversed(parts) for key, value in part.items()}


def _scalar(text: str, path: KeyPath) -> object:
    if text and path[:1] == ("model",) and _ALWAYS_TEXT.intersection(path[1:2]):
        return text
    value: object = text
    if _INTEGER.fullmatch(text):
        value = int(text)
    elif DECIMAL.fullmatch(text):
        value = float(text)
    elif text in (text.lower(), text.upper(), text.title()):
        value = _WORDS.get(text.lower(), text)
    if path[:1] == ("outputs",) and "observed" in path[2:] and "where" not in path[2:]:
        return value
    spelled = text and _SPELLED.intersection((*path[:1], *path[2:]))
    return text if spelled and (isinstance(value, bool | None) or str(value) != text) else value
