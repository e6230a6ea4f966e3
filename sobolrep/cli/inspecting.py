"""The commands that look at a study or a spec and run no simulator."""

import os
from pathlib import Path

import click

from sobolrep.cli import options as shared
from sobolrep.cli.console import Terminal, results_console
from sobolrep.cli.shell import ManyValues


@click.command()
@shared.study_argument
@shared.failed_value_option
def status(study: Path, failed_value: tuple[float, ...]) -> None:
    """Show progress, and why and where runs failed."""
    from sobolrep.report.status import show_status
    from sobolrep.study.folder import Study
    from sobolrep.workflows.inspection.status import current_status
    from sobolrep.workflows.sensitivity.settings import study_options

    opened = Study.open(study)
    options = study_options(opened, {"failed_value": failed_value or None})
    found = current_status(opened, options.failed_value, Terminal())
    show_status(results_console(), opened, found, options.max_failed)


@click.command(cls=ManyValues)
@shared.runs_options
@click.option(
    "-o",
    "--output",
    type=shared.PATH,
    metavar="FILE",
    help="Where to write it.  [default: report.html, in STUDY if there is one]",
)
@click.option(
    "--figures",
    type=click.Choice(["svg", "png", "pdf"]),
    multiple=True,
    help="Also write each figure as a file, in figures/ beside the report.",
)
@click.option(
    "--tables",
    type=click.Choice(["markdown", "latex"]),
    multiple=True,
    help="Also write the tables as files, in tables/ beside the report.",
)
@shared.estimating_options
@shared.provisional_option
def report(
    runs: shared.Runs,
    output: Path | None,
    figures: tuple[str, ...],
    tables: tuple[str, ...],
    flags: shared.Flags,
) -> None:
    """Write one self-contained HTML file to hand on."""
    # Jupyter hands down a backend that may not be installed here, and a report needs none.
    os.environ.pop("MPLBACKEND", None)
    from sobolrep.report.html import write_report
    from sobolrep.spec.load import load_laws
    from sobolrep.study.folder import Study
    from sobolrep.workflows.inspection.summary import summarise_existing_runs, summarise_study
    from sobolrep.workflows.sensitivity.settings import options_from, study_options

    laws, name = load_laws(runs.spec) if runs.spec else None, "report.html"
    if runs.study:
        study = Study.open(runs.study)
        options = study_options(study, flags, laws)
        summary = summarise_study(study, runs.outputs, options, Terminal(), laws)
        name = f"report-{runs.spec.stem}.html" if runs.spec else name
    else:
        existing = runs.read(laws.spec if laws else None)
        summary = summarise_existing_runs(existing, laws, options_from(flags, laws), Terminal())
    target = output or runs.study or Path()
    for path in write_report(
        summary, target / name if target.is_dir() else target, figures, tables
    ):
        click.echo(path)


@click.command()
@shared.study_argument
@shared.format_option("table", "csv", "json")
def quality(study: Path, format_: str) -> None:
    """Measure how well the design fills its space."""
    from sobolrep.report.printing import show_table
    from sobolrep.report.tables import quality_table
    from sobolrep.study.folder import Study
    from sobolrep.workflows.inspection.quality import design_quality

    table = design_quality(Study.open(study))
    if format_ == "table":
        show_table(results_console(), quality_table(table))
    else:
        click.echo(
            table.to_csv(index=False, lineterminator="\n").rstrip()
            if format_ == "csv"
            else table.to_json(orient="records", indent=1)
        )


@click.command()
@shared.spec_argument
@click.option(
    "--timeout",
    type=click.FloatRange(0, 86_400, min_open=True),
    default=30,
    metavar="SECONDS",
    show_default=True,
    help="When to give up on a closed form.",
)
@shared.format_option("table", "csv", "json")
def exact(spec: Path, timeout: float, format_: str) -> None:
    """Integrate `model.formula` symbolically, for exact indices."""
    from sobolrep.report.printing import show_table
    from sobolrep.report.tables import exact_table
    from sobolrep.spec.load import load_spec
    from sobolrep.study.tables import as_csv
    from sobolrep.workflows.inspection.exact import solve_exactly

    table = solve_exactly(load_spec(spec), timeout)
    if format_ == "table":
        show_table(results_console(), exact_table(table))
    else:
        click.echo(
            as_csv(table).rstrip()
            if format_ == "csv"
            else table.to_json(orient="records", indent=1, double_precision=15)
        )
