"""What the report says below its first screen, and in what order."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from sobolrep.errors import counted, listing
from sobolrep.report import assumptions, calibration, methods
from sobolrep.report.caveats import failure_sentences
from sobolrep.report.figures import runs
from sobolrep.report.figures.calibration import progress
from sobolrep.report.figures.style import Input, Style
from sobolrep.report.labels import Labels
from sobolrep.report.output_section import output_section
from sobolrep.report.phrases import for_readers
from sobolrep.report.section import Chapter, Exhibit, PagePart
from sobolrep.report.tables import input_table
from sobolrep.report.text_table import TextTable
from sobolrep.study.calibration_files import Calibration
from sobolrep.workflows.inspection.summary import StudySummary

_MOST_PANELS = 6
_MOST_SECTIONS = 16  # of outputs
_TERMS = (
    "Each input is uncertain, so the outputs vary from run to run. Variance measures how much.",
    "An input's first-order index is the share of an output's variance that it causes alone. "
    "That much would go, on average, if the input were known exactly.",
    "Inputs interact when the effect of one depends on another. An input's total index adds all "
    "of its interactions. If it is near 0, the input can be fixed at any value in its range.",
    "An input's direction says what the output does on average, over all the other inputs, as "
    "that input grows: it rises, falls, or does both. None is given where the runs do not show it.",
    "A factor is one input, or several that are grouped or tied and so share one index.",
    "A Shapley effect is one input's fair share of the variance, with its part of all interactions "
    "and correlations.",
    "The fit is a quick stand-in for the model, learnt from the runs. "
    "It sharpens the indices and gives the effect curves.",
    "All of this is true for the ranges and distributions under \u201cWhat was studied\u201d, "
    "and may not be for others.",
)


def sections_of(summary: StudySummary, style: Style) -> Iterator[Chapter]:
    """Their order numbers the files of figures and tables, so further ones go at the end."""
    analysis = summary.analysis
    headline = analysis.headline if analysis else []
    for output in headline:
        yield output_section(summary, output, style)
    if summary.status.failed:
        yield _failures(summary, style)
    if summary.calibration:
        yield _calibration(summary.calibration, style.labels)
    yield _what_was_studied(summary, style.labels)
    paragraph, references = methods.methods_paragraph(summary), methods.references(summary)
    yield Chapter(PagePart.STUDY, "Method", [paragraph], references=references)
    if analysis:
        yield Chapter(PagePart.STUDY, "How to read this report", list(_TERMS))
        others = [name for name in analysis.shown if name not in headline]
        for output in others[:_MOST_SECTIONS]:
            yield output_section(summary, output, style)
        if rest := others[_MOST_SECTIONS:]:
            told = (
                f"These have no section of their own: {listing(rest)}. "
                "The table of indices, as CSV, has them all."
            )
            yield Chapter(PagePart.STUDY, "Further outputs", [told])


def _failures(summary: StudySummary, style: Style) -> Chapter:
    status, space = summary.status, summary.setup.space
    names = list(dict.fromkeys(region.input for region in status.regions)) or space.inputs
    attempted = status.results.attempted
    inputs = [
        Input(
            space.marginals[c],
            space.factors[space.factor_of_input[c]],
            summary.values[attempted, c],
        )
        for c in map(space.inputs.index, names[:_MOST_PANELS])
    ]
    figure = runs.failures(inputs, status.results.failed[attempted], style)
    drawn = "each input" if len(names) <= _MOST_PANELS else f"{_MOST_PANELS} of {len(names)} inputs"
    exhibits = [Exhibit("failures", f"The share of runs that failed, along {drawn}.", figure)]
    if status.causes:
        rows = [
            [cause.replace("`", ""), f"{count:,}", str(status.examples[cause]["run"])]
            for cause, count in status.causes.most_common()
        ]
        exhibits.append(Exhibit("failures", "", TextTable(["cause", "runs", "first run"], rows)))
    count = f"{counted(status.failed, 'run')} of {status.failed + status.done:,} failed."
    told = [count, *map(for_readers, failure_sentences(status))]
    return Chapter(PagePart.STUDY, "Failed runs", told, exhibits)


def _calibration(result: Calibration, labels: Labels) -> Chapter:
    table = calibration.comparison(result, labels)
    caption = (
        "The objective of each run with the best so far, "
        "and leave-one-out checks of the fit with most runs."
    )
    return Chapter(
        PagePart.STUDY,
        "Calibration",
        [
            *map(for_readers, calibration.account(result, labels).sentences()),
            *calibration.left_out_of_table(result),
        ],
        [
            Exhibit("calibration", "Before and after, and other good points", table),
            Exhibit("calibration", caption, progress(result)),
        ],
    )


def _what_was_studied(summary: StudySummary, labels: Labels) -> Chapter:
    spec, sentences = summary.setup.spec, []
    if spec.model and spec.model.formula:
        sentences.append(f"The model is the formula {spec.model.formula}")
    elif spec.model and spec.model.command_lines:
        programs = dict.fromkeys(map(_program, spec.model.command_lines))
        sentences.append(f"The model was run by {', then '.join(programs)}.")
    space = summary.analysis.space if summary.analysis else summary.setup.space
    sentences += assumptions.ties(space, labels)
    for title, values in (("Constants", spec.constants), ("Derived values", spec.derived)):
        if values:
            sentences.append(f"{title}: {', '.join(f'{k} = {v}' for k, v in values.items())}.")
    stated = {m.name: assumptions.law_in_words(m.law) for m in space.marginals if not m.law.values}
    inputs = [replace(item, law=stated.get(item.name, item.law)) for item in summary.inputs]
    exhibit = Exhibit("inputs", "The inputs", input_table(inputs, labels))
    return Chapter(PagePart.STUDY, "What was studied", sentences, [exhibit])


def _program(words: tuple[str, ...]) -> str:
    """Without its folders and arguments, which tell a reader nothing."""
    is_script = words[0] == "{{python}}" or PurePath(words[0]).stem in ("python", "Rscript", "sh")
    names = [PurePath(word).name for word in words if word == "-m" or not word.startswith("-")]
    shown = names[:1]
    if is_script and words[1:2] != ("-c",):
        shown = names[:3] if names[1:2] == ["-m"] else names[:2]
    return " ".join(shown).replace("{{python}}", "python")
