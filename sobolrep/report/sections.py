"""What the report says, and in what order, apart from how it is written out."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sobolrep.errors import counted, listing
from sobolrep.kinds import Kind
from sobolrep.outputs.names import axis_of, vector_of
from sobolrep.report import calibration, conclusions, figures, methods
from sobolrep.report.tables import index_table, input_table
from sobolrep.report.text_table import TextTable
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import ALL_OUTPUTS, Analysis

_MOST_PANELS = 6


@dataclass(frozen=True)
class Exhibit:
    """A figure or a table. `name` goes into its file's name."""

    name: str
    caption: str
    content: Figure | TextTable


@dataclass(frozen=True)
class Section:
    title: str
    sentences: list[str]
    exhibits: list[Exhibit] = field(default_factory=list)
    references: list[str] = field(default_factory=list)


def sections_of(summary: StudySummary) -> Iterator[Section]:
    analysis = summary.analysis
    yield Section("Conclusion", list(_conclusion(summary)))
    for output in analysis.headline if analysis else ():
        assert analysis is not None
        sentences = conclusions.output_sentences(analysis, output)
        yield Section(
            f"Output {conclusions.output_title(output, analysis)}",
            sentences,
            list(_output_exhibits(summary, analysis, output)),
        )
    if summary.status.failed:
        yield _failures(summary)
    if result := summary.calibration:
        table = Exhibit(
            "calibration", "Before and after, and other good points", calibration.comparison(result)
        )
        caption = (
            "The objective of each run with the best so far, "
            "and leave-one-out checks of the fit with most runs."
        )
        yield Section(
            "Calibration",
            calibration.sentences(result),
            [table, Exhibit("calibration", caption, figures.calibration_progress(result))],
        )
    yield _what_was_studied(summary)
    yield Section(
        "Method", [methods.methods_paragraph(summary)], references=methods.references(summary)
    )


def _conclusion(summary: StudySummary) -> Iterator[str]:
    analysis, space = summary.analysis, summary.setup.space
    if analysis:
        outputs = list(dict.fromkeys(vector_of(name) or name for name in analysis.results.names))
        yield (
            "This study asked "
            f"which of {counted(len(space.inputs), 'input')} drive {listing(outputs)}, "
            f"from {summary.status.done:,} runs of the model. "
            "A factor's first-order index is the share of an output's variance "
            "that it explains alone; its total index adds all of its interactions."
        )
        for output in analysis.headline:
            name = "all outputs together" if output == ALL_OUTPUTS else output
            first, *others = conclusions.output_sentences(analysis, output)
            named = [sentence for sentence in others if sentence.startswith("These")]
            yield " ".join([f"For {name}: {first[0].lower()}{first[1:]}", *named])
        yield conclusions.runs_sentence(analysis, None)
    if summary.calibration:
        yield " ".join(calibration.sentences(summary.calibration)[:2])


def _output_exhibits(summary: StudySummary, analysis: Analysis, output: str) -> Iterator[Exhibit]:
    rows = analysis.table[analysis.table["output"] == output].sort_values(
        "estimate", ascending=False, kind="stable"
    )
    if rows["estimate"].isna().all():
        return
    first, totals, pairs, closed = (
        rows[rows["kind"] == kind]
        for kind in (Kind.FIRST, Kind.TOTAL, Kind.INTERACTION, Kind.CLOSED)
    )
    cut = f" The largest {figures.MOST_BARS} of {len(first)} are drawn; the table has all." * (
        len(first) > figures.MOST_BARS
    )
    yield Exhibit(
        f"{output}-indices",
        f"Ranked indices with {conclusions.interval_words(analysis.options)}.{cut}",
        figures.ranked_indices(first, totals),
    )
    yield Exhibit(f"{output}-first", "First-order indices", index_table(first))
    if len(totals):
        yield Exhibit(f"{output}-total", "Total indices", index_table(totals))
    if pairs["estimate"].notna().any():
        yield Exhibit(
            f"{output}-interactions",
            "What pairs explain beyond their single effects. "
            "A number marks those that can be told from zero.",
            figures.interaction_map(pairs),
        )
        yield Exhibit(f"{output}-interaction", "Interaction indices", index_table(pairs))
    if len(closed):
        yield Exhibit(f"{output}-closed", "Closed second-order indices", index_table(closed))
    if output in analysis.results.names:
        yield from _single_output_exhibits(summary, analysis, output, first)
    else:
        yield from _pool_exhibits(analysis, output)
    history = summary.convergence[
        (summary.convergence["output"] == output) & (summary.convergence["kind"] == Kind.FIRST)
    ]
    if history["runs"].nunique() > 1:
        yield Exhibit(
            f"{output}-convergence",
            "Convergence: the leading indices and their intervals as runs were added.",
            figures.convergence(history, list(first["factor"])),
        )


def _single_output_exhibits(
    summary: StudySummary, analysis: Analysis, output: str, first: pd.DataFrame
) -> Iterator[Exhibit]:
    space, done = summary.setup.space, analysis.results.has(output)
    y = analysis.results.values[done, analysis.results.names.index(output)]
    important = list(conclusions.mattering(first)["factor"]) or list(first["factor"][:3])
    columns = [
        c
        for name in important
        for c in np.flatnonzero(space.factor_of_input == space.factors.index(name))
    ]
    inputs = [(space.marginals[c], summary.values[done, c]) for c in columns[: 2 * _MOST_PANELS]]
    yield Exhibit(
        f"{output}-main-effects",
        "Main effects: the runs, and their mean along each important input.",
        figures.main_effects(inputs, y, output),
    )
    low, high = np.quantile(y, [0.05, 0.95])
    caption = (
        f"The distribution of {output}: mean {y.mean():.5g}, standard deviation {y.std():.3g}, "
        f"and 90% of runs between {low:.5g} and {high:.5g}."
    )
    yield Exhibit(f"{output}-distribution", caption, figures.distribution(y, output))


def _pool_exhibits(analysis: Analysis, output: str) -> Iterator[Exhibit]:
    """A vector's steps; or, for all outputs, the single ones that were too many to show."""
    members = [
        name
        for name in analysis.results.names
        if (vector_of(name) or ALL_OUTPUTS) == output and name not in analysis.headline
    ]
    if len(members) > 1:
        table = analysis.table[analysis.table["kind"] == "first"]
        axis, places = axis_of(members) if output != ALL_OUTPUTS else (None, [])
        if not places or isinstance(places[0], str):
            axis, places = None, list(range(1, len(members) + 1))
        steps = table.assign(step=table["output"].map(dict(zip(members, places, strict=True))))
        steps = steps.dropna(subset="step").rename(columns={"step": axis or "step"})
        caption = (
            f"First-order indices along the steps, from {members[0]} to {members[-1]}. "
            "They are undefined where the output is constant."
        )
        yield Exhibit(f"{output}-steps", caption, figures.along_vector(steps, axis or "step"))


def _failures(summary: StudySummary) -> Section:
    status, space = summary.status, summary.setup.space
    names = [region.input for region in status.regions] or space.inputs
    columns = [space.inputs.index(name) for name in names[:_MOST_PANELS]]
    attempted = status.results.attempted
    inputs = [(space.marginals[c], summary.values[attempted, c]) for c in columns]
    exhibits = [
        Exhibit(
            "failures",
            "The share of runs that failed, along each input.",
            figures.failures(inputs, status.results.failed[attempted]),
        )
    ]
    if status.causes:
        rows = [
            [cause, f"{count:,}", str(status.examples[cause]["run"])]
            for cause, count in status.causes.most_common()
        ]
        exhibits.append(
            Exhibit("failures", "Causes", TextTable(["cause", "runs", "first run"], rows))
        )
    count_of_failures = (
        f"{counted(status.failed, 'run')} of {status.failed + status.done:,} failed."
    )
    return Section(
        "Failed runs", [count_of_failures, *conclusions.failure_sentences(status)], exhibits
    )


def _what_was_studied(summary: StudySummary) -> Section:
    spec = summary.setup.spec
    sentences = []
    if spec.model:
        commands = "; then ".join(" ".join(line) for line in spec.model.command_lines)
        sentences.append(
            f"The model was run as: {commands}"
            if commands
            else f"The model is the formula {spec.model.formula}"
        )
    if spec.constraints:
        sentences.append(f"The inputs were conditioned on: {'; '.join(spec.constraints)}.")
    if spec.constants:
        sentences.append(
            "Constants: "
            + ", ".join(f"{name} = {value}" for name, value in spec.constants.items())
            + "."
        )
    return Section(
        "What was studied",
        sentences,
        [Exhibit("inputs", "Inputs, as they were sampled", input_table(summary.inputs))],
    )
