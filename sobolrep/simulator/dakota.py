"""Dakota's standard parameters and results files, so that its analysis drivers run unchanged."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import NOT_A_NUMBER, NOT_FOUND, RunFailed
from sobolrep.files.text import decode, read_bytes
from sobolrep.outputs.values import Value
from sobolrep.readers.reader import number

PARAMETERS, RESULTS = "params.in", "results.out"

_UNCLEAR = "result file unreadable"
# What Dakota takes for a value; any other word is a label.
_VALUE = re.compile(r"[+-]?\.?\d[.\d]*+[ed]?[+-]?\d*|nan|[+-]?inf(inity)?", re.I | re.A)
_DERIVATIVES = re.compile(r"(?<!\S)\[")


def parameters_file(run: int, variables: Mapping[str, str], responses: Sequence[str]) -> bytes:
    """It asks for each response's value, and for no derivative."""
    continuous = [
        name for name, text in variables.items() if re.fullmatch(r"-?\d[\d.]*[.e][\d.e+-]*", text)
    ]
    entries = [
        (len(variables), "variables"),
        *((text, name) for name, text in variables.items()),
        (len(responses), "functions"),
        *((1, f"ASV_{i}:{name}") for i, name in enumerate(responses, start=1)),
        (len(continuous), "derivative_variables"),
        *(
            (list(variables).index(name) + 1, f"DVV_{i}:{name}")
            for i, name in enumerate(continuous, 1)
        ),
        (0, "analysis_components"),
        (run, "eval_id"),
        (0, "metadata"),
    ]
    return "".join(f"{value:>43} {label}\n" for value, label in entries).encode()


def read_results(path: Path, responses: Sequence[str]) -> dict[str, Value]:
    """Values in order, each with at most one label after it. Labels decide if all are there."""
    text = decode(read_bytes(path, limits.DAKOTA_RESULT_BYTES))
    if text.lstrip().lower().startswith("fail"):
        raise RunFailed("the driver reported failure")
    text, *derivatives = _DERIVATIVES.split(text, maxsplit=1)
    for word in re.findall(r"[^][\s]+", "".join(derivatives)):
        if not _VALUE.fullmatch(word):
            raise RunFailed(_UNCLEAR, f"{path.name} has '{word[:40]}' among its derivatives")
    values: list[str] = []
    labels: dict[int, str] = {}
    for word in text.split():
        if _VALUE.fullmatch(word):
            values.append(word)
        elif values and len(values) - 1 not in labels:
            labels[len(values) - 1] = word
        else:
            raise RunFailed(NOT_A_NUMBER, f"{path.name} has '{word[:40]}' where a value belongs")
    if len(values) != len(responses):
        counts = f"{path.name} has {len(values)} values for {len(responses)} outputs"
        raise RunFailed(NOT_FOUND, f"{counts}; list the driver's responses under `outputs`")
    if sorted(labels.values()) == sorted(responses):
        by_label = {label: values[position] for position, label in labels.items()}
        return {name: number(by_label[name]) for name in responses}
    # Dakota goes by position, or by label if its input says `labeled`. We cannot know which.
    names = set(responses)
    for position, label in labels.items():
        if label in names and label != responses[position]:
            raise RunFailed(
                _UNCLEAR,
                f"{path.name} has '{label}' in the place of '{responses[position]}'; "
                "list `outputs` in the order that the driver writes them",
            )
    return {name: number(word) for name, word in zip(responses, values, strict=True)}
