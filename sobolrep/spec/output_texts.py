"""The parts of an output that may hold placeholders, and how a run's values are put into them."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from sobolrep.readers import json_path, sql_quotes
from sobolrep.spec.placeholders import Template
from sobolrep.spec.schema import Output, Range

_KEYS = ("file", "regex", "json_path", "xpath", "variable", "sql", "start", "until", "where")
_FIRST_STAND_IN = 0xF0000  # characters for private use, which mean nothing in any search

Texts = dict[int, str]  # by the code of the character that stands in for each


def with_texts(output: Output, change: Callable[[str], str]) -> Output:
    return output.model_copy(update={key: _changed(getattr(output, key), change) for key in _KEYS})


def _changed(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _changed(item, change) for key, item in value.items()}
    if isinstance(value, Range):
        return Range(min=_changed(value.min, change), max=_changed(value.max, change))
    if isinstance(value, tuple):
        return tuple(_changed(item, change) for item in value)
    return change(value) if isinstance(value, str) else value


def templates_of(output: Output) -> list[Template]:
    texts: list[str] = []
    with_texts(output, lambda text: texts.append(text) or text)  # type: ignore[func-returns-value]
    return [Template.from_text(text) for text in texts if "{{" in text]


def filled(output: Output, values: Mapping[str, str], constants: Collection[str]) -> Output:
    """A run's value, such as the category `+10%`, is text. A constant may be part of a search."""
    searches = {
        key: put_in(*_with_stand_ins(search, values, constants))
        for key, put_in in _SEARCHES.items()
        if (search := getattr(output, key))
    }
    plain = with_texts(output, lambda text: Template.from_text(text).render(values))
    return plain.model_copy(update=searches)


def _with_stand_ins(
    search: str, values: Mapping[str, str], constants: Collection[str]
) -> tuple[str, Texts]:
    """The search's own syntax can then be told from what the values hold."""
    marked, texts = "", Texts()
    for part in Template.from_text(search).parts:
        text = part if isinstance(part, str) else part.render(part.pick(values))
        if isinstance(part, str) or part.name in constants or re.fullmatch(r"-?[^\W_]+", text):
            marked += text
        else:
            code = _FIRST_STAND_IN + len(texts)
            marked, texts[code] = marked + chr(code), text
    return marked, texts


def _escaped(texts: Texts, escape: Callable[[str], str]) -> Texts:
    return {code: escape(text) for code, text in texts.items()}


def _in_regex(marked: str, texts: Texts) -> str:
    def without_backslash(escape: re.Match[str]) -> str:
        """In `\\{{change}}`, the spec has seen to the value's sign itself."""
        text = texts.get(ord(escape[1]), "")
        return escape[1] if re.match(r"\W", text) else escape[0]

    return re.sub(r"\\(.)", without_backslash, marked).translate(_escaped(texts, re.escape))


def _in_json_path(marked: str, texts: Texts) -> str:
    def as_key(match: re.Match[str]) -> str:
        step = json_path.step_of(match)
        if not isinstance(step, str) or step == step.translate(texts):
            return match[0]
        return '["' + step.translate(texts).replace('"', '""') + '"]'

    return json_path.STEP.sub(as_key, marked).translate(texts)


def _in_xpath(marked: str, texts: Texts) -> str:
    def as_literal(match: re.Match[str]) -> str:
        """XPath has no way to write a quote within its like."""
        quote, text = match[0][0], match[0][1:-1].translate(texts)
        if quote not in text:
            return f"{quote}{text}{quote}"
        return "concat('" + text.replace("'", "', \"'\", '") + "', '')"

    return re.sub(r"""'[^']*'|"[^"]*\"""", as_literal, marked).translate(texts)


def _in_sql(marked: str, texts: Texts) -> str:
    def as_literal(token: re.Match[str]) -> str:
        quote, own, ending = token[0][0], texts, ""
        if quote not in "'\"`" or token[0] == token[0].translate(texts):
            return token[0]
        before, after = marked[: token.start()].lower(), marked[token.end() :].lower()
        if re.search(r"\bglob\s*$", before):
            own = _escaped(texts, lambda text: re.sub(r"[*?[]", r"[\g<0>]", text))
        elif re.search(r"\blike\s*$", before) and not re.match(r"\s*(escape|\|\|)", after):
            own = _escaped(texts, lambda text: re.sub(r"[%_\\]", r"\\\g<0>", text))
            own[ord("\\")], ending = "\\\\", " escape '\\' "
        doubled = _escaped(own, lambda text: text.replace(quote, 2 * quote))
        return token[0].translate(doubled) + ending

    return sql_quotes.TOKEN.sub(as_literal, marked).translate(texts)


_SEARCHES = {
    "regex": _in_regex,
    "start": _in_regex,
    "until": _in_regex,
    "json_path": _in_json_path,
    "xpath": _in_xpath,
    "sql": _in_sql,
}
