"""What a calibration keeps: each point before it is run, and its result."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from sobolrep.errors import Message
from sobolrep.simulator.runs import Row
from sobolrep.study import journal
from sobolrep.study.folder import Study

InputValue = bool | int | float | str


class Point(BaseModel):
    inputs: dict[str, InputValue]
    constants: dict[str, float]  # those that the outer loop updates
    objective: float | None  # None for a failed run
    outputs: dict[str, float]


class FitCheck(BaseModel):
    """Leave-one-out predictions of the Gaussian process, on the scale that it was fitted on."""

    q2: float
    beyond_3_sd: int
    observed: list[float]
    predicted: list[float]
    residuals: list[float]

    @property
    def is_poor(self) -> bool:
        return self.q2 <= 0.7


class Calibration(BaseModel):
    selected: list[str]
    best: dict[str, InputValue]
    objective: float
    goal: str
    explained: float | None  # the selected inputs' share of the variance
    before: Point
    after: Point
    gain: float | None  # the share by which the objective improved
    alternatives: list[Point]
    rounds: list[dict[str, float]]  # the updated constants in each
    runs: int
    failed: int
    ending: str
    progress: list[float | None]  # the objective of each run in turn
    fit: FitCheck | None
    files: str  # the folder of the simulator's input files at the best point
    worse: list[str] = []  # outputs that are worse there than before
    moved: list[str] = []  # others that changed, with no known better way
    limited: list[str] = []  # the outputs that had limits
    broken_limits: list[str] = []  # the outputs beyond theirs, if no point kept them all
    doubts: list[str] = []  # rounds that went wrong, and signs that a better point exists
    doubt_facts: list[str] = []  # each doubt without its advice

    @property
    def doubt_messages(self) -> list[Message]:
        """The doubts, each with its fact apart from its advice."""
        return [
            Message(fact, doubt.removeprefix(fact).strip())
            for doubt, fact in zip(self.doubts, self.doubt_facts or self.doubts, strict=True)
        ]


def save_calibration(study: Study, calibration: Calibration) -> None:
    with study.own_files.replacing(study.calibration_folder / "result.json") as file:
        file.write(calibration.model_dump_json(indent=1) + "\n")


def load_calibration(study: Study) -> Calibration | None:
    try:
        return Calibration.model_validate_json(
            (study.calibration_folder / "result.json").read_bytes()
        )
    except (FileNotFoundError, ValidationError):
        return None


class PointLog:
    """The rows that have been proposed, and the searches that have ended."""

    def __init__(self, study: Study) -> None:
        self._path: Path = study.calibration_folder / "points.jsonl"
        self._header = {"study": study.manifest.id}
        entries = [entry for _, entry in journal.entries(self._path)] if self._path.exists() else []
        self.rows = [Row(entry["run"], entry["values"]) for entry in entries if "run" in entry]
        self.ended = {entry["ended"] for entry in entries if "ended" in entry}

    def add(self, values: list[dict[str, str]]) -> list[Row]:
        first = self.rows[-1].run + 1 if self.rows else 1
        rows = [Row(run, row) for run, row in enumerate(values, start=first)]
        self._append([row._asdict() for row in rows])
        self.rows += rows
        return rows

    def end(self, search: str) -> None:
        self._append([{"ended": search}])
        self.ended.add(search)

    def _append(self, entries: list[journal.Entry]) -> None:
        with journal.Journal(self._path, self._header) as log:
            log.append(entries)
