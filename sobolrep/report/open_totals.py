"""Totals that the runs leave open, and how to close them."""

import shlex

from sobolrep.errors import Message, listing
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.index_table import OPEN_WIDTH

_MOST_NAMED = 6


def open_totals_sentence(analysis: Analysis, output: str, labels: Labels, study: str | None) -> str:
    """Empty if no total is open. `study` is the folder to name in the command."""
    rows, sample = analysis.rows(output), analysis.parts[0].sample
    paired = [sample.space.name_of(index) for index in sample.indices if index.kind == Kind.TOTAL]
    widths = rows["total_upper_bound"] - rows["total_lower_bound"]
    rows = rows[widths - (rows["high"] - rows["low"]) > OPEN_WIDTH]
    rows = rows[~rows["factor"].isin(paired)].sort_values("total_upper_bound", ascending=False)
    if rows.empty or analysis.doubts:
        return ""
    ranges = [
        f"{labels(row.factor)} ({row.total_lower_bound:.0%} to {row.total_upper_bound:.0%})"
        for row in rows.itertuples()
    ]
    remedy = _remedy(analysis, list(rows["factor"]), study)
    fact = f"The runs leave these totals open: {listing(ranges, _MOST_NAMED)}."
    return Message(fact).with_advice(remedy)


def _remedy(analysis: Analysis, factors: list[str], study: str | None) -> str:
    sample = analysis.parts[0].sample
    if sample.is_stochastic and not sample.scatter:
        return "A study with `model.replicates: 2` would take the noise out of them."
    if study is None or analysis.is_reweighted or analysis.setup.plan.scheme == "sobol":
        return "A study with `total: true` would measure them."
    command = ["sobolrep", "extend", study, "--total"]
    if len(factors) < len(sample.space.factors):
        command += ["--factors", *factors]
    runs = len(factors) * sample.design.base_size * analysis.setup.spec.replicates
    advice = f"To measure them, add {runs:,} rows and run those"
    return Message(
        "",
        f"{advice}: {shlex.join(command)}",
        in_python=f"{advice}. In a terminal, use `{shlex.join(command)}`; "
        "then call `sobolrep.analyze` as before.",
    )
