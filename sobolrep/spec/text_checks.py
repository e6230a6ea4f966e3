"""Mistakes in a spec's formulas, placeholders and file names."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from pathlib import PurePosixPath, PureWindowsPath

from sobolrep.errors import InputError, suggest
from sobolrep.files.numbers import is_number
from sobolrep.spec.derived import in_order
from sobolrep.spec.formula import Formula, parse_formula
from sobolrep.spec.placeholders import BUILT_IN, Placeholder, Template
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import KeyPath, Problem


def raised(path: KeyPath, check: Callable[..., object], *arguments: object) -> Iterator[Problem]:
    try:
        check(*arguments)
    except InputError as error:
        yield Problem(path, str(error))


def with_constants(text: str, spec: Spec) -> str:
    """A file's name with its placeholders filled; only constants can stand there."""
    return Template.from_text(text).render({key: str(v) for key, v in spec.constants.items()})


def numeric_formula(text: str, names: Collection[str], spec: Spec) -> Formula:
    formula = parse_formula(text, names)
    check_numeric(formula, spec)
    return formula


def check_numeric(formula: Formula, spec: Spec) -> None:
    for name in sorted(formula.names):
        if name in spec.inputs:
            texts = list(map(str, spec.inputs[name].categories or ()))
        elif name in spec.constants:
            texts = [str(spec.constants[name])]
        elif name in BUILT_IN[2:] and name not in {*spec.derived, *spec.outputs}:
            texts = [name]  # a built-in that stands for text
        else:
            continue
        if not all(map(is_number, texts)):
            raise InputError(f"'{name}' is not a number, so no formula can use it")


def derived_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    names, uses = [*declared, *spec.constants, *spec.derived], {}
    for name, text in spec.derived.items():
        try:
            uses[name] = numeric_formula(text, names, spec).names
        except InputError as error:
            yield Problem(("derived", name), str(error))
    yield from raised(("derived",), in_order, uses)


def placeholder_problems(
    spec: Spec, template: Template, names: Collection[str], path: KeyPath, file: str | None = None
) -> Iterator[Problem]:
    """A mistake that many lines repeat is told once."""
    alike: dict[str, list[Placeholder]] = defaultdict(list)
    for placeholder in template.placeholders:
        try:
            if placeholder.name not in names:
                numeric_formula(placeholder.name, names, spec)
            placeholder.check_format()
        except InputError as error:
            alike[str(error).removeprefix(f"{placeholder} ")].append(placeholder)
    for message, (first, *others) in alike.items():
        place = f"{file}:{first.line}: " if file else ""
        again = f" (and {len(others):,} more like it)" if others else ""
        yield Problem(path, f"{place}{first}{again} {message.removeprefix(repr(first.name) + ' ')}")


def constant_problems(spec: Spec, text: str, path: KeyPath) -> Iterator[Problem]:
    """For a text that is the same in every run."""
    for placeholder in Template.from_text(text).placeholders:
        if placeholder.name not in spec.constants:
            fix = suggest(placeholder.name, spec.constants)
            yield Problem(path, f"{placeholder} is no constant, as it must be here; {fix}")
        else:
            yield from raised(path, placeholder.render, str(spec.constants[placeholder.name]))


def run_file_problems(spec: Spec, text: str, path: KeyPath) -> Iterator[Problem]:
    """Of a name whose placeholders are sound."""
    constants = {key: str(value) for key, value in spec.constants.items()}
    name = "".join(
        part if isinstance(part, str) else constants.get(part.name, "x")
        for part in Template.from_text(text).parts
    )
    as_windows = PureWindowsPath(name)  # splits at both kinds of slash
    if as_windows.anchor or ".." in as_windows.parts or not as_windows.parts or "\0" in name:
        yield Problem(path, f"'{name}' is not inside the run's folder; use a plain relative path")
    elif spec.model and as_windows.parts[0] in (PurePosixPath(p).name for p in spec.model.link):
        yield Problem(path, f"'{name}' is linked, so all runs would share it; use `copy` instead")
