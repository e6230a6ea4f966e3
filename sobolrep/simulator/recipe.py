"""A spec's model, read once and made ready to run many times."""

import contextlib
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from sobolrep import limits
from sobolrep.errors import InputError
from sobolrep.files.text import read_bytes
from sobolrep.simulator import platforms
from sobolrep.simulator.dakota import RESULTS
from sobolrep.simulator.runs import Row
from sobolrep.simulator.substitution import Substitution
from sobolrep.spec.output_texts import filled, templates_of
from sobolrep.spec.placeholders import Placeholder, Template
from sobolrep.spec.schema import FilePattern, Model, Output, Spec
from sobolrep.spec.text_checks import with_constants

# Parts of a fingerprint. Journals hold these words.
PROGRAM = "the program"
PYTHON_FUNCTION = "the Python function"
SURROUNDINGS = "the Python function's surroundings"

SCRIPTS = {".py", ".sh", ".r", ".m", ".jl", ".pl", ".rb", ".js", ".awk", ".ps1", ".bat", ".jar"}
HASHED_BYTES = 1 << 26  # of a larger file, only the start and the size are compared


class Copied(NamedTuple):
    source: str
    target: str  # below the run's folder
    mode: int
    size: int
    modified: int  # nanoseconds
    touched: int  # unlike `modified`, no program can set this time back
    digest: str


@dataclass(frozen=True)
class Recipe:
    model: Model
    substitution: Substitution
    commands: list[list[Template]]
    templates: dict[str, Template]
    stdin: Template | None
    env: dict[str, Template]
    folders: list[str]
    files: list[Copied]
    links: dict[str, str]
    outputs: dict[str, Output]  # those that are read

    @classmethod
    def of(cls, spec: Spec, folder: Path, rows: Iterable[Row]) -> "Recipe":
        """`rows` are the design's."""
        model = spec.model
        assert model is not None
        templates = {
            _relative(with_constants(target, spec)): Template.from_bytes(
                read_bytes(folder / with_constants(source, spec), limits.RESULT_FILE_BYTES)
            )
            for target, source in model.templates.items()
        }
        copies = [
            found
            for text in model.copied
            for found in _copies(folder, with_constants(text, spec), model.exclude)
        ]
        links = [Path(os.path.normpath(folder / with_constants(text, spec))) for text in model.link]
        return cls(
            model=model,
            substitution=Substitution(spec, folder, rows),
            commands=[list(map(Template.from_text, line)) for line in model.command_lines],
            templates=templates,
            stdin=None if model.stdin is None else Template.from_text(model.stdin),
            env={name: Template.from_text(value) for name, value in model.env.items()},
            folders=[found for found in copies if isinstance(found, str)],
            files=[found for found in copies if isinstance(found, Copied)],
            links={link.name: str(link) for link in links},
            outputs={name: _in_batch(output, model) for name, output in spec.read_outputs.items()},
        )

    @property
    def fixed(self) -> dict[str, str]:
        return self.substitution.fixed

    def values(self, row: Row) -> Mapping[str, str]:
        """For the placeholders."""
        return self.substitution.values(row)

    def outputs_for(self, values: Mapping[str, str]) -> dict[str, Output]:
        """With their placeholders filled."""
        constants = self.fixed.keys() - {"spec_dir", "python"}
        varying = {n: filled(self.outputs[n], values, constants) for n in self._varying_outputs}
        return self.outputs | varying

    @cached_property
    def _varying_outputs(self) -> list[str]:
        return [name for name, output in self.outputs.items() if templates_of(output)]

    @cached_property
    def result_files(self) -> set[str]:
        """The names of all that are read, with * for what differs between runs."""
        model = self.model
        names = [
            *(output.file for output in self.outputs.values()),
            *(p.file for p in (*model.fail_if, *model.success_if) if isinstance(p, FilePattern)),
            model.batch.outputs if model.batch else None,
            RESULTS if model.dakota else None,
        ]

        def general(part: str | Placeholder) -> str:
            if isinstance(part, str):
                return part
            return part.render(self.fixed[part.name]) if part.name in self.fixed else "*"

        templates = map(Template.from_text, filter(None, names))
        return {_relative("".join(map(general, template.parts))) for template in templates}

    @cached_property
    def names_passed(self) -> set[str]:
        """All that reach the program, as they are or through a formula."""
        model, substitution = self.model, self.substitution
        in_file = [*substitution.columns, "run"] if model.batch or model.dakota else []
        texts = [*in_file, *(placeholder.name for placeholder in self.placeholders)]
        return substitution.behind(texts, model.formula if not self.commands else None)

    @property
    def is_seeded(self) -> bool:
        return self.substitution.has_seed and "seed" in self.names_passed

    @property
    def passes_run_number(self) -> bool:
        """Then no two rows are the same to the program, which may well take it for a seed."""
        return "run" in self.names_passed or self.is_seeded

    @property
    def texts(self) -> list[Template]:
        """All that the program is given."""
        arguments = [argument for command in self.commands for argument in command]
        stdin = [self.stdin] if self.stdin else []
        return [*arguments, *self.templates.values(), *self.env.values(), *stdin]

    @property
    def placeholders(self) -> list[Placeholder]:
        return [placeholder for text in self.texts for placeholder in text.placeholders]

    def locate(self, program: str, run_folder: str) -> str | None:
        """A path is sought in the run's folder, then beside the spec; a bare name on the PATH."""
        search = self.env["PATH"].render(self.fixed) if "PATH" in self.env else None
        places = [str(Path(folder, program)) for folder in (run_folder, self.fixed["spec_dir"])]
        on_path = [] if Path(program).name != program else [shutil.which(program, path=search)]
        return next(filter(None, [*on_path, *map(platforms.executable_at, places)]), None)

    def fingerprint(self) -> dict[str, str]:
        """A digest of each part that decides a run's results. It is the same on any machine."""
        model = self.model
        settings = {
            "the command": model.command_lines or model.formula,
            "a constant": {k: v for k, v in self.fixed.items() if k not in ("spec_dir", "python")},
            "stdin or env": (model.stdin, model.env),
            "the calling convention": (model.dakota, bool(model.batch), sorted(self.links)),
        }
        parts = {name: digest(value) for name, value in settings.items()}
        if formulas := self.substitution.derived_among(self.names_passed):
            parts["a derived value"] = digest(formulas)
        for target, template in self.templates.items():
            parts[f"the template of {target}"] = digest(list(map(str, template.parts)))
        copied = [(file.target, file.digest) for file in self.files]
        parts["a copied file"] = digest([item for item in copied if item[0] not in self.templates])
        return parts | {program_part(path): content_digest(path) for path in self.own_programs()}

    def files_left_behind(self) -> list[str]:
        """Arguments that name a file beside the spec which is not in the run's folder."""
        placed = {*self.templates, *self.links, *(file.target for file in self.files)}
        names = [
            text
            for position, text in self.named_files()
            if position and not Path(text).is_absolute()
        ]
        return [name for name in names if _relative(name) not in placed]

    def own_programs(self) -> Iterator[Path]:
        """Programs and scripts that live with the spec."""
        folder = Path(self.fixed["spec_dir"])
        for position, text in self.named_files():
            path = folder / text
            is_program = position == 0 or is_script(path)
            if is_program and path.is_relative_to(folder) and text != self.fixed["python"]:
                yield path

    def located_programs(self) -> list[Path]:
        """What each command starts, unless that differs between runs."""
        found = (
            self.locate(program.render(self.fixed), self.fixed["spec_dir"])
            for program, *_ in self.commands
            if self._is_fixed(program)
        )
        return [Path(path) for path in found if path]

    def paths_in_env(self) -> list[Path]:
        """The files and folders that `env` names, such as those of PYTHONPATH."""
        values = [
            text.render(self.fixed)
            for name, text in self.env.items()
            if name != "PATH" and self._is_fixed(text)
        ]
        paths = (part for value in values for part in value.split(os.pathsep))
        return [Path(path) for path in paths if Path(path).is_absolute() and os.path.lexists(path)]

    def _is_fixed(self, text: Template) -> bool:
        return all(placeholder.name in self.fixed for placeholder in text.placeholders)

    def named_files(self) -> Iterator[tuple[int, str]]:
        """The arguments, with their positions, that are paths of files from the spec's folder."""
        for command in self.commands:
            for position, argument in enumerate(command):
                if self._is_fixed(argument):
                    text = argument.render(self.fixed)
                    with contextlib.suppress(OSError):  # a long argument is no file name
                        if Path(self.fixed["spec_dir"], text).is_file():
                            yield position, text


def differing(fingerprints: list[dict[str, str]]) -> list[str]:
    """The parts in which they are not all the same."""
    names = dict.fromkeys(name for parts in fingerprints for name in parts)
    if not all(SURROUNDINGS in parts for parts in fingerprints):
        names.pop(SURROUNDINGS, None)  # journals of format 1 lack it
    return [name for name in names if len({parts.get(name) for parts in fingerprints}) > 1]


def program_part(path: Path) -> str:
    """Its name in a fingerprint."""
    return f"{PROGRAM} {path.name}"


def reading_fingerprint(spec: Spec) -> str:
    """A digest of what turns a finished run's files into results."""
    model = spec.model or Model()
    outputs = {name: output.given for name, output in spec.read_outputs.items()}
    patterns = model.model_dump(include={"fail_if", "success_if"}).values()
    return digest([{"outputs": outputs} if outputs else {}, *patterns])


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def content_digest(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        content = hashlib.sha256(file.read(HASHED_BYTES))
        return digest([content.hexdigest(), os.fstat(file.fileno()).st_size])


def _relative(name: str) -> str:
    return Path(name).as_posix()


def _in_batch(output: Output, model: Model) -> Output:
    """A table of a batch has rows for all its runs, and each run takes its own."""
    if not model.batch or is_batch_column(output):
        return output
    output = output.model_copy(update={"file": output.file or model.batch.outputs})
    if any("run" in p.name for template in templates_of(output) for p in template.placeholders):
        return output
    return output.model_copy(update={"where": {"run": "{{run}}", **output.where}})


def is_batch_column(output: Output) -> bool:
    """Whether a batch gives it as one number in its table of outputs."""
    return output.given.keys() <= {"column"}


def _copies(folder: Path, text: str, exclude: tuple[str, ...]) -> Iterator[Copied | str]:
    source = Path(os.path.normpath(folder / text))
    contents_only = text == "." or text.endswith(("/.", "\\."))
    return _walk(source, Path("" if contents_only else source.name), exclude, ())


def _walk(
    source: Path, target: Path, exclude: tuple[str, ...], above: tuple[Path, ...]
) -> Iterator[Copied | str]:
    """Links are followed, so that a run writes to its own copy and never through a link."""
    if any(fnmatch(source.name.lower(), pattern.lower()) for pattern in exclude):
        return
    if source.is_file():
        stat = source.stat()
        facts = stat.st_mode, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
        yield Copied(str(source), target.as_posix(), *facts, content_digest(source))
    elif source.is_dir() and not is_study(source):
        if source.resolve() in above:
            raise InputError(
                f"{source} links back to a folder above it; add it to `model.exclude`."
            )
        yield target.as_posix()
        for child in sorted(source.iterdir()):
            yield from _walk(child, target / child.name, exclude, (*above, source.resolve()))


def is_script(path: str | Path) -> bool:
    return Path(path).suffix.lower() in SCRIPTS


def is_study(folder: Path) -> bool:
    return (folder / "study.json").exists() and (folder / "blocks").exists()
