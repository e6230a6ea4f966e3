"""What an output is, in a sentence for a reader who has not seen the spec."""

import re

from sobolrep.errors import counted, listing
from sobolrep.outputs.names import axis_name
from sobolrep.report.labels import Labels
from sobolrep.spec.output_texts import with_texts
from sobolrep.spec.placeholders import Placeholder, Template
from sobolrep.spec.schema import Output, Spec

_REDUCTIONS = {
    "abs": "size",
    "var": "variance",
    "sd": "standard deviation",
    "min": "minimum",
    "max": "maximum",
    "argmin": "place of the minimum",
    "argmax": "place of the maximum",
    "first": "first value",
    "last": "last value",
}
_SCORES = {
    "rmse": "root mean square error",
    "mae": "mean absolute error",
    "bias": "mean error",
    "nse": "Nash-Sutcliffe efficiency (1 is a perfect match)",
    "kge": "Kling-Gupta efficiency (1 is a perfect match)",
}


def definition(name: str, spec: Spec, labels: Labels) -> list[str]:
    """No sentence, if the spec only names the output."""
    output = spec.outputs.get(name)
    if not (output and output.given):
        return []
    output = with_texts(output, lambda text: _for_readers(text, spec))
    text = _source(output, labels)
    for step in output.reduce:
        percentile = re.fullmatch(r"p([\d.]+)", step)
        word = f"{percentile[1]}% quantile" if percentile else _REDUCTIONS.get(step, step)
        text = f"the {word} of {text}"
    along = (
        f", along {labels.axis(name, axis_name(output))}"
        if output.along and not output.reduce
        else ""
    )
    unit = f". Its unit is {labels.unit(name)}" if labels.unit(name) else ""
    return [f"{labels(name)} is {text}{along}{unit}."]


def _for_readers(text: str, spec: Spec) -> str:
    """A constant's placeholder gives way to its value, and any other to its name."""

    def shown(part: str | Placeholder) -> str:
        if isinstance(part, str):
            return part
        if part.name in spec.constants:
            return part.render(str(spec.constants[part.name]))
        return f"(the run's {'number' if part.name == 'run' else part.name})"

    return "".join(map(shown, Template.from_text(text).parts))


def _source(output: Output, labels: Labels) -> str:
    if output.formula is not None:
        return re.sub(r"\b[^\W\d]\w*\b(?!\()", lambda name: labels(name[0]), output.formula)
    if output.compare and (observed := output.observed):
        count = counted(sum(value is not None for value in observed.values), "observation")
        source = f" from {observed.file}" if observed.file else ""
        score = _SCORES[output.score or "rmse"]
        return f"the {score} of {labels(output.compare)} against {count}{source}"
    attribute = re.fullmatch(r"[\w/]*/(\w+)/@(\w+)", output.xpath or "")
    forms = {
        "each {0[1]}'s {0[2]}": attribute,
        "column {}": output.column,
        "the value of \u201c{}\u201d": output.xpath or output.json_path or output.variable,
        "the result of \u201c{}\u201d": output.sql,
        "the number after \u201c{}\u201d": _opening_words(output.regex),
    }
    what = next((form.format(key) for form, key in forms.items() if key), "the value read")
    block = f" under \u201c{words}\u201d" if (words := _opening_words(output.start)) else ""
    rows = " and ".join(
        f"{f'column {column}' if column.isdigit() else column} is {_wanted(wanted)}"
        for column, wanted in output.given.get("where", {}).items()
    )
    place = output.file or "what the model prints"
    condition = f", where {rows}" if rows else ""
    return f"{what}{block} in {place}{condition}"


def _opening_words(pattern: str | None) -> str:
    """The plain text with which a regular expression starts."""
    words = re.match(r"(?:\^|\\s[*+]?)*([\w ,/-]*)", pattern or "")
    return " ".join(words[1].split()) if words else ""


def _wanted(wanted: object) -> str:
    if isinstance(wanted, dict):
        ends = {"min": "at least", "max": "at most"}
        return " and ".join(f"{ends[end]} {_wanted(value)}" for end, value in wanted.items())
    if isinstance(wanted, list | tuple):
        return f"one of {listing([*map(_wanted, wanted)])}"
    return f"{wanted:g}" if isinstance(wanted, float) else str(wanted)
