"""The commands that design, run, estimate and calibrate."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sobolrep.cli import options as shared
from sobolrep.cli.console import Terminal, results_console
from sobolrep.cli.shell import ManyValues
from sobolrep.errors import InputError, SobolrepError, require_extra

if TYPE_CHECKING:
    from sobolrep.workflows.sensitivity.analysis import Analysis


@click.command()
@shared.spec_argument
@shared.study_option
def design(spec: Path, study: Path) -> None:
    """Write STUDY/design.csv: the rows to run."""
    from sobolrep.spec.load import load_spec
    from sobolrep.workflows.setup import held_study

    with held_study(load_spec(spec), study, Terminal()) as (opened, _):
        click.echo(opened.design_file)


@click.command()
@shared.study_argument
@shared.jobs_option
@shared.running_options
@click.option(
    "--shard",
    metavar="I/N",
    help="Run only every N-th row, from row I; for job arrays and separate machines.",
)
@click.option(
    "--reread",
    "reread_only",
    is_flag=True,
    help="Only read the kept files again after a change to `outputs`; run nothing.",
)
def run(study: Path, shard: str | None, **running: Any) -> None:
    """Run what is not yet done; write STUDY/outputs.csv."""
    from sobolrep.study.locks import WHOLE_STUDY, locked_study
    from sobolrep.workflows.running.runner import Runner, RunOptions, Shard

    part = None
    if shard is not None:
        match = re.fullmatch(r"([0-9]{1,7})/([0-9]{1,7})", shard)
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"--shard takes I/N with I from 1 to N, like 3/8; got '{shard}'.")
        part = Shard(int(match[1]), int(match[2]))
    terminal = Terminal()
    with (
        locked_study(study, str(part or WHOLE_STUDY)) as opened,
        Runner(opened, RunOptions(shard=part, **running), terminal) as runner,
    ):
        tally = runner.run()
    for warning in tally.warnings:
        terminal.warn(warning)
    summary = f"{tally.done:,} runs done, {tally.failed:,} failed, {tally.missing:,} to run."
    if tally.failed:
        raise SobolrepError(
            f"{summary} `sobolrep status {study}` tells why; --retry-failed runs them again."
        )
    if tally.missing:
        raise SobolrepError(f"{summary} `sobolrep run {study}` runs them.")
    terminal.note(f"{summary} Next: sobolrep estimate {study}")


@click.command(cls=ManyValues)
@shared.runs_options
@shared.estimating_options
@shared.provisional_option
@click.option(
    "--centre/--no-centre",
    default=True,
    help="--no-centre leaves the outputs' mean in, as sobol and correlation1 are printed.",
)
@shared.format_option("table", "csv", "json")
@shared.all_option
def estimate(runs: shared.Runs, flags: shared.Flags, format_: str, in_full: bool) -> None:
    """Give Sobol' indices with intervals; write STUDY/indices.csv."""
    from sobolrep.spec.load import load_laws
    from sobolrep.study.folder import Study
    from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs
    from sobolrep.workflows.sensitivity.settings import options_from, study_options
    from sobolrep.workflows.sensitivity.steps import estimate_study

    laws = load_laws(runs.spec) if runs.spec else None
    if runs.study:
        study = Study.open(runs.study)
        options = study_options(study, flags, laws)
        analysis = estimate_study(study, runs.outputs, options, Terminal(), laws)
    else:
        existing = runs.read(laws.spec if laws else None)
        analysis = estimate_existing_runs(existing, laws, options_from(flags, laws), Terminal())
    _show(analysis, format_, runs.study, in_full=in_full)


@click.command()
@shared.spec_argument
@shared.study_option
@shared.running_options
@shared.estimating_options
@shared.format_option("table", "csv", "json")
@shared.all_option
def analyze(
    spec: Path, study: Path, flags: shared.Flags, format_: str, in_full: bool, **running: Any
) -> None:
    """Design, run and estimate, until `stop` is met; resumes."""
    from sobolrep.spec.load import load_spec
    from sobolrep.workflows.running.runner import Runner, RunOptions
    from sobolrep.workflows.sensitivity.growth import analyze_study
    from sobolrep.workflows.sensitivity.settings import options_from
    from sobolrep.workflows.setup import held_study

    terminal = Terminal()
    experiment = load_spec(spec).with_model()
    options = options_from(flags, experiment)
    with (
        held_study(experiment, study, terminal) as (opened, setup),
        Runner(opened, RunOptions(options.jobs, **running), terminal) as runner,
    ):
        analysis = analyze_study(opened, setup, runner, options, terminal)
    _show(analysis, format_, study, in_full=in_full)


@click.command(cls=ManyValues)
@shared.study_argument
@click.option(
    "--runs",
    type=click.IntRange(1),
    metavar="N",
    help="The most runs in all.  [default: the next block of `stop`]",
)
@click.option(
    "--total", is_flag=True, help="Add the rows that give total indices, reusing the runs so far."
)
@click.option(
    "--factors", multiple=True, metavar="NAME...", help="With --total: only for these factors."
)
@shared.estimating_options
def extend(
    study: Path, runs: int | None, total: bool, factors: tuple[str, ...], flags: shared.Flags
) -> None:
    """Grow the design; every earlier run is kept.

    Without --runs or --total, it judges the spec's stop rule as `estimate` would.
    """
    from sobolrep.study.locks import locked_study
    from sobolrep.workflows.sensitivity.settings import study_options
    from sobolrep.workflows.sensitivity.steps import extend_study

    with locked_study(study) as opened:
        options = study_options(opened, flags)
        new_rows = extend_study(
            opened, runs, factors if total or factors else None, options, Terminal()
        )
    if new_rows:
        click.echo(new_rows)


@click.command()
@shared.spec_argument
@shared.study_option
@shared.running_options
@shared.estimating_options
@shared.format_option("table", "json")
def calibrate(spec: Path, study: Path, flags: shared.Flags, format_: str, **running: Any) -> None:
    """Select the inputs that matter, then optimise them."""
    require_extra("sklearn", "calibrate")
    from sobolrep.report.calibration import show_calibration
    from sobolrep.report.labels import Labels
    from sobolrep.spec.load import load_spec
    from sobolrep.workflows.calibration.procedure import calibrate_study
    from sobolrep.workflows.running.runner import Runner, RunOptions
    from sobolrep.workflows.sensitivity.settings import options_from
    from sobolrep.workflows.setup import held_study

    terminal = Terminal()
    experiment = load_spec(spec).with_model()
    options = options_from(flags, experiment)
    if experiment.spec.calibrate is None:
        raise InputError(
            f"{spec} has no `calibrate` section. Add one, like `calibrate: {{minimize: y}}`."
        )
    with (
        held_study(experiment, study, terminal) as (opened, setup),
        Runner(opened, RunOptions(options.jobs, **running), terminal) as runner,
    ):
        result = calibrate_study(opened, setup, runner, options, terminal)
    if format_ == "json":
        click.echo(result.model_dump_json(indent=1))
    else:
        show_calibration(results_console(), result, Labels.of(experiment.spec))


def _show(analysis: "Analysis", format_: str, study: Path | None, *, in_full: bool) -> None:
    from sobolrep.report.accuracy import runs_sentence
    from sobolrep.report.document import as_document
    from sobolrep.report.terminal import TextAnswer
    from sobolrep.study.tables import as_csv

    answer = TextAnswer(results_console(), analysis, str(study) if study else None)
    if format_ == "table":
        if in_full:
            answer.show_in_full()
        else:
            answer.show_briefly()
        return
    for warning in filter(None, [analysis.swamping, *analysis.doubts]):
        Terminal().warn(warning)
    if verdict := analysis.verdict:
        tell = Terminal().note if verdict.met else Terminal().warn
        tell(runs_sentence(analysis, answer.labels, answer.study))
    if format_ == "csv":
        click.echo(as_csv(analysis.table), nl=False)
    else:
        click.echo(json.dumps(as_document(analysis), indent=1))
