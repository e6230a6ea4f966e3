"""How far a study has come, and where its failures lie."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from sobolrep.diagnostics.failure_regions import FailureRegion, failure_regions
from sobolrep.errors import InputError
from sobolrep.simulator.recipe import Recipe
from sobolrep.study.calibration_files import PointLog
from sobolrep.study.folder import Study
from sobolrep.study.journal import Entry
from sobolrep.study.ledger import Ledger, State
from sobolrep.study.locks import holders
from sobolrep.study.recorded import Recorded
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import spec_to_run
from sobolrep.workflows.running.model_guard import ModelGuard
from sobolrep.workflows.sensitivity.steps import gather_results, opened_setup
from sobolrep.workflows.sensitivity.usable_runs import marked_as_failed
from sobolrep.workflows.setup import Setup


class Counts(NamedTuple):
    done: int
    failed: int
    pending: int


class ModelChange(NamedTuple):
    parts: list[str]
    is_refused: bool  # or else repeated runs will decide


@dataclass(frozen=True)
class Status:
    results: ResultTable
    done: int
    failed: int
    pending: int
    running: bool
    seconds_per_run: float | None
    causes: Counter[str]
    examples: dict[str, Entry]  # the first failure of each cause
    regions: list[FailureRegion]
    calibration: Counts | None  # of its runs
    model_change: ModelChange | None = None


def study_status(study: Study | None, setup: Setup, results: ResultTable) -> Status:
    ledger, attempted = study and Ledger.of(study), results.attempted
    causes: Counter[str] = Counter()
    examples: dict[str, Entry] = {}
    for entry in (
        Recorded(study, ledger).failures() if study and ledger and not results.from_files else ()
    ):
        causes[entry["failure"]["cause"]] += 1
        examples.setdefault(entry["failure"]["cause"], entry)
    values = setup.values(results.runs)
    return Status(
        results=results,
        done=int(results.done.sum()),
        failed=int(results.failed.sum()),
        pending=int((~attempted).sum()),
        running=bool(study and holders(study.folder)),
        seconds_per_run=ledger.seconds / attempted.sum()
        if ledger and ledger.seconds and attempted.any()
        else None,
        causes=causes,
        examples=examples,
        regions=failure_regions(
            setup.space.marginals, values[attempted], results.failed[attempted]
        ),
        calibration=_calibration_runs(study) if study else None,
    )


def _calibration_runs(study: Study) -> Counts | None:
    if not (count := len(PointLog(study).rows)):
        return None
    states = Counter(map(Ledger(study.calibration_folder, study, count).state, range(1, count + 1)))
    done, failed = states[State.DONE], states[State.FAILED]
    return Counts(done, failed, count - done - failed)


def current_status(study: Study, failed_values: tuple[float, ...], listener: Listener) -> Status:
    setup = opened_setup(study)
    results = marked_as_failed(gather_results(study, setup, (), listener), failed_values)
    status = study_status(study, setup, results)
    if status.pending and not status.running:
        return replace(status, model_change=_model_change(study))
    return status


def _model_change(study: Study) -> ModelChange | None:
    """What `run` would find before it starts anything."""
    ledger = Ledger.of(study)
    if not ledger.models:
        return None
    try:
        spec = spec_to_run(study, Listener())
        if not (spec.model and spec.model.can_run):
            return None
        guard = ModelGuard(study, Recipe.of(spec, study.spec_folder, study.rows()), Listener())
    except (InputError, OSError):  # the model's files may be on another machine
        return None
    if named := guard.named_changes(ledger):
        return ModelChange(named, is_refused=True)
    if suspected := guard.changes(ledger):
        return ModelChange(suspected, is_refused=False)
    return None
