"""Everything that a report tells of a study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import Message, SobolrepError
from sobolrep.estimators.options import Options
from sobolrep.existing.runs import ExistingRuns
from sobolrep.spec.load import Experiment
from sobolrep.study.calibration_files import Calibration, load_calibration
from sobolrep.study.folder import Study
from sobolrep.study.result_table import ResultTable
from sobolrep.study.tables import read_history
from sobolrep.workflows.inspection.inputs import InputSummary, summarise_inputs
from sobolrep.workflows.inspection.status import Status, study_status
from sobolrep.workflows.listener import Collector, Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs
from sobolrep.workflows.sensitivity.other_laws import analyze_under
from sobolrep.workflows.sensitivity.steps import gather_results, opened_setup
from sobolrep.workflows.sensitivity.usable_runs import marked_as_failed
from sobolrep.workflows.setup import Setup

_FEWEST_RUNS_SHOWN = 48


@dataclass(frozen=True)
class StudySummary:
    study: Study | None  # None for runs that were made elsewhere
    name: str
    title: str | None
    inputs: list[InputSummary]
    values: Floats  # (runs, inputs)
    status: Status
    analysis: Analysis | None  # None if the runs allow no indices; `warnings` then says why
    convergence: pd.DataFrame  # the index table at several sizes, with a `runs` column
    calibration: Calibration | None
    warnings: list[str]
    setup: Setup


def summarise_study(
    study: Study,
    files: Sequence[Path],
    options: Options,
    listener: Listener,
    laws: Experiment | None = None,
) -> StudySummary:
    setup, collector = opened_setup(study), Collector(listener)
    results, calibration = gather_results(study, setup, files, collector), load_calibration(study)
    results, analysis = marked_as_failed(results, options.failed_value), None
    try:
        analyze = partial(analyze_under, laws) if laws else analyze_results
        analysis = analyze(setup, results, options, collector)
    except SobolrepError as error:
        # Too many failures, or a calibration alone, are still worth a report.
        if laws or not (calibration or (results.attempted.all() and results.failed.any())):
            raise
        collector.warn(
            Message.of(error) if results.attempted.any() else "No sensitivity analysis was run."
        )
    _tell(analysis, collector, listener)
    name, title = study.folder.resolve().name, setup.spec.title
    if analysis is None:
        summary = _summary(study, name, title, setup, results, None, collector.warnings)
        return replace(summary, calibration=calibration)
    title = (laws.spec.title if laws else None) or title
    return summary_of(analysis, study, name, title, collector.warnings)


def summarise_existing_runs(
    runs: ExistingRuns, laws: Experiment | None, options: Options, listener: Listener
) -> StudySummary:
    collector = Collector(listener)
    analysis = estimate_existing_runs(runs, laws, options, collector)
    _tell(analysis, collector, listener)
    name, title = Path(runs.inputs.source).name, laws.spec.title if laws else None
    return summary_of(analysis, None, name, title, collector.warnings)


def summary_of(
    analysis: Analysis, study: Study | None, name: str, title: str | None, warnings: list[str]
) -> StudySummary:
    summary = _summary(study, name, title, analysis.setup, analysis.results, analysis, warnings)
    if study is None or analysis.is_reweighted:
        return summary
    convergence = _convergence(study, analysis)
    return replace(summary, convergence=convergence, calibration=load_calibration(study))


def _tell(analysis: Analysis | None, collector: Collector, listener: Listener) -> None:
    for doubt in analysis.doubts if analysis else ():
        listener.warn(doubt)
    collector.repeat_to(listener)


def _summary(
    study: Study | None,
    name: str,
    title: str | None,
    setup: Setup,
    results: ResultTable,
    analysis: Analysis | None,
    warnings: list[str],
) -> StudySummary:
    return StudySummary(
        study=study,
        name=name,
        title=title,
        inputs=summarise_inputs(analysis.space if analysis else setup.space),
        values=setup.values(results.runs),
        status=study_status(study, setup, results),
        analysis=analysis,
        convergence=pd.DataFrame(columns=["output", "kind", "runs"]),
        calibration=None,
        warnings=warnings,
        setup=setup,
    )


def _convergence(study: Study, analysis: Analysis) -> pd.DataFrame:
    """The stored history of a study that grew; or else its first runs, where those need no fit."""
    total, history = study.runs, read_history(study)
    earlier = [history[history["runs"] < total]]
    if earlier[0]["runs"].nunique() < 2 and analysis.options.estimator != "corrected":
        options = replace(
            analysis.options,
            estimator="pick-freeze",
            provisional=True,
            max_failed=1,
            resamples=200,
            kinds=(),
        )
        earlier = []
        for runs in (total // part for part in (8, 4, 2) if total // part >= _FEWEST_RUNS_SHOWN):
            results = analysis.results
            so_far = results.runs <= runs
            early = replace(
                results,
                attempted=results.attempted & so_far,
                values=np.where(so_far[:, None], results.values, np.nan),
            )
            if early.done.sum() >= _FEWEST_RUNS_SHOWN:
                earlier.append(
                    analyze_results(analysis.setup, early, options, Listener()).table.assign(
                        runs=runs
                    )
                )
    return pd.concat([*earlier, analysis.table.assign(runs=total)])
