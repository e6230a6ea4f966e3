"""Tables for the terminal. Names are always printed as plain text, never as markup."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sobolrep.arrays import Floats
from sobolrep.errors import counted, duration, listing
from sobolrep.kinds import KINDS
from sobolrep.report import conclusions
from sobolrep.report.labels import Labels
from sobolrep.report.open_totals import open_totals_sentence
from sobolrep.report.tables import index_table, leaders_table, statistics_table
from sobolrep.report.text_table import TextTable
from sobolrep.study.folder import Study
from sobolrep.workflows.inspection.status import Status
from sobolrep.workflows.inspection.trial import Trial
from sobolrep.workflows.sensitivity.analysis import Analysis

_MOST_FACTORS, _MOST_PAIRS = 40, 10
_BAR = 15


def say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(text, style=style), soft_wrap=True)


def show_table(console: Console, content: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(content.header):
        is_text = position < content.left or not title
        table.add_column(Text(title), justify="left" if is_text else "right", overflow="fold")
    for row in content.rows:
        table.add_row(*map(Text, row))
    console.print(table)
    console.print()


def show_analysis(console: Console, analysis: Analysis, study: str | None) -> None:
    labels, outputs = Labels.of(analysis.setup.spec, analysis), analysis.shown
    if title := analysis.setup.spec.title:
        say(console, title, "bold")
    say(console, conclusions.method_sentence(analysis))
    for doubt in analysis.doubts:
        say(console, f"\nDoubt: {doubt}", "bold yellow")
    in_full = [name for name in outputs if name in analysis.headline]
    statistics = analysis.statistics(in_full)
    for output in in_full:
        _show_output(console, analysis, output, statistics.get(output), labels, study)
    console.print()
    if in_brief := [name for name in outputs if name not in analysis.headline]:
        table = leaders_table(analysis, in_brief[:_MOST_FACTORS], labels)
        show_table(console, table)
    if hidden := set(analysis.results.names) - set(in_full):
        say(
            console,
            f"--format csv also gives the indices of {counted(len(hidden), 'single output')}.",
        )
    say(console, conclusions.runs_sentence(analysis, study), "bold")


def _show_output(
    console: Console,
    analysis: Analysis,
    output: str,
    statistics: Floats | None,
    labels: Labels,
    study: str | None,
) -> None:
    label = labels.with_unit(output)
    title = label if labels(output) == output else f"{output}: {label}"
    say(console, f"\nOutput {title}", "bold")
    found = conclusions.findings(analysis, output, labels)
    if found.is_defined:
        if pooling := conclusions.pooling_sentence(analysis, output):
            say(console, pooling)
        if statistics is not None:
            extrapolated = output in analysis.extrapolated
            show_table(console, statistics_table(output, statistics, extrapolated=extrapolated))
        for kind in KINDS.values():
            rows = conclusions.ranked(analysis, output, kind)
            _show_kind(console, rows, _MOST_PAIRS if kind.of_pairs else _MOST_FACTORS)
    for sentence in found.sentences(labels):
        say(console, sentence)
    if open_totals := open_totals_sentence(analysis, output, labels, study):
        say(console, open_totals)


def _show_kind(console: Console, rows: pd.DataFrame, most: int) -> None:
    """By name, which is short and is what commands take. The sentences below give labels."""
    if rows.empty:
        return
    shown = rows.head(most)
    table, mark = index_table(shown, Labels()), "#" if console.options.ascii_only else "\u2588"
    for line, estimate in zip(table.rows, shown["estimate"], strict=True):
        line[-1] = line[-1] or mark * round(_BAR * min(estimate, 1))
    if len(rows) > most:
        table.rows.append([f"and {len(rows) - most:,} smaller"])
    show_table(console, table)


def show_trial(console: Console, trial: Trial) -> None:
    say(console, f"One run at nominal values took {duration(trial.seconds)}:")
    for name, output in list(trial.outputs.items())[:_MOST_FACTORS]:
        if output.columns == [name]:
            beside = "; ".join(
                f"run {run}: {value:.10g}" for run, (value,) in output.by_run.items()
            )
            say(console, f"  {name} = {output.nominal[0]:.10g}   ({beside})")
        else:
            ends = dict.fromkeys(f"{output.columns[i]} = {output.nominal[i]:g}" for i in (0, -1))
            count = counted(len(output.columns), "value")
            say(console, f"  {name}: {count}, the first {' and the last '.join(ends)}")
        if output.source:
            say(console, f"    from {output.source}", "dim")
    if (more := len(trial.outputs) - _MOST_FACTORS) > 0:
        say(console, f"  and {counted(more, 'more output')}, all of which were read")


def show_status(console: Console, study: Study, status: Status, max_failed: float) -> None:
    say(
        console,
        f"{study.folder}: "
        f"{study.runs:,} runs in {study.manifest.title}, seed {study.spec.design.seed}",
    )
    say(
        console,
        f"{status.done:,} done, {status.failed:,} failed, {status.pending:,} to run",
        "bold",
    )
    if counts := status.calibration:
        done, failed, pending = counts
        say(console, f"Calibration: {done:,} done, {failed:,} failed, {pending:,} to run", "bold")
        if counts.failed:
            say(console, f"Its runs' files are in {study.calibration_folder / 'runs'}")
    if status.seconds_per_run and status.pending:
        left = duration(status.seconds_per_run * status.pending)
        say(
            console,
            f"A run takes {duration(status.seconds_per_run)}, so the rest take {left} on one core.",
        )
    for cause, count in status.causes.most_common(8):
        entry = status.examples[cause]
        failure = entry["failure"]
        say(console, f"\n{counted(count, 'run')}: {cause}", "bold")
        say(
            console,
            f"  The first is run {entry['run']}"
            + (f": {failure['detail']}" if failure["detail"] else ""),
        )
        if inputs := entry.get("inputs"):
            say(
                console, "  " + listing([f"{name} = {value}" for name, value in inputs.items()], 12)
            )
        for line in failure["log"].splitlines()[-6:]:
            say(console, f"  | {line}")
        if entry["folder"]:
            say(console, f"  Its files are in {study.folder / 'runs' / entry['folder']}")
    for name, reason in status.results.reasons.items():
        lacking = int((status.results.done & ~status.results.has(name)).sum())
        say(console, f"\n{counted(lacking, 'run')}: no {name}, but the other outputs", "bold")
        say(console, f"  {reason}")
    console.print()
    for sentence in conclusions.failure_sentences(status):
        say(console, sentence)
    if status.regions:
        say(
            console,
            "For the indices away from there, copy the spec, narrow its laws, and use: "
            f"sobolrep estimate {study.folder} --spec COPY",
        )
    if status.running:
        say(console, "A job is running in this study now.")
    elif status.pending:
        say(console, f"Next: sobolrep run {study.folder}")
    elif status.failed > max_failed * (status.failed + status.done):
        say(
            console,
            "Too many runs failed to estimate from them all. Next: mend the cause, and use "
            f"sobolrep run {study.folder} --retry-failed",
        )
    elif status.calibration and not status.calibration.pending:
        say(console, f"Next: sobolrep report {study.folder}")
    else:
        say(
            console,
            f"Next: sobolrep estimate {study.folder}"
            + ", or run --retry-failed" * bool(status.causes),
        )
