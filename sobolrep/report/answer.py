"""The report's first screen: the question, one picture, the conclusions and the doubts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats
from sobolrep.errors import counted, listing
from sobolrep.kinds import Kind
from sobolrep.report import assumptions, calibration, conclusions
from sobolrep.report.caveats import caveats, poorly_fitted, without_advice
from sobolrep.report.figures import indices
from sobolrep.report.figures.style import Style
from sobolrep.report.section import Exhibit
from sobolrep.report.tables import leaders_table, with_its_error
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import MOST_OUTPUTS_SHOWN, Analysis

_MOST_FACTORS, _MOST_OUTPUTS = 9, 40
_WORTH_A_ROW, _TOO_VAGUE = 0.02, 0.3  # a sum of shares, and its error
_NOTABLE = 0.1  # the share of interactions that a conclusion mentions
_LEADERS, _LEADING = 4, 0.05  # how many factors a conclusion names, and their least share


class Conclusion(NamedTuple):
    subject: str
    text: str


class Answer(NamedTuple):
    title: str
    question: str
    doubts: list[str]
    exhibits: list[Exhibit]
    conclusions: list[Conclusion]
    opening: str  # of a calibration: its values and its gain


def ranked_factors(analysis: Analysis) -> list[str]:
    """By what they are known to do, alone or with others. Leading one output counts for much."""
    rows = analysis.rows(*analysis.shown)
    rows = rows[rows["kind"].isin([Kind.FIRST, Kind.TOTAL])]
    squares = rows[["estimate", "total_lower_bound"]].max(axis=1).clip(lower=0) ** 2
    sums = squares.groupby(rows["factor"], sort=False).sum()
    return list(sums.sort_values(ascending=False, kind="stable").index)


def answer_of(summary: StudySummary, style: Style) -> Answer:
    analysis, labels = summary.analysis, style.labels
    doubts, found = caveats(summary, labels), list[Conclusion]()
    if analysis:
        if summary.study and (
            changed := assumptions.changes(summary.setup.space, analysis.space, labels)
        ):
            found.append(Conclusion("What changed", " ".join(changed)))
        found += _conclusions(analysis, style)
        if groups := assumptions.members(analysis.space, labels):
            found.append(Conclusion("Groups", f"{_first_few(groups)}."))
        if not analysis.doubts:
            accuracy = conclusions.accuracy_for_readers(analysis, is_doubted=bool(doubts))
            found.append(Conclusion("Accuracy", accuracy))
    opening = ""
    if result := summary.calibration:
        selected, gain, *_ = calibration.sentences(result, labels)
        opening = without_advice(f"{calibration.calibrated_values(result, labels)} {gain}")
        found.append(Conclusion("Calibration", selected))
        doubts = [*map(without_advice, result.doubts), *doubts]
    if not analysis:
        found += [
            Conclusion("Failures", without_advice(sentence))
            for sentence in conclusions.failure_sentences(summary.status)
        ]
    return Answer(
        title=summary.title
        or f"{'Calibration' if opening else 'Sensitivity analysis'}: {summary.name}",
        question=_question(analysis, style) if analysis else "",
        doubts=doubts,
        exhibits=list(_exhibits(analysis, style)) if analysis else [],
        conclusions=found,
        opening=opening,
    )


def _first_few(groups: list[str]) -> str:
    more = [f"and {len(groups) - _MOST_FACTORS:,} more"] if len(groups) > _MOST_FACTORS else []
    return "; ".join([*groups[:_MOST_FACTORS], *more])


def _question(analysis: Analysis, style: Style) -> str:
    outputs = list(analysis.results.outputs)
    driven = style.labels(outputs[0]) if len(outputs) == 1 else counted(len(outputs), "output")
    return (
        f"Which of {counted(len(analysis.space.inputs), 'uncertain input')} drive {driven}? "
        f"A sensitivity analysis from {analysis.results.done.sum():,} runs of the model"
        + ", for other ranges or distributions than the runs had" * analysis.is_reweighted
        + "."
    )


def _exhibits(analysis: Analysis, style: Style) -> Iterator[Exhibit]:
    outputs = analysis.shown[:_MOST_OUTPUTS]
    shares = pd.concat([_shares(analysis, output, style) for output in outputs])
    largest = shares.groupby("factor")["estimate"].transform("max")
    shares = shares[shares["factor"].isin(style.ranked) | (largest >= _WORTH_A_ROW)]
    caption = "The share of each output's variance that each input causes on its own"
    if len(outputs) <= indices.MOST_PANELS:
        caption += f"; lines are {conclusions.interval_words(analysis.options)}."
    else:
        caption += f", as the area of a square, for {counted(len(outputs), 'output')}."
    if len(outputs) < len(analysis.shown):
        caption += f" They are the first of {len(analysis.shown):,}."
    if shares["estimate"].notna().any():
        yield Exhibit("overview", caption, indices.overview(shares, style))
    if len(analysis.shown) > MOST_OUTPUTS_SHOWN:
        table = leaders_table(analysis, analysis.shown, style.labels)
        yield Exhibit("outputs", "What drives each output", table, is_folded=True)


def _shares(analysis: Analysis, output: str, style: Style) -> pd.DataFrame:
    """The leading factors' first-order rows, and rows for all that makes them up to 1."""
    rows = analysis.rows(output)
    first = rows[rows["kind"] == Kind.FIRST].set_index("factor").loc[list(style.ranked)]
    noise = rows[rows["kind"] == Kind.NOISE]
    cut = _MOST_FACTORS + (len(first) == _MOST_FACTORS + 1)
    lesser = first.iloc[cut:]
    of_lesser = lesser["estimate"].sum(min_count=1), conclusions.error_of_sum(lesser)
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
    findings = {output: conclusions.findings(analysis, output, labels) for output in outputs}
    if len(outputs) <= MOST_OUTPUTS_SHOWN:
        varying = [name for name in analysis.results.names if name in outputs]
        statistics = {} if analysis.doubts else analysis.statistics(varying)
        for output, found in findings.items():
            leaders = _leaders(analysis, output, style) or found.alone
            sentences = [leaders, *_interactions(analysis, output), *found.beyond]
            sentences += _shapley(analysis, output, style)
            if found.is_defined and output in statistics:
                sentences.insert(0, _spread(analysis, output, statistics[output], style))
            if output in analysis.extrapolated:
                sentences.append(conclusions.EXTRAPOLATION)
            yield Conclusion(labels(output), " ".join(sentences))
    else:
        firsts = [conclusions.ranked(analysis, output, Kind.FIRST).head(1) for output in outputs]
        counts = conclusions.mattering(pd.concat(firsts))["factor"].value_counts()
        told = [f"{labels(name)} for {counted(n, 'output')}" for name, n in counts.items()]
        yield Conclusion("The leading input", f"{listing(told, 5) or 'None can be shown'}.")
    defined = [found.fixable for found in findings.values() if found.is_defined]
    if idle := [f for f in analysis.space.factors if defined and all(f in one for one in defined)]:
        together = max(sum(one[name] for name in idle) for one in defined)
        yield Conclusion(
            "Can be fixed",
            f"{listing([*map(labels, idle)], 6)}: {'each ' * (len(idle) > 1)}under 1% of the "
            f"variance of {'every' if len(outputs) > 1 else 'the'} output, even with interactions"
            + f"; together up to {together:.0%}" * bool(together > _WORTH_A_ROW)
            + ".",
        )


def _spread(analysis: Analysis, output: str, statistics: Floats, style: Style) -> str:
    mean, _, (low, *_), _, (high, *_) = statistics.tolist()
    values = analysis.results.values[:, analysis.results.outputs[output]]
    if np.isin(values[~np.isnan(values)], (0, 1)).all():
        chance, interval = with_its_error(*np.clip(mean, 0, 1) * 100)
        return f"Its chance is {chance}% ({interval}%)."
    (centre, span), unit = with_its_error(mean[0], low, high), style.labels.unit(output)
    unit = "\u00d7 " * unit[:1].isdigit() * (not unit.startswith("1/")) + unit
    return f"Mean {f'{centre} {unit}'.strip()}; {span} in 9 cases of 10."


def _shapley(analysis: Analysis, output: str, style: Style) -> Iterator[str]:
    rows = conclusions.mattering(conclusions.ranked(analysis, output, Kind.SHAPLEY))
    if shares := conclusions.shares_in_words(rows, style.labels, _LEADERS + 1):
        yield f"Shapley effects, from the fit: {shares}."


def _rest(analysis: Analysis, output: str, *, poor_fit: bool) -> tuple[str, float, float]:
    """What single factors and measured noise leave: its name, its share, and the error of that."""
    rows = analysis.rows(output)
    rows = rows[rows["kind"].isin([Kind.FIRST, Kind.NOISE])]
    may_be_noise = not analysis.parts[0].sample.scatter and (analysis.is_stochastic or poor_fit)
    name = "interactions" + " or noise" * bool(may_be_noise)
    return name, 1 - rows["estimate"].sum(min_count=1), conclusions.error_of_sum(rows)


def _interactions(analysis: Analysis, output: str) -> Iterator[str]:
    name, share, error = _rest(analysis, output, poor_fit=output in poorly_fitted(analysis))
    if share > max(_NOTABLE, error) and not analysis.doubts:
        yield f"{name.capitalize()} make up {min(share, 1):.0%}."


def _leaders(analysis: Analysis, output: str, style: Style) -> str:
    rows = conclusions.mattering(conclusions.ranked(analysis, output, Kind.FIRST))
    if rows.empty:
        return ""
    named = rows.head(max(min((rows["estimate"].round(2) >= _LEADING).sum(), _LEADERS), 1))
    lesser = (len(rows) - len(named)) * (named["estimate"].sum() < 0.8)
    named = rows if lesser == 1 else named
    shares = [f"{style.labels(row.factor)} ({row.estimate:.0%})" for row in named.itertuples()]
    if lesser > 1:
        shares.append(f"{lesser} lesser inputs")
    return f"Driven by {' and '.join(filter(None, [', '.join(shares[:-1]), shares[-1]]))}."
