"""Mistakes in how a spec runs the simulator and reads its results."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path, PurePosixPath, PureWindowsPath

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.files.text import read_bytes
from sobolrep.readers import READERS
from sobolrep.readers.regex import check_regex
from sobolrep.spec.formula import parse_formula
from sobolrep.spec.placeholders import BUILT_IN, Template
from sobolrep.spec.schema import Model, Output, Spec
from sobolrep.spec.source import KeyPath, Problem

_SHELL_OPERATORS = {"|", "||", "&&", ">", ">>", "<", "2>", "2>&1"}
_MOST_GROUPS = 100  # in a pattern of `fail_if` or `success_if`
_KEYS = ", ".join(f"`{key}`" for key in READERS)


def with_constants(text: str, spec: Spec) -> str:
    """A file's name with its placeholders filled; only constants can stand there."""
    return Template.from_text(text).render({key: str(v) for key, v in spec.constants.items()})


def model_problems(spec: Spec, declared: Collection[str], folder: Path) -> Iterator[Problem]:
    if len(spec.outputs) > limits.OUTPUTS:
        count = f"{len(spec.outputs):,} outputs are over the limit of {limits.OUTPUTS:,}"
        yield Problem(("outputs",), f"{count}; keep fewer")
        return
    for name, output in spec.outputs.items():
        yield from _output_problems(spec, output, ("outputs", name))
    if spec.cluster and (spec.cluster.scheduler is None) == (spec.cluster.kind is None):
        yield Problem(("cluster",), "give either `scheduler` or `kind`")
    model = spec.model
    if model is None:
        return
    names = [*spec.constants, *BUILT_IN, *(() if model.batch else declared)]
    yield from _command_problems(model, names)
    yield from _file_problems(spec, model, names, folder)
    for key in ("fail_if", "success_if"):
        for position, pattern in enumerate(getattr(model, key)):
            yield from _raised(("model", key, position), check_regex, pattern, _MOST_GROUPS)
    if model.formula is not None:
        yield from _raised(
            ("model", "formula"), parse_formula, model.formula, [*declared, *spec.constants]
        )
    if model.batch and model.dakota:
        yield Problem(("model", "dakota"), "a Dakota driver takes one row a call; remove `batch`")
    for section, own in (("inputs", declared), ("outputs", spec.outputs)) if model.dakota else ():
        for name in own:
            if len(str(name).split()) > 1:
                yield Problem((section, name), "a name in Dakota's files has no spaces; rename it")
    bare = [name for name, output in spec.outputs.items() if output == Output()]
    if len(bare) > 1 and not (model.batch or model.dakota):
        yield Problem(("outputs", bare[1]), f"says nowhere to look; give `file`, or one of {_KEYS}")
    if model.batch:
        for name, output in spec.outputs.items():
            if output != Output(column=output.column):
                yield Problem(("outputs", name), "with `batch`, an output takes only `column`")


def _command_problems(model: Model, names: list[str]) -> Iterator[Problem]:
    if model.command and model.commands:
        yield Problem(("model", "commands"), "give `command` or `commands`, not both")
    if not (model.command_lines or model.formula) or not all(model.command_lines):
        yield Problem(("model",), "has no command; add one, like `command: ./simulator {{x}}`")
    for position, arguments in enumerate(model.command_lines):
        path = ("model", "commands", position) if model.commands else ("model", "command")
        for argument in arguments:
            yield from _placeholder_problems(Template.from_text(argument), names, path)
            if "\0" in argument:
                yield Problem(path, "cannot hold a NUL character")
            if argument in _SHELL_OPERATORS:
                fix = "use `commands`, `stdin` or an output read from stdout, or call `sh -c '...'`"
                yield Problem(
                    path, f"no shell runs the command, so '{argument}' has no effect; {fix}"
                )
    yield from _placeholder_problems(
        Template.from_text(model.stdin or ""), names, ("model", "stdin")
    )
    for name, value in model.env.items():
        yield from _placeholder_problems(Template.from_text(value), names, ("model", "env", name))
        if not name or "=" in name or "\0" in name + value:
            yield Problem(("model", "env", name), "is not a valid environment variable; rename it")


def _file_problems(spec: Spec, model: Model, names: list[str], folder: Path) -> Iterator[Problem]:
    sources: dict[KeyPath, str] = {("model", "templates", k): v for k, v in model.templates.items()}
    sources |= {("model", "copy", i): text for i, text in enumerate(model.copied)}
    sources |= {("model", "link", i): text for i, text in enumerate(model.link)}
    for path, text in sources.items():
        if problems := list(_placeholder_problems(Template.from_text(text), spec.constants, path)):
            yield from problems
            continue
        source = folder / with_constants(text, spec)
        if not source.exists():
            yield Problem(path, f"there is no {source}; paths are relative to the spec's folder")
        elif path[1] == "templates":
            try:
                template = Template.from_bytes(read_bytes(source, limits.RESULT_FILE_BYTES))
                yield from _placeholder_problems(template, names, path, text)
            except InputError as error:
                yield Problem(path, str(error))
    targets: dict[KeyPath, str] = {("model", "templates", name): name for name in model.templates}
    if model.batch:
        targets["model", "batch", "inputs"] = model.batch.inputs
        targets["model", "batch", "outputs"] = model.batch.outputs
    for path, target in targets.items():
        yield from _run_file_problems(spec, target, path)


def _run_file_problems(spec: Spec, text: str, path: KeyPath) -> Iterator[Problem]:
    if problems := list(_placeholder_problems(Template.from_text(text), spec.constants, path)):
        yield from problems
        return
    name = with_constants(text, spec)
    as_windows = PureWindowsPath(name)  # splits at both kinds of slash
    if as_windows.anchor or ".." in as_windows.parts or not as_windows.parts or "\0" in name:
        yield Problem(path, f"'{name}' is not inside the run's folder; use a plain relative path")
    elif spec.model:
        links = [PurePosixPath(link).name for link in spec.model.link]
        if as_windows.parts[0] in links:
            yield Problem(
                path, f"'{name}' is linked, so all runs would share it; use `copy` instead"
            )


def _placeholder_problems(
    template: Template, names: Collection[str], path: KeyPath, file: str | None = None
) -> Iterator[Problem]:
    for placeholder in template.placeholders:
        place = f"{file}:{placeholder.line}: " if file else ""
        if placeholder.name not in names:
            fix = suggest(placeholder.name, names)
            yield Problem(path, f"{place}{placeholder} names nothing that can be used here; {fix}")
            continue
        try:
            placeholder.check_format()
        except InputError as error:
            yield Problem(path, f"{place}{error}")


def _raised(path: KeyPath, check: Callable[..., object], *arguments: object) -> Iterator[Problem]:
    try:
        check(*arguments)
    except InputError as error:
        yield Problem(path, str(error))


def _output_problems(spec: Spec, output: Output, path: KeyPath) -> Iterator[Problem]:
    given = output.given
    if len(given.keys() & READERS.keys()) > 1:
        yield Problem(path, f"give only one of {_KEYS}")
    for key, reader in READERS.items():
        if key in given:
            yield from _raised((*path, key), reader.check, given[key])
        for stray in () if key in given else given.keys() & reader.goes_with:
            yield Problem((*path, stray), f"goes with `{key}`; give that too, or remove this key")
    if output.file is not None:
        yield from _run_file_problems(spec, output.file, (*path, "file"))
    for column, value in output.where.items():
        template = Template.from_text(str(value))
        yield from _placeholder_problems(template, spec.constants, (*path, "where", column))
