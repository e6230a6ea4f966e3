"""Reasons to doubt a study, told to a reader who will not run any command."""

from collections.abc import Iterator

from sobolrep.errors import Message, listing
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.report.phrases import for_readers
from sobolrep.workflows.inspection.status import Status
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import Analysis

_POOR_FIT = 0.8  # of the variance that is not measured noise
_MOST_REGIONS = 6


def caveats(summary: StudySummary, labels: Labels) -> list[str]:
    analysis, found = summary.analysis, summary.warnings
    if analysis:
        doubts = [f"{labels(doubt.output)}: {doubt.finding}" for doubt in analysis.doubts]
        found = [*doubts, *found, *_about_fits(analysis, labels)]
    return [for_readers(text) for text in found]


def poorly_fitted(analysis: Analysis, least: float = _POOR_FIT) -> list[str]:
    noise = analysis.table[analysis.table["kind"] == Kind.NOISE].set_index("output")["estimate"]
    return [
        output
        for output in analysis.results.outputs
        if analysis.explained.get(output, 1) < least * (1 - noise.get(output, 0))
        and analysis.rows(output)["estimate"].notna().any()
    ]


def _about_fits(analysis: Analysis, labels: Labels) -> Iterator[str]:
    shares = {output: max(analysis.explained[output], 0) for output in poorly_fitted(analysis)}
    if not shares:
        return
    poor = [f"{labels(output)} ({share:.0%})" for output, share in shares.items()]
    sentences = [f"A fit to the runs explains too little of the variance of {listing(poor)}."]
    if analysis.is_stochastic and not analysis.parts[0].sample.scatter:
        sentences.append("The rest may be the model's own noise.")
    sentences.append(
        "The intervals allow for that, but the effect curves are rough, "
        "and interactions may have been missed."
    )
    yield " ".join(sentences)


def failure_sentences(status: Status) -> list[str]:
    if not status.failed:
        return []
    if not status.done:
        return [
            Message(
                "No run has succeeded, which points to the set-up.",
                "Try `sobolrep check SPEC`.",
                in_python="In a terminal, try `sobolrep check SPEC`.",
            )
        ]
    return [
        f"Failures go with {region.condition}: {region.failed:,} of {region.runs:,} runs failed "
        f"there ({region.failed / region.runs:.0%}), and {region.rate_elsewhere:.1%} elsewhere."
        for region in status.regions[:_MOST_REGIONS]
    ] or ["The failures cannot be tied to any one input."]
