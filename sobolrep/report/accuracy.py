"""How well the indices are known, and whether more runs are needed."""

import math
from collections.abc import Iterator

import pandas as pd

from sobolrep.errors import Message, counted, listing
from sobolrep.estimators.error_curve import runs_for
from sobolrep.kinds import KINDS, Kind
from sobolrep.report.labels import Labels
from sobolrep.report.phrases import in_words
from sobolrep.report.rows import has_note, ranked, reach
from sobolrep.workflows.sensitivity.analysis import MOST_OUTPUTS_SHOWN, Analysis
from sobolrep.workflows.sensitivity.index_table import FROM_FIT
from sobolrep.workflows.sensitivity.stopping import INTEGRATION, Verdict

_CLEAR_POINTS = 2  # the error, in percentage points, at which a ranking can be trusted
_CLEAR_ENOUGH = _CLEAR_POINTS / 100
_CLASSES = (2, 5, 10, 20, 50, 100)  # of percentage points, to sort many outputs into
_MOST_NAMED = 4


def _widest(rows: pd.DataFrame, *, from_fit: bool = False) -> float:
    """Indices from the fit are judged apart, since noise keeps them wide at any size."""
    return float(reach(rows[has_note(rows, FROM_FIT) == from_fit]).max())


def points_of_error(analysis: Analysis, output: str) -> int | None:
    """Of its first-order indices, rounded up. None if it has none, or is in doubt."""
    error = _widest(ranked(analysis, output, Kind.FIRST))
    if math.isnan(error) or output in analysis.doubted:
        return None
    return max(math.ceil(100 * error), 1)


def accuracy_for_readers(analysis: Analysis, labels: Labels, *, has_warnings: bool) -> str:
    """Of each output that is not in doubt; empty if there is none."""
    by_points: dict[int, list[str]] = {}
    for output in analysis.shown:
        if points := points_of_error(analysis, output):
            if len(analysis.shown) > MOST_OUTPUTS_SHOWN:
                points = next((limit for limit in _CLASSES if points <= limit), points)
            by_points.setdefault(points, []).append(labels(output))
    if not by_points:
        return ""
    clauses = []
    for points, outputs in sorted(by_points.items()):
        clause = f"to within {counted(points, 'percentage point')}"
        clauses.append(clause if len(analysis.shown) == 1 else f"{clause} for {_named(outputs)}")
    within = f"Every input's share is known {'; '.join(clauses)}"
    if has_warnings:
        return f"{within}, as far as the intervals can tell. But see the doubts above."
    sentences = [f"{within}.", *_about_more_runs(by_points)]
    if analysis.verdict and not analysis.verdict.met:
        sentences = [f"{within}.", "The study as a whole falls short of the accuracy it aimed for."]
    return " ".join(sentences)


def _named(outputs: list[str]) -> str:
    if len(outputs) > MOST_OUTPUTS_SHOWN:
        return listing(outputs, _MOST_NAMED)
    return in_words(outputs)


def _about_more_runs(by_points: dict[int, list[str]]) -> Iterator[str]:
    unclear = [name for points in by_points if points > _CLEAR_POINTS for name in by_points[points]]
    if not unclear:
        yield "More runs would not change the picture."
    elif min(by_points) > _CLEAR_POINTS:
        yield "Shares that are closer than that could change places with more runs."
    else:
        yield f"More runs could change the picture only for {_named(unclear)}."


def runs_sentence(analysis: Analysis, labels: Labels, study: str | None) -> Message:
    """Whether more runs are needed. `study` is the folder to name in advice."""
    if analysis.doubts:
        return Message("Resolve the doubts above before you act on these indices or add runs.")
    if analysis.extrapolated and not analysis.verdict:
        return Message(
            "More runs cannot check the fit where runs fail.",
            "Find why they fail, or narrow the distributions.",
        )
    if analysis.is_reweighted:
        study = None
    if verdict := analysis.verdict:
        told = Message(verdict_sentence(verdict, analysis.setup.runs))
        if not (verdict.next_runs and study):
            return told
        budget = verdict.next_runs if verdict.hybrids is None else None
        return told.with_advice(_extending(study, budget))
    rows = analysis.rows(*analysis.shown)
    error, of_fitted = _widest(rows), _widest(rows, from_fit=True)
    if math.isnan(error):
        return Message("More runs would not help.")
    if analysis.options.provisional and not analysis.results.attempted.all():
        return Message(
            f"These indices are provisional, within {_points(error)}.",
            "Let the remaining runs finish.",
        )
    aside, other = "", ""
    if of_fitted > max(error, 1e-4):
        aside, other = (
            f"Indices that come from the fit alone are known to within {_points(of_fitted)}.\n",
            "other ",
        )
    if error <= _CLEAR_ENOUGH:
        return Message(
            f"{aside}Every {other}index is within {_points(error)}, "
            "so no more runs are needed to rank the factors."
        )
    measured = rows[~has_note(rows, FROM_FIT)]
    widest = measured.loc[reach(measured).idxmax()]
    output, which = widest["output"], f"{KINDS[widest['kind']].label}, {labels(widest['factor'])}"
    if len(analysis.shown) > 1:
        which += f", for {labels(output)}"
    done = int(analysis.results.done.sum())
    needed = _rounded(runs_for(_CLEAR_ENOUGH, error, done, analysis.error_rate(output)))
    told = Message(
        f"{aside}More runs would help: the least certain index ({which}) may be off by "
        f"{_points(error)}. To bring that down to {_CLEAR_POINTS} takes about "
        f"{needed:,} runs in all."
    )
    if not study:
        return told
    setup = analysis.setup
    step = max(min(needed, 2 * setup.runs), setup.plan.smallest(setup.design))
    return told.with_advice(_extending(study, step))


def _points(error: float) -> str:
    """The tables are in percent, so errors are too."""
    number = f"{float(f'{max(100 * error, 0.01):.2g}'):g}"
    return f"{number} percentage point" if number == "1" else f"{number} percentage points"


def _extending(study: str, runs: int | None) -> Message:
    command = f"sobolrep extend {study}"
    if runs is None:
        return Message("", f"Next: {command}", in_python=f"Next, in a terminal: {command}")
    return Message(
        "",
        f"Next, for {runs:,} runs in all: {command} --runs {runs}",
        in_python=f"Next, call `sobolrep.analyze` again with `study={study!r}, runs={runs}`.",
    )


def verdict_sentence(verdict: Verdict, runs: int) -> str:
    state = f"{verdict.measure} is {verdict.reached:.2g} for a tolerance of {verdict.tolerance:g}"
    if verdict.met:
        return f"The stop rule is met after {runs:,} runs: {state}. No more runs are needed."
    ended = f"The study reached {verdict.limit} first" if verdict.limit else "More runs are needed"
    if verdict.limit == INTEGRATION:
        return f"{ended}: the stop rule is not met, as {state}. More runs would not narrow it."
    more = _rounded(max(verdict.needed - runs, runs / 10))
    return f"{ended}: the stop rule is not met, as {state}. It takes roughly {more:,} more runs."


def _rounded(number: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(math.log10(max(number, 1))) - 1, 0)
    return int(math.ceil(number / unit) * unit)
