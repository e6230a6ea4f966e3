"""Put the data that a spec names into the spec, so that a study keeps them."""

import math
from pathlib import Path

from sobolrep.errors import InputError, RunFailed
from sobolrep.readers.table import read_columns
from sobolrep.spec.schema import Law, Observed, Spec
from sobolrep.spec.source import Problem


def with_data(spec: Spec, folder: Path) -> tuple[Spec, list[Problem]]:
    inputs, outputs, problems = dict(spec.inputs), dict(spec.outputs), []
    for name, law in spec.inputs.items():
        try:
            inputs[name] = _with_values(law, folder)
        except InputError as error:
            problems.append(Problem(("inputs", name, "file"), str(error)))
    for name, output in spec.outputs.items():
        try:
            if output.observed and output.observed.file is not None:
                observed = _read(output.observed, folder)
                outputs[name] = output.model_copy(update={"observed": observed})
        except InputError as error:
            problems.append(Problem(("outputs", name, "observed"), str(error)))
    return spec.model_copy(update={"inputs": inputs, "outputs": outputs}), problems


def _with_values(law: Law, folder: Path) -> Law:
    if law.file is None and law.column is None:
        return law
    if law.distribution != "empirical" or law.file is None or law.values or law.weights:
        raise InputError(
            "an empirical distribution takes `file` and `column`, or `values`; no other does"
        )
    data = _read(Observed(file=law.file, column=law.column), folder).values
    return law.model_copy(update={"values": tuple(v for v in data if v is not None)})


def _read(source: Observed, folder: Path) -> Observed:
    """An empty cell, NA or a value in `ignore` is a gap."""
    if source.values or source.at:
        raise InputError("give `file` or `values`, not both")
    path = folder / str(source.file)
    try:
        cells, axis = read_columns(path, source.column, source.along, source.where, source.dates)
    except RunFailed as failure:
        raise InputError(failure.detail) from None
    values = tuple(None if math.isnan(v) or v in source.ignore else v for v in cells)
    if all(value is None for value in values):
        raise InputError(f"{path.name} has no number there; check `column` and `where`")
    return source.model_copy(update={"values": values, "at": tuple(axis or ())})
