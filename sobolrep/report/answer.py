"""The report's first screen: the question, one picture, the conclusions and the doubts."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from sobolrep.arrays import Floats
from sobolrep.errors import counted, listing
from sobolrep.kinds import Kind
from sobolrep.report import assumptions, calibration
from sobolrep.report.accuracy import accuracy_for_readers
from sobolrep.report.caveats import caveats, failure_sentences, poorly_fitted
from sobolrep.report.figures import indices
from sobolrep.report.figures.style import Style
from sobolrep.report.findings import findings, shares_in_words
from sobolrep.report.labels import Labels
from sobolrep.report.phrases import for_readers, in_words, interval_words, paragraph, sentence_of
from sobolrep.report.rows import error_of_sum, is_flag, mattering, ranked
from sobolrep.report.section import Exhibit
from sobolrep.report.tables import chance_in_words, leaders_table, with_its_error
from sobolrep.spec.schema import Spec
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import MOST_OUTPUTS_SHOWN, Analysis

_MOST_FACTORS, _MOST_PAIRS, _MOST_OUTPUTS = 9, 2, 40
_WORTH_A_ROW, _TOO_VAGUE = 0.02, 0.3  # a sum of shares, and its error
_NOTABLE = 0.1  # the share of interactions that a conclusion mentions
_LEADERS, _LEADING = 4, 0.05  # how many factors a conclusion names, and their least share
_MOST_OF_IT = 0.8  # if the named factors explain so much, the lesser ones go unmentioned


class Conclusion(NamedTuple):
    subject: str
    text: str


class FirstScreen(NamedTuple):
    title: str
    question: str
    doubts: list[str]
    exhibits: list[Exhibit]
    conclusions: list[Conclusion]
    opening: str  # of a calibration: its values and its gain


def style_of(spec: Spec, analysis: Analysis | None) -> Style:
    factors = _ranked_factors(analysis) if analysis else []
    return Style(Labels.of(spec, analysis), factors)


def _ranked_factors(analysis: Analysis) -> list[str]:
    """By what they are known to do, alone or with others. Leading one output counts for much."""
    rows = analysis.rows(*analysis.shown)
    rows = rows[rows["kind"].isin([Kind.FIRST, Kind.TOTAL])]
    squares = rows[["estimate", "total_lower_bound"]].max(axis=1).clip(lower=0) ** 2
    sums = squares.groupby(rows["factor"], sort=False).sum()
    return list(sums.sort_values(ascending=False, kind="stable").index)


def first_screen(summary: StudySummary, style: Style) -> FirstScreen:
    analysis, labels = summary.analysis, style.labels
    doubts, found = caveats(summary, labels), list[Conclusion]()
    if analysis:
        if summary.study:
            changed = assumptions.changes(summary.setup.space, analysis.space, labels)
            found.append(Conclusion("What changed", paragraph(changed)))
        found += _conclusions(analysis, style)
        if groups := assumptions.members(analysis.space, labels):
            found.append(Conclusion("Groups", f"{_first_few(groups)}."))
        has_warnings = bool(analysis.doubts or summary.warnings)
        accuracy = accuracy_for_readers(analysis, labels, has_warnings=has_warnings)
        found.append(Conclusion("Accuracy", accuracy))
    opening = ""
    if result := summary.calibration:
        told = calibration.account(result, labels)
        opening = paragraph([told.values, told.gain, *told.side_effects])
        found.append(Conclusion("Calibration", told.selection))
        doubts = [*map(for_readers, result.doubt_messages), *doubts]
    if not analysis:
        found.append(Conclusion("Failures", paragraph(failure_sentences(summary.status))))
    subject = "Calibration" if opening else "Sensitivity analysis"
    return FirstScreen(
        title=summary.title or ": ".join(filter(None, [subject, summary.name])),
        question=_question(analysis, style) if analysis else "",
        doubts=doubts,
        exhibits=list(_exhibits(analysis, style)) if analysis else [],
        conclusions=[conclusion for conclusion in found if conclusion.text],
        opening=opening,
    )


def _first_few(groups: list[str]) -> str:
    more = [f"and {len(groups) - _MOST_FACTORS:,} more"] if len(groups) > _MOST_FACTORS else []
    return "; ".join([*groups[:_MOST_FACTORS], *more])


def _question(analysis: Analysis, style: Style) -> str:
    outputs = list(analysis.results.outputs)
    driven = style.labels(outputs[0]) if len(outputs) == 1 else counted(len(outputs), "output")
    under = ""
    if analysis.is_reweighted:
        under = ", for other ranges or distributions than the runs had"
    return (
        f"Which of {counted(len(analysis.space.inputs), 'uncertain input')} drive {driven}? "
        f"A sensitivity analysis from {analysis.results.done.sum():,} runs of the model{under}."
    )


def overview(analysis: Analysis, style: Style) -> Figure | None:
    """The first picture; None if no output has indices."""
    outputs = analysis.shown[:_MOST_OUTPUTS]
    shares = pd.concat([_shares(analysis, output, style) for output in outputs])
    largest = shares.groupby("factor")["estimate"].transform("max")
    shares = shares[shares["factor"].isin(style.ranked) | (largest >= _WORTH_A_ROW)]
    return indices.overview(shares, style) if shares["estimate"].notna().any() else None


def _exhibits(analysis: Analysis, style: Style) -> Iterator[Exhibit]:
    drawn = min(len(analysis.shown), _MOST_OUTPUTS)
    caption = "The share of each output's variance that each input causes on its own"
    if drawn <= indices.MOST_PANELS:
        caption += f"; lines are {interval_words(analysis.options)}."
    else:
        caption += f", as the size of a mark, for {counted(drawn, 'output')}."
    if drawn < len(analysis.shown):
        caption += f" They are the first of {len(analysis.shown):,}."
    if figure := overview(analysis, style):
        yield Exhibit("overview", caption, figure)
    if len(analysis.shown) > MOST_OUTPUTS_SHOWN:
        table = leaders_table(analysis, analysis.shown, style.labels)
        yield Exhibit("outputs", "What drives each output", table, is_collapsed=True)


def _shares(analysis: Analysis, output: str, style: Style) -> pd.DataFrame:
    """The leading factors' first-order rows, and rows for all that makes them up to 1."""
    rows = analysis.rows(output)
    first = rows[rows["kind"] == Kind.FIRST].set_index("factor").loc[list(style.ranked)]
    noise = rows[rows["kind"] == Kind.NOISE]
    cut = len(first) if len(first) == _MOST_FACTORS + 1 else _MOST_FACTORS
    lesser = first.iloc[cut:]
    of_lesser = lesser["estimate"].sum(min_count=1), error_of_sum(lesser)
    # One row of the picture serves all outputs, so any poor fit decides its name.
    rest = _rest(analysis, output, poor_fit=bool(poorly_fitted(analysis)))
    sums = [(f"the other {len(lesser)}", *of_lesser), rest]
    others = pd.DataFrame(
        [(output, name, s, s - error, s + error) for name, s, error in sums if error < _TOO_VAGUE],
        columns=["output", "factor", "estimate", "low", "high"],
    )
    tables = [first.iloc[:cut].reset_index(), others, noise.assign(factor="noise")]
    return pd.concat([table for table in tables if len(table)], ignore_index=True)


def _conclusions(analysis: Analysis, style: Style) -> Iterator[Conclusion]:
    outputs, labels = analysis.shown, style.labels
    by_output = {output: findings(analysis, output, labels) for output in outputs}
    if len(outputs) <= MOST_OUTPUTS_SHOWN:
        statistics = {} if analysis.doubts else analysis.statistics(outputs)
        for output, found in by_output.items():
            sentences = [
                _leaders(analysis, output, labels) or found.alone,
                found.directions,
                _interactions(analysis, output),
                _strongest_pairs(analysis, output, labels),
                found.through_interactions,
                found.noise,
                _shapley(analysis, output, labels),
                found.extrapolation,
            ]
            if found.is_defined and output in statistics:
                sentences.insert(0, _spread(analysis, output, statistics[output], labels))
            yield Conclusion(labels(output), paragraph(sentences))
    else:
        firsts = [ranked(analysis, output, Kind.FIRST).head(1) for output in outputs]
        counts = mattering(pd.concat(firsts))["factor"].value_counts()
        told = [f"{labels(name)} for {counted(n, 'output')}" for name, n in counts.items()]
        yield Conclusion("The leading input", f"{listing(told, 5) or 'None can be shown'}.")
    fixable = [found.fixable for found in by_output.values() if found.is_defined]
    yield Conclusion("Can be fixed", _fixable_for_all(analysis, fixable, labels))


def _fixable_for_all(analysis: Analysis, fixable: list[Mapping[str, float]], labels: Labels) -> str:
    idle = [name for name in analysis.space.factors if all(name in one for one in fixable)]
    if not (fixable and idle):
        return ""
    size = "each under 1%" if len(idle) > 1 else "under 1%"
    output = "every output" if len(analysis.shown) > 1 else "the output"
    text = f"{size} of the variance of {output}, even with interactions"
    together = max(sum(one[name] for name in idle) for one in fixable)
    if together > _WORTH_A_ROW:
        text += f"; together up to {together:.0%}"
    return sentence_of(listing([*map(labels, idle)], 6), text)


def _spread(analysis: Analysis, output: str, statistics: Floats, labels: Labels) -> str:
    if is_flag(analysis, output):
        return f"Its chance is {chance_in_words(statistics)}."
    mean, _, (low, *_), _, (high, *_) = statistics.tolist()
    (centre, span), unit = with_its_error(mean[0], low, high), labels.unit(output)
    if unit[:1].isdigit() and not unit.startswith("1/"):  # such as 1000 m3
        unit = f"\u00d7 {unit}"
    return f"Mean {f'{centre} {unit}'.strip()}; {span} in 9 cases of 10."


def _strongest_pairs(analysis: Analysis, output: str, labels: Labels) -> str:
    pairs = mattering(ranked(analysis, output, Kind.INTERACTION))
    return sentence_of("These interact", shares_in_words(pairs, labels, _MOST_PAIRS))


def _shapley(analysis: Analysis, output: str, labels: Labels) -> str:
    """Only for tied inputs do they add to the first screen; the output's section has them all."""
    if list(analysis.space.players) == analysis.space.factors:
        return ""
    rows = mattering(ranked(analysis, output, Kind.SHAPLEY))
    return sentence_of("Shapley effects, from the fit", shares_in_words(rows, labels, _LEADERS + 1))


def _rest(analysis: Analysis, output: str, *, poor_fit: bool) -> tuple[str, float, float]:
    """What single factors and measured noise leave: its name, its share, and the error of that."""
    rows = analysis.rows(output)
    rows = rows[rows["kind"].isin([Kind.FIRST, Kind.NOISE])]
    may_be_noise = not analysis.parts[0].sample.scatter and (analysis.is_stochastic or poor_fit)
    name = "interactions or noise" if may_be_noise else "interactions"
    return name, 1 - rows["estimate"].sum(min_count=1), error_of_sum(rows)


def _interactions(analysis: Analysis, output: str) -> str:
    name, share, error = _rest(analysis, output, poor_fit=output in poorly_fitted(analysis))
    if share > max(_NOTABLE, error) and not analysis.doubts:
        return f"{name.capitalize()} make up {min(share, 1):.0%}."
    return ""


def _leaders(analysis: Analysis, output: str, labels: Labels) -> str:
    rows = mattering(ranked(analysis, output, Kind.FIRST))
    if rows.empty:
        return ""
    leading = (rows["estimate"].round(2) >= _LEADING).sum()
    named = rows.head(max(min(leading, _LEADERS), 1))
    lesser = 0 if named["estimate"].sum() >= _MOST_OF_IT else len(rows) - len(named)
    if lesser == 1:
        named = rows
    shares = [f"{labels(row.factor)} ({row.estimate:.0%})" for row in named.itertuples()]
    if lesser > 1:
        shares.append(f"{lesser} lesser inputs")
    return f"Driven by {in_words(shares)}."
