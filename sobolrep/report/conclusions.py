"""What a user should conclude from the indices, in plain sentences."""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from sobolrep.errors import counted, listing, percent
from sobolrep.estimators.error_curve import runs_for
from sobolrep.estimators.options import Options
from sobolrep.estimators.registry import ESTIMATORS
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.workflows.inspection.status import Status
from sobolrep.workflows.sensitivity.analysis import ALL_OUTPUTS, Analysis
from sobolrep.workflows.sensitivity.index_table import CONSTANT, FROM_FIT, HELD, MISSING
from sobolrep.workflows.sensitivity.stopping import INTEGRATION, Verdict

NEGLIGIBLE = 0.01
EXTRAPOLATION = "All of this is extrapolated into the region where runs fail."
_NO_VARIANCE = 0.005  # it rounds to 0%
_TOO_WIDE = 0.5  # an error in a sum of indices
_CLEAR_ENOUGH = 0.02  # the error at which a ranking can be trusted


def interval_words(options: Options) -> str:
    if options.estimator == "walsh":
        return "Walsh error bounds"
    return f"{100 * options.level:g}% intervals"


def method_sentence(analysis: Analysis) -> str:
    options, used = analysis.options, int(analysis.results.done.sum())
    return (
        f"Sobol' indices from {used:,} runs, by {ESTIMATORS[options.estimator].title}, "
        f"with {interval_words(options)}."
    ) + (
        " They are for other laws than the runs followed, so they rest on the fit, "
        f"checked by about {analysis.parts[0].sample.effective_size:,.0f} of the runs."
        if analysis.is_reweighted
        else ""
    )


def pooling_sentence(analysis: Analysis, output: str) -> str:
    """What a generalised index pools; nothing for a single output."""
    if output in analysis.results.names:
        return ""
    columns = analysis.results.outputs.get(output, analysis.results.names)
    pooled = "the outputs" if output == ALL_OUTPUTS else f"its {counted(len(columns), 'point')}"
    weight = "all alike" if analysis.options.standardise else "each by its variance"
    return f"These indices pool {pooled}, weighing {weight}."


class Findings(NamedTuple):
    """Of one output."""

    alone: str  # a sentence on the first-order indices
    leaders: str  # the same, as a bare list
    beyond: tuple[str, ...] = ()  # what else drives it
    fixable: Mapping[str, float] = MappingProxyType({})  # the most that each one's total may be
    remarks: tuple[str, ...] = ()
    is_defined: bool = True

    def sentences(self, labels: Labels) -> list[str]:
        names = listing([*map(labels, self.fixable)], 12)
        fixable = [f"These can be fixed, as each total index is under 1%: {names}."] * bool(names)
        return [self.alone, *self.beyond, *fixable, *self.remarks]


def ranked(analysis: Analysis, output: str, kind: Kind) -> pd.DataFrame:
    rows = analysis.rows(output)
    return rows[rows["kind"] == kind].sort_values("estimate", ascending=False, kind="stable")


def mattering(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["low"] > 0) & (rows["estimate"] >= NEGLIGIBLE)]


def error_of_sum(rows: pd.DataFrame) -> float:
    return math.hypot(*(rows["high"] - rows["low"]).dropna()) / 2


def findings(analysis: Analysis, output: str, labels: Labels) -> Findings:
    notes = analysis.rows(output)["note"]
    if (notes == CONSTANT).all():
        return Findings(_constant_sentence(analysis, output), CONSTANT, is_defined=False)
    if (notes == MISSING).all():
        return Findings("Undefined: too many runs lack this output.", MISSING, is_defined=False)
    first, pairs, totals, noise, shapley = (
        ranked(analysis, output, kind)
        for kind in (Kind.FIRST, Kind.INTERACTION, Kind.TOTAL, Kind.NOISE, Kind.SHAPLEY)
    )
    leaders, beyond, remarks = shares_in_words(mattering(first), labels), [], []
    if len(mattering(pairs)):
        beyond.append(f"These interact: {shares_in_words(mattering(pairs), labels, 4)}.")
    if len(shapley):
        largest = shares_in_words(shapley[shapley["estimate"] >= NEGLIGIBLE], labels)
        remarks.append(f"Shapley effects, from the fit: {largest or 'none has 1%'}.")
    # A total index, where the study has one, is sharper than its bounds.
    at_least, at_most = (
        totals.set_index("factor")[end].combine_first(first.set_index("factor")[bound])
        for end, bound in (("low", "total_lower_bound"), ("high", "total_upper_bound"))
    )
    hidden = [
        row.factor
        for row in first.sort_index().itertuples()
        if row.low < NEGLIGIBLE
        and at_least[row.factor] > 2 * max(row.estimate, NEGLIGIBLE)
        and not analysis.doubts
    ]
    # Pairs of runs count unmeasured noise in every total, so no total is below it.
    unfitted = 1 if analysis.is_stochastic else 1.2 * (1 - analysis.explained.get(output, 0))
    floor = np.nanmin([1, unfitted, *totals["high"]])
    floor *= noise.empty and not totals["note"].str.startswith(FROM_FIT).all()
    if sure := [labels(name) for name in hidden if at_least[name] > floor + NEGLIGIBLE]:
        beyond.append(f"These matter mainly through interactions: {listing(sure)}.")
    if floor and analysis.is_stochastic:
        remarks.append(
            f"Every total includes the model's noise, which is at most {floor:.0%} of the "
            "variance. `model.replicates` would measure it, and take it out."
        )
    elif unsure := [labels(name) for name in hidden if labels(name) not in sure]:
        remarks.append(
            f"If the model is random, the totals of {listing(unsure)} may be all noise. "
            "If not, those matter mainly through interactions."
        )
    for share in noise["estimate"]:
        beyond.append(f"Noise, the variation between seeds, is {share:.0%} of the variance.")
    if not analysis.doubts:
        remarks += _unexplained(first, pairs, noise, analysis)
    if not math.isnan(explained := analysis.explained.get(output, math.nan)):
        share = percent(max(explained, 0))
        remarks.append(
            f"The fit behind the estimates explains {share} of the variance out of sample."
        )
    if output in analysis.extrapolated:
        remarks.append(EXTRAPOLATION)
    varying = first.sort_index().loc[lambda rows: rows["note"] != HELD, "factor"]
    fixable = {name: at_most[name] for name in varying if at_most[name] < NEGLIGIBLE}
    return Findings(
        f"These matter, by their share of the variance: {leaders}."
        if leaders
        else "No factor can be shown to matter on its own.",
        leaders or "none can be shown",
        tuple(beyond),
        {} if analysis.doubts else fixable,
        tuple(remarks),
    )


def _constant_sentence(analysis: Analysis, output: str) -> str:
    if output in analysis.results.computed and not analysis.is_reweighted:
        return "Undefined: constant output. Its formula gives the same value in every run."
    if not analysis.is_reweighted:
        return "Undefined: constant output. No input changes it."
    part = next(p for p in analysis.parts if output in (*p.results.outputs, ALL_OUTPUTS))
    sample, columns = part.sample, part.results.outputs.get(output, [])
    if len(columns) != 1:
        return "Undefined: constant output. Within these laws, nothing is seen to change it."
    rows, fit = np.flatnonzero(sample.shares), part.fits[columns[0]]
    values = sample.outputs[rows, columns[0]]
    if np.ptp(values):  # the runs lie around these laws, and not within them
        moved = values + fit.change(fit.moves[rows], columns[0])
        return f"Undefined: constant output. By the fit, it is {moved.mean():.6g} under these laws."
    return (
        f"Undefined: constant output. The roughly {sample.effective_size:,.0f} runs that "
        f"count under these laws all give {values[0]:g}; rarer outcomes may have been missed."
    )


def shares_in_words(rows: pd.DataFrame, labels: Labels, most: int = 8) -> str:
    """A share that may be 0 is given by the most that it may be."""
    told = [
        f"{labels(row.factor)} ({row.estimate:.0%})"
        if row.low > 0
        else f"{labels(row.factor)} (up to {row.high:.0%})"
        for row in rows.itertuples()
    ]
    return listing(told, most)


def _unexplained(
    first: pd.DataFrame, pairs: pd.DataFrame, noise: pd.DataFrame, analysis: Analysis
) -> Iterator[str]:
    parts = pd.concat([first, pairs, noise])
    rest, error = 1 - parts["estimate"].sum(), error_of_sum(parts)
    subject = {
        (False, False): "Single factors",
        (True, False): "Single factors and pairs",
        (False, True): "Single factors and noise",
        (True, True): "Single factors, pairs and noise",
    }[not pairs.empty, not noise.empty]
    margin = f" (give or take {error:.0%})" if error > 0.02 else ""
    if rest >= _NO_VARIANCE and error > max(rest, 0.02):
        margin = f" (perhaps none, or up to {min(rest + error, 1):.0%})"
    cause = "interactions"
    if pairs["note"].str.startswith(FROM_FIT).any():
        cause = "pairs that the fit missed, larger interactions"
    elif not pairs.empty:
        cause = "larger interactions"
    if noise.empty:
        cause += " or noise"
    if error > _TOO_WIDE:
        yield "The intervals are too wide to say how much is left unexplained."
    elif rest < _NO_VARIANCE:
        yield f"{subject} leave no variance unexplained{margin}."
    else:
        yield f"{subject} leave {min(rest, 1):.0%} of the variance unexplained{margin}: {cause}."
    if max(0.1, error) < rest and error <= _TOO_WIDE:
        if analysis.is_stochastic and noise.empty:
            yield "`model.replicates` would tell them apart."
        elif pairs.empty and len(first) > 1 and analysis.explained:
            yield "--kinds interaction shows which pairs."


def _errors(analysis: Analysis) -> tuple[float, float]:
    """The widest reach of an interval from its estimate: among paired indices, and fitted ones."""
    rows = analysis.rows(*analysis.shown)
    reach = _reach(rows)
    fitted = rows["note"].str.startswith(FROM_FIT)  # noise keeps those wide at any size
    return reach[~fitted].max(), reach[fitted].max()


def _least_certain(analysis: Analysis) -> str:
    """The output with the widest interval among paired indices."""
    rows = analysis.rows(*analysis.shown)
    rows = rows[~rows["note"].str.startswith(FROM_FIT)]
    return str(rows.loc[_reach(rows).idxmax(), "output"])


def _reach(rows: pd.DataFrame) -> pd.Series:
    return np.maximum(rows["high"] - rows["estimate"], rows["estimate"] - rows["low"])


def accuracy_for_readers(analysis: Analysis, *, is_doubted: bool) -> str:
    error = _errors(analysis)[0]
    if math.isnan(error):
        return "There is no index to judge."
    points = math.ceil(100 * error)
    within = f"Every input's share is known to within {counted(points, 'percentage point')}"
    if is_doubted:
        return f"{within}, as far as the intervals can tell. Mind the doubts above."
    if analysis.verdict and not analysis.verdict.met:
        return f"{within}, which falls short of the accuracy that the study aimed for."
    return within + (
        ", so more runs would not change the picture."
        if error <= _CLEAR_ENOUGH
        else ". Shares that are closer than that could change places with more runs."
    )


def runs_sentence(analysis: Analysis, study: str | None) -> str:
    """Whether more runs are needed. `study` is the folder to name in advice."""
    if analysis.doubts:
        return "Settle the doubts above before you act on these indices or add runs."
    if analysis.extrapolated and not analysis.verdict:
        return "More runs cannot check the fit where runs fail. Mend those, or narrow the laws."
    runs, study = analysis.setup.runs, None if analysis.is_reweighted else study
    if verdict := analysis.verdict:
        budget = f" --runs {verdict.next_runs}" if verdict.hybrids is None else ""
        advice = f" Next: sobolrep extend {study}{budget}" if verdict.next_runs and study else ""
        return verdict_sentence(verdict, runs) + advice
    (error, fitted), aside, other = _errors(analysis), "", ""
    if fitted > max(error, 1e-4):
        aside, other = f"Indices marked '{FROM_FIT}' are known to within {fitted:.2g}.\n", "other "
    if math.isnan(error):
        return "More runs would not help."
    if analysis.options.provisional and not analysis.results.attempted.all():
        return f"These indices are provisional, within {error:.2g}. Let the remaining runs finish."
    if error <= _CLEAR_ENOUGH:
        return (
            f"{aside}Every {other}index is within {max(error, 1e-4):.2g}, "
            "so no more runs are needed to rank the factors."
        )
    rate = analysis.error_rate(_least_certain(analysis))
    needed = _rounded(runs_for(_CLEAR_ENOUGH, error, int(analysis.results.done.sum()), rate))
    advice = (
        (
            f": sobolrep extend {study} --runs "
            f"{max(min(needed, 2 * runs), analysis.setup.plan.smallest(analysis.setup.design))}"
        )
        if study
        else "."
    )
    return (
        f"{aside}More runs would help: "
        f"the widest {other}interval reaches {error:.2g} from its estimate, "
        f"and {_CLEAR_ENOUGH} should take about {needed:,} "
        f"in all{'. The next step' if study else ''}{advice}"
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


def failure_sentences(status: Status) -> list[str]:
    if not status.failed:
        return []
    if not status.done:
        return ["No run has succeeded, which points to the set-up. Try `sobolrep check SPEC`."]
    return [
        f"Failures go with {region.condition}: {region.failed:,} of {region.runs:,} runs failed "
        f"there ({region.failed / region.runs:.0%}), and {region.rate_elsewhere:.1%} elsewhere."
        for region in status.regions[:6]
    ] or ["The failures cannot be tied to any one input."]


def _rounded(number: float) -> int:
    """Up, to two digits."""
    unit = 10 ** max(int(math.log10(max(number, 1))) - 1, 0)
    return int(math.ceil(number / unit) * unit)
