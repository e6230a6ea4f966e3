"""The rows that matter to one output: a line for each factor, which holds all of its kinds."""

import math
import textwrap
from collections.abc import Iterator

import pandas as pd

from sobolrep.errors import counted
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.report.rows import NEGLIGIBLE, has_note, mattering, ranked, total_range
from sobolrep.report.text_table import TextTable
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.index_table import FROM_FIT, HELD, LEFT_OPEN

_MAY_BE_LARGE = 0.1  # a factor whose interval reaches this is shown, even if it may be 0
_MOST_PAIRS = 3
_NO_NOISE = 0.0005  # it rounds to 0.0%
_LONGEST_LABEL = 30

Line = dict[str, str]  # by column


def key_table(analysis: Analysis, output: str, labels: Labels, most: int) -> TextTable:
    """Of at most `most` factors. A column that would be empty is left out."""
    first = ranked(analysis, output, Kind.FIRST).set_index("factor")
    totals = ranked(analysis, output, Kind.TOTAL)
    shown = _leading(analysis, output, first, most)
    lines = [line for name in shown for line in _factor_lines(analysis, output, name, labels)]
    if len(rest := first.drop(shown)):
        lines.append(_line_for_the_rest(rest, total_range(analysis, output)[1][rest.index]))
    lines += _other_lines(analysis, output, labels)
    total = "total"
    if has_note(totals, FROM_FIT).any():
        total = f"total, {FROM_FIT}" if has_note(totals, FROM_FIT).all() else "total (* fit)"
    titles = {
        "factor": "factor",
        "direction": "direction",
        "first": "first order",
        "original": "original",
        "total": total if len(totals) else Kind.TOTAL_BOUNDS.label,
        "shapley": "Shapley",
    }
    columns = [name for name in titles if any(line.get(name) for line in lines)]
    return TextTable(
        [titles[name] for name in columns],
        [[line.get(name, "") for name in columns] for line in lines],
        left=len(columns),
    )


def _leading(analysis: Analysis, output: str, first: pd.DataFrame, most: int) -> list[str]:
    at_least, _ = total_range(analysis, output)
    sizes = first.assign(total=at_least).filter(["estimate", "total", "original"]).max(axis=1)
    matters = (
        first.index.isin(mattering(first).index)
        | (at_least[first.index] >= NEGLIGIBLE)
        | (first["high"] >= _MAY_BE_LARGE)
        | (first.get("original", 0) >= NEGLIGIBLE)
        | first["estimate"].isna()
    )
    leading = sizes[matters].sort_values(ascending=False, kind="stable").index[:most]
    if len(leading) == len(first) - 1:  # a line for the rest would be no shorter
        return list(first.index)
    return [name for name in first.index if name in leading]


def _factor_lines(analysis: Analysis, output: str, factor: str, labels: Labels) -> Iterator[Line]:
    """Inputs that are tied have a further line each, for their Shapley effects."""
    rows = analysis.rows(output)
    own = rows[rows["factor"] == factor].set_index("kind")
    first = own.loc[Kind.FIRST]
    line = {
        "factor": _name(factor, labels),
        "direction": first["direction"],
        "first": "held" if first["note"] == HELD else _share(first),
        "total": _range(first["total_lower_bound"], first["total_upper_bound"]),
    }
    if Kind.TOTAL in own.index:
        are_all_fitted = has_note(rows[rows["kind"] == Kind.TOTAL], FROM_FIT).all()
        line["total"] = _total(own.loc[Kind.TOTAL], marks_the_fit=not are_all_fitted)
    if not math.isnan(original := first.get("original", math.nan)):
        line["original"] = f"{original:z.0%}"
    if Kind.SHAPLEY in own.index:
        yield line | {"shapley": _share(own.loc[Kind.SHAPLEY])}
        return
    yield line
    members = analysis.space.factor_specs[analysis.space.factors.index(factor)].inputs
    for _, row in ranked(analysis, output, Kind.SHAPLEY).iterrows():
        if row["factor"] in members:
            yield {"factor": f"  {_name(row['factor'], labels)}", "shapley": _share(row)}


def _name(factor: str, labels: Labels) -> str:
    """A long label would push the numbers off the screen."""
    label = labels(factor)
    if len(label) <= _LONGEST_LABEL or label == factor:
        return label
    if factor not in labels.described:  # a pair, or tied inputs
        return factor
    return textwrap.shorten(
        f"{factor}: {label}", max(_LONGEST_LABEL, len(factor) + 4), placeholder=" ..."
    )


def _total(row: pd.Series, *, marks_the_fit: bool) -> str:
    text = f"open: {_range(row['low'], row['high'])}" if LEFT_OPEN in row["note"] else _share(row)
    return f"{text} *" if marks_the_fit and FROM_FIT in row["note"] else text


def _line_for_the_rest(first: pd.DataFrame, most_of_totals: pd.Series) -> Line:
    return {
        "factor": f"each of {counted(len(first), 'other')}",
        "first": _at_most(first["high"]),
        "total": _at_most(most_of_totals),
    }


def _other_lines(analysis: Analysis, output: str, labels: Labels) -> Iterator[Line]:
    """A pair's interaction and the noise are shares of the variance, as first-order indices are."""
    pairs = mattering(ranked(analysis, output, Kind.INTERACTION))
    for _, row in pairs.head(_MOST_PAIRS).iterrows():
        yield {
            "factor": _name(row["factor"], labels),
            "direction": "(interact)",
            "first": _share(row),
        }
    if len(rest := pairs.iloc[_MOST_PAIRS:]):
        name = f"each of {counted(len(rest), 'more pair')}"
        yield {"factor": name, "direction": "(interact)", "first": _at_most(rest["high"])}
    for _, row in ranked(analysis, output, Kind.NOISE).iterrows():
        if not row["high"] < _NO_NOISE:
            yield {"factor": row["factor"], "first": _share(row)}


def _share(row: pd.Series) -> str:
    if math.isnan(row["estimate"]):
        return "undefined"
    digits = _digits(row["low"], row["high"])
    estimate, low, high = (f"{100 * row[key]:z.{digits}f}" for key in ("estimate", "low", "high"))
    return f"{estimate}%" if low == high else f"{estimate}% ({low} to {high})"


def _range(low: float, high: float) -> str:
    if math.isnan(low):
        return ""
    digits = _digits(low, high)
    least, most = (f"{100 * end:z.{digits}f}" for end in (low, high))
    return f"{most}%" if least == most else f"{least} to {most}%"


def _digits(low: float, high: float) -> int:
    """Whole percents would hide a small share or a narrow interval."""
    return 1 if high < 0.1 or high - low < 0.02 else 0


def _at_most(highs: pd.Series) -> str:
    if highs.isna().any():
        return ""
    return f"under {(math.floor(1000 * highs.max()) + 1) / 1000:.1%}"
