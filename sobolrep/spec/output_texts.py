"""The parts of an output that may hold placeholders."""

from collections.abc import Callable
from typing import Any

from sobolrep.spec.placeholders import Template
from sobolrep.spec.schema import Output, Range

_KEYS = ("file", "regex", "json_path", "xpath", "variable", "sql", "start", "until", "where")


def with_texts(output: Output, change: Callable[[str], str]) -> Output:
    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: changed(item) for key, item in value.items()}
        if isinstance(value, Range):
            return Range(min=changed(value.min), max=changed(value.max))
        if isinstance(value, tuple):
            return tuple(map(changed, value))
        return change(value) if isinstance(value, str) else value

    return output.model_copy(update={key: changed(getattr(output, key)) for key in _KEYS})


def templates_of(output: Output) -> list[Template]:
    texts: list[str] = []
    with_texts(output, lambda text: texts.append(text) or text)  # type: ignore[func-returns-value]
    return [Template.from_text(text) for text in texts if "{{" in text]
