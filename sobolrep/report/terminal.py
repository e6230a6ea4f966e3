"""Tables for the terminal. Names are always printed as plain text, never as markup."""

import math
from collections.abc import Iterable, Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sobolrep.errors import counted, duration, listing
from sobolrep.report import conclusions
from sobolrep.workflows.analysis import ALL_OUTPUTS, CONSTANT, NEAR_ZERO, Analysis
from sobolrep.workflows.check import QUANTILES, InputSummary
from sobolrep.workflows.status import Status

KINDS = {
    "first": "first order",
    "total": "total",
    "interaction": "interaction",
    "closed": "closed second order",
}
_MOST_ROWS = {"first": 40, "total": 40, "interaction": 10, "closed": 10}
_BAR = 12


def say(console: Console, text: str, style: str = "") -> None:
    console.print(Text(text, style=style), soft_wrap=True)


def show_table(
    console: Console, header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1
) -> None:
    """The first `left` columns hold names, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(
            Text(title),
            justify="left" if position < left or not title else "right",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*map(Text, row))
    console.print(table)
    console.print()


def share(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.4f}"


def output_title(output: str, analysis: Analysis) -> str:
    if output == ALL_OUTPUTS:
        return f"{output}: the generalised index over all outputs"
    return (
        output
        if output in analysis.results.names
        else f"{output}: the generalised index over its steps"
    )


def show_analysis(console: Console, analysis: Analysis, study: str | None) -> None:
    say(console, conclusions.method_sentence(analysis))
    for output in analysis.headline:
        say(console, f"\nOutput {output_title(output, analysis)}", "bold")
        rows = analysis.table[analysis.table["output"] == output]
        for kind in KINDS if (rows["note"] != CONSTANT).any() else ():
            _show_kind(console, rows[rows["kind"] == kind], kind)
        for sentence in conclusions.output_sentences(analysis, output):
            say(console, sentence)
    console.print()
    if hidden := set(analysis.results.names) - set(analysis.headline):
        say(
            console,
            f"--format csv also gives the indices of {counted(len(hidden), 'single output')}.",
        )
    say(console, conclusions.runs_sentence(analysis, study), "bold")


def _show_kind(console: Console, rows: pd.DataFrame, kind: str) -> None:
    if rows.empty:
        return
    shown = rows.sort_values("estimate", ascending=False, kind="stable").head(_MOST_ROWS[kind])
    bounded = shown["total_upper_bound"].notna().any()
    mark = "#" if console.options.ascii_only else "\u2588"
    lines = [
        [
            row.factor,
            share(row.estimate),
            f"{share(row.low)} to {share(row.high)}" if not math.isnan(row.low) else "",
            *([f"{row.total_lower_bound:.3f} to {row.total_upper_bound:.3f}"] if bounded else []),
            "~ 0"
            if row.note == NEAR_ZERO
            else row.note or mark * round(_BAR * min(row.estimate, 1)),
        ]
        for row in shown.itertuples()
    ]
    header = [
        "pair" if ":" in shown["factor"].iloc[0] else "factor",
        KINDS[kind],
        "interval",
        *["total (bounds)"] * int(bounded),
        "",
    ]
    more = [[f"and {len(rows) - len(shown):,} smaller"]] if len(rows) > len(shown) else []
    show_table(console, header, lines + more)


def show_inputs(console: Console, inputs: list[InputSummary]) -> None:
    rows = []
    for item in inputs:
        law = item.law + (f"; in {item.factor}" if item.factor != item.name else "")
        if item.shares:
            rows.append(
                [
                    item.name,
                    f"{law}: " + ", ".join(f"{k} {v:.0%}" for k, v in item.shares.items()),
                    "",
                    "",
                    "",
                    "",
                    item.nominal,
                ]
            )
            continue
        spread = float(item.quantiles[-1] - item.quantiles[0]) or 1.0
        numbers = [item.mean, *item.quantiles.tolist(), float(item.nominal)]
        digits = 4 + max(int(math.log10(max(map(abs, numbers)) / spread + 1)), 0)
        rows.append(
            [item.name, law, *(f"{x if abs(x) > 1e-6 * spread else 0:.{digits}g}" for x in numbers)]
        )
    show_table(
        console, ["input", "law", "mean", *(f"{q:.0%}" for q in QUANTILES), "nominal"], rows, left=2
    )


def show_status(console: Console, status: Status) -> None:
    study = status.study
    say(
        console,
        f"{study.folder}: {study.runs:,} runs in {study.manifest.title}, seed {study.spec.design.seed}",
    )
    say(
        console,
        f"{status.done:,} done, {status.failed:,} failed, {status.pending:,} to run",
        "bold",
    )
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
    console.print()
    for sentence in conclusions.failure_sentences(status):
        say(console, sentence)
    if status.running:
        say(console, "A job is running in this study now.")
    elif status.pending:
        say(console, f"Next: sobolrep run {study.folder}")
    else:
        say(
            console,
            f"Next: sobolrep estimate {study.folder}"
            + ", or run --retry-failed" * bool(status.causes),
        )
