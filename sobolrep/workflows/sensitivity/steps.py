"""The loop's steps one at a time: estimate from recorded or collected results, and extend."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from sobolrep.errors import InputError, Message, SobolrepError, listing, suggest
from sobolrep.estimators.options import Options
from sobolrep.files.text import replacing
from sobolrep.spec.load import Experiment
from sobolrep.study.collecting import collect
from sobolrep.study.design_files import check_design_file
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger
from sobolrep.study.matching import DesignRows
from sobolrep.study.own_files import file_digest
from sobolrep.study.recorded import Recorded
from sobolrep.study.result_table import ResultTable
from sobolrep.study.tables import record_indices
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import (
    spec_file_warnings,
    spec_to_estimate,
    stale_result_warnings,
)
from sobolrep.workflows.running.model_guard import changed_parts
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.other_laws import analyze_under
from sobolrep.workflows.sensitivity.stopping import next_design
from sobolrep.workflows.setup import Setup


def gather_results(
    study: Study, setup: Setup, files: Sequence[Path], listener: Listener
) -> ResultTable:
    """From `files` if given; else from the journals; else from the newest table in the study."""
    check_design_file(study, setup.space, setup.design)
    for warning in spec_file_warnings(study):
        listener.warn(warning)
    if not files:
        ledger = Ledger.of(study)
        if changed := changed_parts(study, ledger):
            raise InputError(
                Message(
                    f"The journals contain runs of different models ({listing(changed)}).",
                    "Remove the wrong journal; "
                    "if the difference cannot affect results, use `run --accept-changes`.",
                    in_python="Remove the wrong journal; if the difference cannot affect results, "
                    "call `sobolrep.analyze` with this `study` and `accept_changes=True`.",
                )
            )
        tables = [path for path in (study.outputs_file, study.collected_file) if path.exists()]
        if (study.folder / "journal").exists():
            tables = (
                []
                if ledger.has_results
                else [path for path in tables if path == study.collected_file]
            )
        files = sorted(tables, key=lambda path: path.stat().st_mtime_ns)[-1:]
        if not files:
            shards = [] if ledger.has_results else sorted(study.folder.glob("outputs-*-of-*.csv"))
            if not shards:
                for warning in stale_result_warnings(study, ledger):
                    listener.warn(warning)
                return Recorded(study, ledger).results()
            files = shards
    rows = DesignRows(setup.space, setup.design, setup.spec.replicates)
    return collect(files, rows, study.spec, listener.warn)


def opened_setup(study: Study) -> Setup:
    """With any labels, stop rule and outputs by formula that the spec file has gained."""
    study.spec = spec_to_estimate(study)
    return Setup.of(study)


def results_so_far(
    study: Study, files: Sequence[Path], listener: Listener
) -> tuple[Setup, ResultTable]:
    setup = opened_setup(study)
    results = gather_results(study, setup, files, listener)
    if not results.attempted.any():
        raise SobolrepError(
            Message(
                f"{study.folder} has no results yet.",
                f"Use `sobolrep run {study.folder}`, or give your own with --outputs FILE.",
                in_python="Make its runs by calling `sobolrep.analyze` with this `study`. Or give "
                "results of your own: in a terminal, use "
                f"`sobolrep estimate {study.folder} --outputs FILE`.",
            )
        )
    return setup, results


def estimate_study(
    study: Study,
    files: Sequence[Path],
    options: Options,
    listener: Listener,
    laws: Experiment | None = None,
) -> Analysis:
    """Under other `laws`, the study's tables stay as they are."""
    setup, results = results_so_far(study, files, listener)
    if laws:
        return analyze_under(laws, setup, results, options, listener)
    try:
        analysis = analyze_results(setup, results, options, listener)
    except SobolrepError as error:
        if files and not isinstance(error, InputError):  # `status` explains the failures from it
            _keep_collected(study, results, listener)
        raise
    if files:
        _keep_collected(study, results, listener)
    with _unless_read_only(study, listener):
        record_indices(study, analysis.table, None if options.provisional else analysis.headline)
    return analysis


def _keep_collected(study: Study, results: ResultTable, listener: Listener) -> None:
    """The earlier table is kept too, if it has runs that the new one lacks."""
    path = study.collected_file
    with _unless_read_only(study, listener):
        earlier = (
            {line.partition(b",")[0] for line in path.read_bytes().split()} if path.exists() else ()
        )
        runs = {b"%d" % run for run in results.runs[results.attempted]}
        study.own_files.make_way(
            path, always=any(run.isdigit() and run not in runs for run in earlier)
        )
        with replacing(path) as file:
            results.write(file)
        study.own_files.add(file_digest(path))


@contextlib.contextmanager
def _unless_read_only(study: Study, listener: Listener) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        listener.warn(f"Nothing was saved in {study.folder}: {error.strerror}.")


def extend_study(
    study: Study,
    runs: int | None,
    totals: Sequence[str] | None,
    options: Options,
    listener: Listener,
) -> Path | None:
    """The file of the new rows, or None if none are needed. Empty `totals` means all factors."""
    setup = Setup.of(study)
    if totals is not None:
        factors = setup.space.factors
        for name in totals:
            if name not in factors:
                raise InputError(f"'{name}' is not a factor; {suggest(name, factors)}")
        study.manifest.added_totals = list(
            dict.fromkeys([*study.manifest.added_totals, *(totals or factors)])
        )
        setup = Setup.of(study)
        grown = setup.plan.add_totals(setup.design, runs)
        if grown is setup.design:
            listener.note("The study has the rows for these totals already.")
            return None
    elif runs is not None:
        grown = setup.plan.grow(setup.design, runs)
    elif spec_to_estimate(study).stop is None:
        raise InputError(
            "Say how far to extend: --runs N for N runs in all, or --total to add total indices."
        )
    else:
        analysis = estimate_study(study, (), options, listener)
        for doubt in analysis.doubts:
            listener.warn(doubt)
        verdict = analysis.verdict
        assert verdict is not None
        if not verdict.next_runs:
            listener.note(
                "The stop rule is met."
                if verdict.met
                else f"The study has reached {verdict.limit}; use --runs N for N runs in all."
            )
            return None
        grown = next_design(setup, verdict)
    before = study.runs
    _, new_rows = setup.saved(study, grown)
    listener.note(
        f"Added runs {before + 1:,} to {study.runs:,}. "
        "They are at the end of design.csv. This file has only the new rows:"
    )
    return new_rows
