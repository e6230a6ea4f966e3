"""Mistakes in how a spec runs the simulator."""

from collections.abc import Collection, Iterator
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.text import read_bytes
from sobolrep.readers.regex import compiled
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import parse_model_formula
from sobolrep.spec.output_checks import output_problems
from sobolrep.spec.placeholders import BUILT_IN, Template
from sobolrep.spec.schema import Model, Spec
from sobolrep.spec.source import KeyPath, Problem
from sobolrep.spec.text_checks import (
    constant_problems,
    derived_problems,
    placeholder_problems,
    raised,
    run_file_problems,
    with_constants,
)

_SHELL_OPERATORS = {"|", "||", "&&", ">", ">>", "<", "2>", "2>&1"}


def model_problems(spec: Spec, declared: Collection[str], folder: Path) -> Iterator[Problem]:
    yield from derived_problems(spec, declared)
    yield from output_problems(spec, declared)
    if spec.cluster and (spec.cluster.scheduler is None) == (spec.cluster.kind is None):
        yield Problem(("cluster",), "give either `scheduler` or `kind`")
    model = spec.model
    if model is None or model == model.randomness:
        return
    of_a_run = [*declared, *spec.constants, *spec.derived]
    names = [*(_of_a_batch(spec) if model.batch else of_a_run), *BUILT_IN]
    yield from _command_problems(spec, model, names)
    yield from _file_problems(spec, model, names, folder)
    yield from _pattern_problems(spec, model, names)
    if model.formula is not None:
        yield from raised(("model", "formula"), parse_model_formula, model.formula, of_a_run)
        if spec.replicates > 1 and not model.command_lines:
            yield Problem(("model", "replicates"), "a formula has no noise; remove this key")
    if model.batch and model.dakota:
        yield Problem(("model", "dakota"), "a Dakota driver takes one row a call; remove `batch`")


def _of_a_batch(spec: Spec) -> list[str]:
    """The names that have one value for all rows."""
    try:
        derived = Derived(spec)
    except InputError:  # it is told elsewhere
        return [*spec.constants, *spec.derived]
    fixed = (name for name in spec.derived if not derived.behind([name]) & spec.inputs.keys())
    return [*spec.constants, *fixed]


def _pattern_problems(spec: Spec, model: Model, names: list[str]) -> Iterator[Problem]:
    for key in ("fail_if", "success_if"):
        for position, pattern in enumerate(getattr(model, key)):
            path = ("model", key, position)
            yield from raised(path, compiled, getattr(pattern, "regex", pattern))
            if not isinstance(pattern, str):
                yield from placeholder_problems(spec, Template.from_text(pattern.file), names, path)
                yield from run_file_problems(spec, pattern.file, path)


def _command_problems(spec: Spec, model: Model, names: list[str]) -> Iterator[Problem]:
    if model.command and model.commands:
        yield Problem(("model", "commands"), "give `command` or `commands`, not both")
    if not model.can_run or not all(model.command_lines):
        yield Problem(("model",), "has no command; add one, like `command: ./simulator {{x}}`")
    for position, arguments in enumerate(model.command_lines):
        path = ("model", "commands", position) if model.commands else ("model", "command")
        for argument in arguments:
            yield from placeholder_problems(spec, Template.from_text(argument), names, path)
            if "\0" in argument:
                yield Problem(path, "cannot contain a NUL character")
            if argument in _SHELL_OPERATORS:
                fix = "use `commands`, `stdin` or an output read from stdout, or call `sh -c '...'`"
                yield Problem(
                    path, f"no shell runs the command, so '{argument}' has no effect; {fix}"
                )
    yield from placeholder_problems(
        spec, Template.from_text(model.stdin or ""), names, ("model", "stdin")
    )
    for name, value in model.env.items():
        yield from placeholder_problems(
            spec, Template.from_text(value), names, ("model", "env", name)
        )
        if not name or "=" in name or "\0" in name + value:
            yield Problem(("model", "env", name), "is not a valid environment variable; rename it")


def _file_problems(spec: Spec, model: Model, names: list[str], folder: Path) -> Iterator[Problem]:
    sources: dict[KeyPath, str] = {("model", "templates", k): v for k, v in model.templates.items()}
    sources |= {("model", "copy", i): text for i, text in enumerate(model.copied)}
    sources |= {("model", "link", i): text for i, text in enumerate(model.link)}
    for path, text in sources.items():
        if problems := list(constant_problems(spec, text, path)):
            yield from problems
            continue
        source = folder / with_constants(text, spec)
        if not source.exists():
            yield Problem(path, f"there is no {source}; paths are relative to the spec's folder")
        elif path[1] == "templates":
            try:
                template = Template.from_bytes(read_bytes(source, limits.RESULT_FILE_BYTES))
                yield from placeholder_problems(spec, template, names, path, text)
            except InputError as error:
                yield Problem(path, str(error))
    targets: dict[KeyPath, str] = {("model", "templates", name): name for name in model.templates}
    if model.batch:
        targets["model", "batch", "inputs"] = model.batch.inputs
        targets["model", "batch", "outputs"] = model.batch.outputs
    for path, target in targets.items():
        yield from list(constant_problems(spec, target, path)) or run_file_problems(
            spec, target, path
        )
