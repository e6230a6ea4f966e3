"""The tables that the terminal and the report both show."""

import math
from collections.abc import Mapping

import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import counted, listing
from sobolrep.kinds import KINDS, Kind
from sobolrep.report.accuracy import points_of_error
from sobolrep.report.findings import findings
from sobolrep.report.labels import Labels
from sobolrep.report.rows import mattering, ranked
from sobolrep.report.text_table import TextTable
from sobolrep.workflows.inspection.inputs import QUANTILES, InputSummary
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.index_table import EXTRAPOLATED, FROM_FIT, LEFT_OPEN, NEAR_ZERO

_SMALL = 0.1
_SHORT_NOTES = {EXTRAPOLATED: "extrapolated"}


def index_table(rows: pd.DataFrame, labels: Labels) -> TextTable:
    """Of one output and one kind. The last column marks what needs a caveat."""
    kind, notes = KINDS[rows["kind"].iloc[0]], rows["note"]
    # What holds for every row is said once, above them.
    shared = [note for note in (FROM_FIT, EXTRAPOLATED) if notes.str.contains(note).all()]
    factor = "pair" if kind.of_pairs else "input" if kind == Kind.SHAPLEY else "factor"
    columns = {
        factor: [labels(name) for name in rows["factor"]],
        ", ".join([kind.label, *(_SHORT_NOTES.get(note, note) for note in shared)]): [
            "open" if LEFT_OPEN in row.note else _decimal(row.estimate) for row in rows.itertuples()
        ],
        "interval": _ranges(rows["low"], rows["high"], 4),
    }
    if rows["total_upper_bound"].notna().any():
        bounds = _ranges(rows["total_lower_bound"], rows["total_upper_bound"], 3)
        columns[Kind.TOTAL_BOUNDS.label] = bounds
    if "original" in rows and rows["original"].notna().any():
        columns["original"] = [_decimal(value) for value in rows["original"]]
    if rows["direction"].any():
        columns["direction"] = list(rows["direction"])
    columns[""] = [_caveat(row.note, row.high, shared) for row in rows.itertuples()]
    return TextTable(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _ranges(lows: pd.Series, highs: pd.Series, decimals: int) -> list[str]:
    return [
        "" if math.isnan(low) else f"{low:z.{decimals}f} to {high:z.{decimals}f}"
        for low, high in zip(lows, highs, strict=True)
    ]


def _caveat(note: str, high: float, said_above: list[str]) -> str:
    if LEFT_OPEN in note:
        return LEFT_OPEN
    if NEAR_ZERO in note:
        return "may be 0" if high < _SMALL else "may be 0, or not small"
    return "; ".join(part for part in note.split("; ") if part not in said_above)


def leaders_table(
    analysis: Analysis,
    outputs: list[str],
    labels: Labels,
    most: int = 8,
    statistics: Mapping[str, Floats] | None = None,
) -> TextTable:
    """One line for each output, for when they are too many to show in full."""
    columns = {"output": list(map(labels, outputs))}
    if statistics:
        columns["mean"] = [
            with_its_error(*statistics[output][0].tolist())[0] if output in statistics else ""
            for output in outputs
        ]
    columns["accuracy"] = [_accuracy(analysis, output) for output in outputs]
    columns["factors that matter, by their share of its variance"] = [
        _leaders(analysis, output, labels, most) for output in outputs
    ]
    rows = list(map(list, zip(*columns.values(), strict=True)))
    return TextTable(list(columns), rows, left=len(columns))


def _accuracy(analysis: Analysis, output: str) -> str:
    if output in analysis.doubted:
        return "in doubt"
    if output in analysis.extrapolated:
        return _SHORT_NOTES[EXTRAPOLATED]
    points = points_of_error(analysis, output)
    return f"\u00b1{counted(points, 'point')}" if points else ""


def _leaders(analysis: Analysis, output: str, labels: Labels, most: int) -> str:
    first = ranked(analysis, output, Kind.FIRST)
    if first["estimate"].isna().all():
        return str(first["note"].iloc[0])
    told = []
    for row in mattering(first).itertuples():
        share = ", ".join(filter(None, [f"{row.estimate:.0%}", row.direction]))
        told.append(f"{labels(row.factor)} ({share})")
    alone = listing(told, most) or "none can be shown"
    if hidden := findings(analysis, output, labels).hidden:
        return f"{alone}; through interactions: {listing(hidden, most)}"
    return alone


def _decimal(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.4f}"


def statistics_table(name: str, statistics: Floats, *, extrapolated: bool) -> TextTable:
    """Two lines: an output's estimates, and their intervals."""
    values, intervals = zip(*(with_its_error(*row) for row in statistics.tolist()), strict=True)
    header = [
        "extrapolated" if extrapolated else "",
        "mean",
        "standard deviation",
        "5%",
        "median",
        "95%",
    ]
    return TextTable(header, [[name, *values], ["  interval", *intervals]])


def chance_in_words(statistics: Floats) -> str:
    """Of an output that is 0 or 1: its mean in percent, with the interval."""
    chance, interval = with_its_error(*(100 * statistics[0].clip(0, 1)).tolist())
    return f"{chance}% ({interval}%)"


def with_its_error(value: float, low: float, high: float) -> tuple[str, str]:
    """With the digits that the interval warrants."""
    if low == high:
        return f"{value:z.10g}", f"{low:z.10g} to {high:z.10g}"
    size = max(abs(low), abs(high), 1e-300)
    error = max(high - low, 1e-5 * size)
    decimals = 1 - math.floor(math.log10(error))
    style = (
        f"z,.{max(decimals, 0)}f"
        if 1e-3 < size < 1e9
        else f".{max(round(math.log10(size)) + decimals, 2)}g"
    )
    return f"{value:{style}}", f"{low:{style}} to {high:{style}}"


def input_table(inputs: list[InputSummary], labels: Labels) -> TextTable:
    rows = []
    for item in inputs:
        name = labels.with_unit(item.name)
        name = name if labels(item.name) == item.name else f"{item.name}: {name}"
        law = item.law + (f"; in {item.factor}" if item.factor != item.name else "")
        if item.shares:
            shares = listing([f"{value} {share:.0%}" for value, share in item.shares.items()])
            rows.append([name, f"{law}: {shares}", "", "", "", "", item.nominal])
            continue
        spread = float(item.quantiles[-1] - item.quantiles[0]) or 1.0
        numbers = [item.mean, *item.quantiles.tolist(), float(item.nominal)]
        digits = 4 + int(math.log10(abs(item.quantiles[1]) / spread + 1))
        rows.append(
            [
                name,
                law,
                *(_rounded(x if abs(x) > 1e-6 * spread else 0, digits) for x in numbers),
            ]
        )
    return TextTable(
        ["input", "distribution", "mean", *(f"{q:.0%}" for q in QUANTILES), "nominal"], rows, left=2
    )


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 7)}g}"


def quality_table(table: pd.DataFrame) -> TextTable:
    rows = [
        [r.criterion, f"{r.design:.4g}", f"{r.random:.4g}", r.better, f"{r.rows:,}"]
        for r in table.itertuples()
    ]
    return TextTable(["criterion", "this design", "random", "better is", "rows used"], rows)


def exact_table(table: pd.DataFrame) -> TextTable:
    rows = [
        [
            KINDS[r.kind].label,
            r.factor,
            r.expression if len(r.expression) <= 60 else "(long; see --format csv)",
            f"{r.estimate:.6f}",
        ]
        for r in table.itertuples()
    ]
    return TextTable(["kind", "factor", "closed form", "value"], rows, left=3)
