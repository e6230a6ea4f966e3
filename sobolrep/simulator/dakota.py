"""Dakota's standard parameters and results files, so that its analysis drivers run unchanged."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from sobolrep import limits
from sobolrep.files.numbers import parse_number
from sobolrep.files.text import decode, read_bytes
from sobolrep.simulator.extract import NOT_FOUND, number
from sobolrep.simulator.outcome import RunFailed, Value

PARAMETERS, RESULTS = "params.in", "results.out"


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
    """Values in order, each with an optional label. Labels decide if they name all responses."""
    text = decode(read_bytes(path, limits.RESULT_FILE_BYTES)).partition("[")[0]
    if text.lstrip().lower().startswith("fail"):
        raise RunFailed("the driver reported failure")
    words = text.split()
    positions = [i for i, word in enumerate(words) if parse_number(word) is not None]
    if len(positions) != len(responses):
        counts = f"{path.name} has {len(positions)} values for {len(responses)} outputs"
        raise RunFailed(NOT_FOUND, f"{counts}; list the driver's responses under `outputs`")
    labels = ["".join(words[i + 1 : i + 2]) for i in positions]
    names = labels if sorted(labels) == sorted(responses) else responses
    values = {name: number(words[i]) for name, i in zip(names, positions, strict=True)}
    return {name: values[name] for name in responses}
