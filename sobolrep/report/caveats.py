"""Reasons to doubt a study, told to a reader who will not run any command."""

import re
from collections.abc import Iterator

from sobolrep.errors import listing
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import Analysis

_POOR_FIT = 0.8  # of the variance that is not measured noise
_COMMAND = re.compile(r"`|(?<![\w-])--[a-z]|\bsobolrep [a-z]+ ")


def without_advice(text: str) -> str:
    """A message states its fact first. Later sentences that name a key or a command are advice."""
    fact, *rest = re.split(r"(?<=\.)\s+(?=[A-Z`-])", text)
    return " ".join([fact.replace("`", ""), *(one for one in rest if not _COMMAND.search(one))])


def caveats(summary: StudySummary, labels: Labels) -> list[str]:
    analysis, found = summary.analysis, []
    for doubt in analysis.doubts if analysis else ():
        output, _, text = doubt.partition(": ")
        found.append(f"{labels(output)}: {text}")
    found += summary.warnings
    if analysis:
        found += _about_fits(analysis, labels)
    return [without_advice(text) for text in found]


def poorly_fitted(analysis: Analysis) -> list[str]:
    noise = analysis.table[analysis.table["kind"] == Kind.NOISE].set_index("output")["estimate"]
    return [
        output
        for output in analysis.results.outputs
        if analysis.explained.get(output, 1) < _POOR_FIT * (1 - noise.get(output, 0))
        and analysis.rows(output)["estimate"].notna().any()
    ]


def _about_fits(analysis: Analysis, labels: Labels) -> Iterator[str]:
    shares = {output: max(analysis.explained[output], 0) for output in poorly_fitted(analysis)}
    poor = [f"{labels(output)} ({share:.0%})" for output, share in shares.items()]
    if poor:
        unmeasured = analysis.is_stochastic and not analysis.parts[0].sample.scatter
        yield (
            f"A fit to the runs explains too little of the variance of {listing(poor)}. "
            + "The rest may be the model's own noise. " * unmeasured
            + "The intervals allow for that, but the effect curves are rough, "
            "and interactions may have been missed."
        )
