"""Read a spec and report all of its mistakes at once."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sobolrep import limits
from sobolrep.errors import InputError, Message, suggest
from sobolrep.files.text import decode, read_bytes, read_own_text
from sobolrep.spec import salib
from sobolrep.spec.data_files import with_data
from sobolrep.spec.factors import factor_specs_of
from sobolrep.spec.method_checks import method_problems
from sobolrep.spec.model_checks import model_problems
from sobolrep.spec.schema import EstimateDefaults, Spec
from sobolrep.spec.source import KeyPath, Problem, Source, parse_yaml

_OTHER_NAMES = {
    "dist": "distribution",
    "type": "distribution",
    "law": "distribution",
    "parameters": "inputs",
    "variables": "inputs",
    "factors": "inputs",
    "samples": "runs",
    "n": "runs",
    "epsilon": "tolerance",
    "l0": "steps",
    "lmax": "max_blocks",
    "pattern": "regex",
    "sentinel": "ignore",
    "units": "unit",
    "query": "sql",
    "to": "until",
    "axis": "along",
    "standardize": "standardise",
    "center": "centre",
}
_A_DISTRIBUTION = " such as {'distribution': 'uniform', 'low': 0, 'high': 1}"
_WANTED = {
    "tuple_type": "a list like [a, b]",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "float_parsing": "a number such as 0.5 or 1e-3",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}


@dataclass(frozen=True)
class Experiment:
    """A valid spec, and where its relative paths start."""

    spec: Spec
    source: Source
    file: Path | None

    @property
    def folder(self) -> Path:
        return self.file.parent if self.file else Path.cwd()

    def with_model(self) -> "Experiment":
        """Itself, for a job that must run the model."""
        if not (self.spec.model and self.spec.model.can_run):
            fix = "add one, or use `sobolrep design` and `sobolrep estimate --outputs`"
            raise self.source.error([Problem((), f"there is no `model` to run; {fix}")])
        return self


def load_spec(
    given: str | os.PathLike[str] | Mapping[str, Any],
    *,
    laws: bool = True,
    design: Mapping[str, Any] | None = None,
    without_model: bool = False,
) -> Experiment:
    """Validate a spec file or dict, with any `design` keys overridden.

    `laws=False` skips the checks that need SciPy.
    """
    if isinstance(given, Mapping):
        source, file = Source("spec", _plain(given, 0)), None
    else:
        file = Path(given)
        if file.is_dir():
            raise InputError(
                Message(
                    f"{file} is a folder.",
                    "Give the spec, a YAML file; `sobolrep init` writes one.",
                    in_python="Give the spec, a YAML file or a dict. "
                    "In a terminal, `sobolrep init` writes one.",
                )
            )
        source = parse_yaml(read_own_text(file, limits.SPEC_BYTES), str(file))
        file = file.absolute()
    if not isinstance(source.data, dict):
        no_spec = Message(
            "is not a spec;",
            "`sobolrep init` writes one to start from",
            in_python="in a terminal, `sobolrep init` writes one to start from",
        )
        raise source.error([Problem((), no_spec)])
    if without_model:
        model = source.data.pop("model", None)
        keys = model.keys() & {"replicates", "stochastic"} if isinstance(model, dict) else ()
        if randomness := {key: model[key] for key in keys if model[key] is not False}:
            source.data["model"] = randomness
    if design and isinstance(own := source.data.get("design") or {}, dict):
        source.data["design"] = own | _plain(design, 0)
    inputs = source.data.get("inputs")
    declared = dict.fromkeys(inputs if isinstance(inputs, dict) else ())
    if len(declared) > limits.INPUTS:
        message = (
            f"{len(declared):,} inputs are over the limit of {limits.INPUTS:,}; screen them first"
        )
        raise source.error([Problem(("inputs",), message)])

    spec, problems = _readable_part(source.data)
    spec, unread = with_data(spec, file.parent if file else Path.cwd())
    problems += source.problems + unread
    experiment = Experiment(spec, source, file)
    found = list(model_problems(spec, declared, experiment.folder))
    if laws:
        from sobolrep.spec.input_checks import input_problems

        found += input_problems(spec, declared)
        tied = {"inputs", "groups", "constraints"}
        unclear = spec.inputs.keys() != declared.keys() or any(
            tied.intersection(problem.path[:1]) for problem in problems + found
        )
        found += method_problems(
            spec, None if unclear else [factor_spec.name for factor_spec in factor_specs_of(spec)]
        )
    # A part that was set aside as unreadable would be reported again as missing.
    problems += [p for p in found if not any(q.path[: len(p.path)] == p.path for q in problems)]
    if problems:
        raise source.error(problems)
    return experiment


def load_laws(given: str | os.PathLike[str] | Mapping[str, Any]) -> Experiment:
    """For runs that exist: a spec whose model need not be at hand, or a SALib problem or file."""
    data: Any = given
    if not isinstance(given, Mapping) and Path(given).is_file():
        text = decode(read_bytes(Path(given), limits.SPEC_BYTES))
        is_mapping = re.search(r"(?m)^\s*(\{|[\w\"']+\s*:)", text)
        data = (
            parse_yaml(text, str(given)).data
            if is_mapping
            else salib.from_parameter_file(Path(given))
        )
        given = given if is_mapping else data
    if isinstance(data, Mapping) and salib.is_problem(data):
        given = salib.from_problem(data)
    return load_spec(given, without_model=True)


def load_estimate_defaults(file: Path) -> EstimateDefaults | None:
    """That section alone, or None if the file is no spec at all. Other mistakes do not count."""
    try:
        source = parse_yaml(decode(read_bytes(file, limits.SPEC_BYTES)), str(file))
    except InputError:
        return None
    if not (isinstance(source.data, dict) and source.data):
        return None
    spec, problems = _readable_part({"estimate": source.data.get("estimate")})
    problems += [problem for problem in source.problems if problem.path[:1] == ("estimate",)]
    if problems:
        raise source.error(problems)
    return spec.estimate


def _plain(value: Any, depth: int) -> Any:
    """A copy made of dicts, lists and Python scalars, whatever containers the caller used."""
    if depth > limits.SPEC_NESTING:
        raise InputError(
            f"The spec is nested deeper than the limit of {limits.SPEC_NESTING} levels."
        )
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def _readable_part(data: dict[str, Any]) -> tuple[Spec, list[Problem]]:
    """Set aside whatever has the wrong shape, so that the rest can still be checked."""
    problems: list[Problem] | None = None
    while True:
        try:
            return Spec.model_validate(data), problems or []
        except ValidationError as failure:
            errors = failure.errors()
        if problems is None:
            problems = list({(p := _problem(error, data)).path: p for error in errors}.values())
        data = _without(data, {_existing(error["loc"], data) for error in errors}, ())


def _existing(location: KeyPath, data: Any) -> KeyPath:
    """The part of a pydantic location that is really in the data."""
    for depth, part in enumerate(location):
        entries = dict(enumerate(data)) if isinstance(data, list) else data
        if not isinstance(entries, dict) or part not in entries:
            return location[:depth]
        data = entries[part]
    return location


def _without(data: Any, dropped: set[KeyPath], path: KeyPath) -> Any:
    if isinstance(data, dict):
        kept = {key: item for key, item in data.items() if (*path, key) not in dropped}
        return {key: _without(item, dropped, (*path, key)) for key, item in kept.items()}
    if isinstance(data, list):
        return [
            _without(v, dropped, (*path, i))
            for i, v in enumerate(data)
            if (*path, i) not in dropped
        ]
    return data


def _problem(error: ErrorDetails, data: Any) -> Problem:
    location, kind, given = error["loc"], error["type"], error["input"]
    path, key = _existing(location, data), str(location[-1])
    shown = repr(given)[:60]
    if kind == "extra_forbidden":
        return Problem(path, f"unknown key; {_fix_for_key(key, location[:-1])}")
    if kind == "missing":
        for other in given:
            if suggest(_OTHER_NAMES.get(other.lower(), other), [key]).startswith("did"):
                return Problem((*path, other), f"unknown key; did you mean '{key}'?")
        return Problem(path, f"'{key}' is missing; add it")
    if kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return Problem(path, f"{shown} is not known; {suggest(str(given), choices)}")
    if kind in ("model_type", "dict_type"):
        example = _A_DISTRIBUTION if len(location) == 2 and location[0] == "inputs" else ""
        wanted = Message(
            "must be",
            f"a set of `key: value` lines, not {shown}",
            in_python=f"a dict{example}, not {shown}",
        )
        return Problem(path, wanted)
    if kind in _WANTED:
        return Problem(path, f"must be {_WANTED[kind]}, not {shown}")
    if kind == "value_error":
        return Problem(path, str(error["ctx"]["error"]))
    return Problem(path, f"{error['msg'].replace('Input should', 'must')}, not {shown}")


def _fix_for_key(key: str, parent: KeyPath) -> str:
    section: type[BaseModel] = Spec
    for part in parent:
        if field := section.model_fields.get(str(part)):
            section = next(_sections_in(field.annotation), section)
    keys = [field.alias or name for name, field in section.model_fields.items()]
    if section is Spec:
        for name, field in Spec.model_fields.items():
            if any(key in inner.model_fields for inner in _sections_in(field.annotation)):
                return f"it belongs under `{name}`; indent it there"
    other_name = _OTHER_NAMES.get(key.lower())
    return suggest(other_name if other_name in keys else key, keys)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
