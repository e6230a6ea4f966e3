"""Create and open study folders. `study.json` is written last, and commits each change."""

import contextlib
import csv
import json
import os
import re
import uuid
from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from sobolrep import __version__
from sobolrep.errors import InputError, Message
from sobolrep.files.text import replacing
from sobolrep.simulator.recipe import reading_fingerprint
from sobolrep.simulator.runs import Row
from sobolrep.simulator.watched_files import Stamps
from sobolrep.spec.schema import Spec
from sobolrep.study.own_files import OwnFiles, file_digest

FORMAT = 3  # the earlier ones are parts of it
MANIFEST = "study.json"

# A new study would read these as its own, or write into them.
_RESULTS = (
    "outputs.csv",
    "collected.csv",
    "indices.csv",
    "history.csv",
    "journal",
    "runs",
    "calibration",
)
_DESIGN = ("design.csv", "blocks", "locks")
_OWN_NAMES = (
    *_RESULTS,
    *_DESIGN,
    *(MANIFEST, ".written", "design-*.csv", "outputs-*.csv", "fits", "cluster-logs", ".cluster-*"),
)

# It starts like one, or has a sign and then a call, a link or arithmetic on a number.
_LIVE_FORMULA = re.compile(r"\s*([=@]|[-+].*[(|!]|[-+][-+\s]*[\d.][\d.%\s]*[-+*/^&<>=])", re.DOTALL)


def category_cell(text: str) -> str:
    """Keep a spreadsheet from running a category as a formula. `-O2` and `-1` stay as they are."""
    return f"'{text}" if _LIVE_FORMULA.match(text) else text


class Manifest(BaseModel):
    format: int = FORMAT
    written_by: str = f"sobolrep {__version__}"
    id: str
    spec: dict[str, Any]  # with the seed that was used
    spec_file: str | None  # relative to the study, so that both can move together
    spec_folder: str  # absolute, for when only the study moves
    method: str
    title: str = ""
    added_totals: list[str] = []
    blocks: int = 0
    steps: list[int] = []  # the number of runs after the first design and after each extension
    design_sha256: str = ""
    accepted_models: list[str] = []
    accepted_runs: int = 0  # those up to this one may be of an accepted model, so prove nothing
    rereadings: int = 0  # times that the same spec read kept files otherwise than before
    every_row_is_run: bool = False  # the program gets the run's number, so no two rows are alike
    is_seeded: bool = False  # the program gets {{seed}}
    mixes_rows: bool = False  # a Python function gave results that depend on other rows
    watched_files: Stamps | None = None  # as they were for the recorded runs
    dependencies: Stamps | None = None  # the few of them that format 2 stamped


class Study:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self.proposed: Spec | None = None  # a newer spec that `run` has yet to check and adopt
        self.own_files = OwnFiles(folder)
        self.design_file = folder / "design.csv"
        self.outputs_file = folder / "outputs.csv"
        self.collected_file = folder / "collected.csv"
        self.indices_file = folder / "indices.csv"
        self.history_file = folder / "history.csv"
        self.fits_folder = folder / "fits"
        self.calibration_folder = folder / "calibration"

    @classmethod
    def open(cls, folder: Path) -> "Study":
        path = folder / MANIFEST
        if not path.is_file():
            raise InputError(
                Message(
                    f"{folder} is not a study folder: it has no {MANIFEST}.",
                    "Make one with `sobolrep design SPEC -o STUDY`.",
                    in_python="Make one with `sobolrep.analyze(spec, study=folder)`.",
                )
            )
        try:
            data = json.loads(path.read_bytes())
            if data["format"] > FORMAT:
                raise InputError(
                    f"{folder} has study format {data['format']}, "
                    f"and this sobolrep reads up to {FORMAT}. Upgrade sobolrep."
                )
            study = cls(folder, Manifest.model_validate(data))
            study.spec  # noqa: B018 - validates
        except (json.JSONDecodeError, UnicodeError, ValidationError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged. Restore it from a backup; it is not meant to be edited."
            ) from None
        return study

    @classmethod
    def new(cls, folder: Path, spec: Spec, spec_file: Path | None, method: str) -> "Study":
        """A study with no design yet. Its folder is made, and marked as ours."""
        if folder.exists() and not folder.is_dir():
            raise InputError(
                Message(
                    f"{folder} is a file.",
                    "Give -o the name of a folder.",
                    in_python="Pass the name of a folder as `study`.",
                )
            )
        manifest = Manifest(
            id=uuid.uuid4().hex, spec={}, spec_file=None, spec_folder="", method=method
        )
        study = cls(folder, manifest)
        # With a register, a design is one of ours that is being written or was cut short.
        names = _RESULTS if study.own_files.register.exists() else _RESULTS + _DESIGN
        if in_the_way := [folder / name for name in names if os.path.lexists(folder / name)]:
            raise InputError(
                Message(
                    f"{in_the_way[0]} exists and would be overwritten.",
                    "Give -o another folder.",
                    in_python="Pass another folder as `study`.",
                )
            )
        folder.mkdir(parents=True, exist_ok=True)
        study.own_files.add()
        study.adopt(spec, spec_file)
        return study

    def save(self) -> None:
        self.manifest.format = FORMAT
        with replacing(self.folder / MANIFEST) as file:
            file.write(json.dumps(self.manifest.model_dump(), indent=1) + "\n")

    @cached_property
    def spec(self) -> Spec:
        return Spec.model_validate(self.manifest.spec)

    def adopt(self, spec: Spec, spec_file: Path | None) -> None:
        self.spec, self.manifest.spec = spec, spec.as_data()
        self.manifest.spec_folder = str(spec_file.parent if spec_file else Path.cwd())
        self.manifest.spec_file = str(spec_file) if spec_file else None
        with contextlib.suppress(ValueError):  # there is no relative path to another Windows drive
            if spec_file:
                self.manifest.spec_file = Path(
                    os.path.relpath(spec_file, self.folder.resolve())
                ).as_posix()

    @property
    def spec_file(self) -> Path | None:
        """The spec that the study was made from, if it is still there."""
        name = self.manifest.spec_file
        if name is None:
            return None
        places = [
            Path(os.path.normpath(self.folder.resolve() / name)),
            Path(self.manifest.spec_folder, Path(name).name),
        ]
        return next((place for place in places if place.is_file()), None)

    @property
    def spec_folder(self) -> Path:
        file = self.spec_file
        return file.parent if file else Path(self.manifest.spec_folder)

    @property
    def reading(self) -> str:
        """Results that were recorded under another must be read again."""
        key, times = reading_fingerprint(self.spec), self.manifest.rereadings
        return f"{key}-{times}" if times else key

    @property
    def runs(self) -> int:
        return self.manifest.steps[-1] if self.manifest.steps else 0

    @property
    def is_stochastic(self) -> bool:
        return self.spec.is_stochastic or self.manifest.is_seeded

    def owns(self, path: Path) -> bool:
        """Whether it is one of the study's files, which may lie among the model's."""
        return path.parent == self.folder.resolve() and any(map(path.match, _OWN_NAMES))

    def design_is_intact(self) -> bool:
        return (
            self.design_file.exists()
            and file_digest(self.design_file) == self.manifest.design_sha256
        )

    def rows(self) -> Iterator[Row]:
        """The rows of an intact design.csv, one at a time."""
        quoted = {
            name: {category_cell(str(value)): str(value) for value in law.categories}
            for name, law in self.spec.inputs.items()
            if law.categories
        }
        with self.design_file.open(encoding="utf-8", newline="") as file:
            for run, *cells in islice(csv.reader(file), 1, None):
                values = dict(zip(self.spec.inputs, cells, strict=True))
                for name, categories in quoted.items():
                    values[name] = categories.get(values[name], values[name])
                yield Row(int(run), values)

    def first_identical(self) -> Sequence[int] | None:
        """For each row, the run that stands for it; None if every row is run."""
        model = self.spec.model
        if not (model and model.can_run) or self.is_stochastic or self.manifest.every_row_is_run:
            return None
        import numpy as np

        try:
            return array(
                "i", np.load(self.folder / "blocks" / "identical.npy")[: self.runs].tobytes()
            )
        except (OSError, ValueError, EOFError):
            raise InputError(
                f"{self.folder / 'blocks'} is damaged. Restore it from a backup."
            ) from None
