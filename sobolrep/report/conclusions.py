"""What a user should conclude from the indices, in plain sentences."""

import math

import numpy as np
import pandas as pd

from sobolrep.errors import listing, percent
from sobolrep.estimators.options import Options
from sobolrep.estimators.registry import ESTIMATORS
from sobolrep.kinds import Kind
from sobolrep.workflows.inspection.status import Status
from sobolrep.workflows.sensitivity.analysis import ALL_OUTPUTS, Analysis
from sobolrep.workflows.sensitivity.index_table import CONSTANT, FROM_FIT, MISSING
from sobolrep.workflows.sensitivity.stopping import Verdict

NEGLIGIBLE = 0.01
_TOO_WIDE = 0.5  # an error in a sum of indices
_CLEAR_ENOUGH = 0.02  # the error at which a ranking can be trusted


def interval_words(options: Options) -> str:
    if options.estimator == "walsh":
        return "Walsh error bounds"
    kinds = {"percentile": "percentile bootstrap", "gaussian": "Gaussian bootstrap"}
    return f"{100 * options.level:g}% {kinds.get(options.interval, options.interval)} intervals"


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


def output_title(output: str, analysis: Analysis) -> str:
    if output in analysis.results.names:
        return output
    return (
        f"{output}: "
        f"the generalised index over {'all outputs' if output == ALL_OUTPUTS else 'its steps'}"
    )


def output_sentences(analysis: Analysis, output: str) -> list[str]:
    rows = analysis.table[analysis.table["output"] == output].sort_values(
        "estimate", ascending=False
    )
    if (rows["note"] == CONSTANT).all():
        return ["Undefined: constant output. No input changes it."]
    if (rows["note"] == MISSING).all():
        return ["Undefined: too many runs lack this output."]
    first, pairs, totals, noise = (
        rows[rows["kind"] == kind]
        for kind in (Kind.FIRST, Kind.INTERACTION, Kind.TOTAL, Kind.NOISE)
    )
    sentences = [
        f"These matter, by their share of the variance: {_shares(first)}."
        if len(mattering(first))
        else "No factor can be shown to matter on its own."
    ]
    if len(mattering(pairs)):
        sentences.append(f"These interact: {_shares(pairs)}.")
    if len(shapley := rows[rows["kind"] == Kind.SHAPLEY]):
        largest = [
            f"{r.factor} ({r.estimate:.0%})"
            for r in shapley.itertuples()
            if r.estimate >= NEGLIGIBLE
        ]
        sentences.append(
            "Shapley effects come from the fit, and share out the "
            f"{percent(shapley['estimate'].sum())} that it explains: "
            f"{listing(largest) or 'none has 1%'}."
        )
    # A total index, where the study has one, is sharper than its bounds.
    at_most = totals.set_index("factor")["high"].combine_first(
        first.set_index("factor")["total_upper_bound"]
    )
    at_least = totals.set_index("factor")["low"].combine_first(
        first.set_index("factor")["total_lower_bound"]
    )
    hidden = [
        name
        for name in first[first["estimate"] < NEGLIGIBLE].sort_index()["factor"]
        if at_least[name] > 2 * NEGLIGIBLE
    ]
    # Pairs of runs count unmeasured noise in every total, so no total is below it.
    unfitted = 1 if analysis.is_stochastic else 1.2 * (1 - analysis.explained.get(output, 0))
    floor = np.nanmin([1, unfitted, *totals["high"]])
    floor *= noise.empty and not _paired(totals).empty
    sure = [name for name in hidden if at_least[name] > floor + NEGLIGIBLE]
    if sure and not analysis.doubts:
        sentences.append(f"These matter mainly through interactions: {listing(sure)}.")
    if floor and analysis.is_stochastic:
        sentences.append(
            f"Every total includes the model's noise, which is at most {floor:.0%} of the "
            "variance. `model.replicates` would measure it, and take it out."
        )
    elif (unsure := [name for name in hidden if name not in sure]) and not analysis.doubts:
        sentences.append(
            f"If the model is random, the totals of {listing(unsure)} may be all noise. "
            "If not, those matter mainly through interactions."
        )
    for row in noise.itertuples():
        sentences.append(
            f"Noise, the variation between seeds, is {row.estimate:.0%} of the variance."
        )
    fixable = [name for name in analysis.space.factors if at_most[name] < NEGLIGIBLE]
    if fixable and not analysis.doubts:
        sentences.append(
            f"These can be fixed, as each total index is under 1%: {listing(fixable, 12)}."
        )
    if not analysis.doubts:
        sentences.append(_unexplained(first, pairs, noise, analysis))
    if not math.isnan(explained := analysis.explained.get(output, math.nan)):
        share = percent(max(explained, 0))
        sentences.append(
            f"The fit behind the estimates explains {share} of the variance out of sample."
        )
    return sentences


def _paired(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["note"].str.startswith(FROM_FIT)]


def mattering(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[(rows["low"] > 0) & (rows["estimate"] >= NEGLIGIBLE)]


def _shares(rows: pd.DataFrame) -> str:
    return listing([f"{row.factor} ({row.estimate:.0%})" for row in mattering(rows).itertuples()])


def _unexplained(
    first: pd.DataFrame, pairs: pd.DataFrame, noise: pd.DataFrame, analysis: Analysis
) -> str:
    parts = pd.concat([first, pairs, noise])
    rest, error = (
        1 - parts["estimate"].sum(),
        math.hypot(*(parts["high"] - parts["low"]).dropna()) / 2,
    )
    subject = {
        (False, False): "Single factors",
        (True, False): "Single factors and pairs",
        (False, True): "Single factors and noise",
        (True, True): "Single factors, pairs and noise",
    }[not pairs.empty, not noise.empty]
    if error > _TOO_WIDE:
        return "The intervals are too wide to say how much is left unexplained."
    if rest < 0.005:
        return f"{subject} leave no variance unexplained" + (
            f", give or take {error:.0%}." if error > 0.02 else "."
        )
    margin = f" (give or take {error:.0%})" if error > 0.02 else ""
    cause = "larger " * (not pairs.empty) + "interactions" + " or noise" * noise.empty
    advice = ""
    if rest > max(0.1, error) and analysis.is_stochastic and noise.empty:
        advice = "; `model.replicates` would tell them apart"
    elif rest > max(0.1, error) and pairs.empty and len(first) > 1 and analysis.explained:
        advice = "; --kinds interaction shows which pairs"
    return f"{subject} leave {rest:.0%} of the variance unexplained{margin}: {cause}{advice}."


def runs_sentence(analysis: Analysis, study: str | None) -> str:
    """Whether more runs are needed. `study` is the folder to name in advice."""
    if analysis.doubts:
        return "Settle the doubts above before you act on these indices or add runs."
    runs, study = analysis.setup.runs, None if analysis.is_reweighted else study
    if verdict := analysis.verdict:
        budget = f" --runs {verdict.next_runs}" if verdict.hybrids is None else ""
        advice = f" Next: sobolrep extend {study}{budget}" if verdict.next_runs and study else ""
        return verdict_sentence(verdict, runs) + advice
    rows = analysis.table[analysis.table["output"].isin(analysis.headline)]
    reach = np.maximum(rows["high"] - rows["estimate"], rows["estimate"] - rows["low"])
    fitted = rows["note"].str.startswith(FROM_FIT)  # noise keeps those wide at any size
    error, aside = reach[~fitted].max(), ""
    if reach[fitted].max() > max(error, 1e-4):
        aside = (
            f"Indices from the fit are within {reach[fitted].max():.2g}, and not counted below.\n"
        )
    if math.isnan(error):
        return "More runs would not help."
    if analysis.options.provisional and not analysis.results.attempted.all():
        return f"These indices are provisional, within {error:.2g}. Let the remaining runs finish."
    if error <= _CLEAR_ENOUGH:
        return (
            f"{aside}Every index is within {max(error, 1e-4):.2g}, "
            "so no more runs are needed to rank the factors."
        )
    needed = _rounded(analysis.results.done.sum() * (error / _CLEAR_ENOUGH) ** 2)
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
        f"the widest interval reaches {error:.2g} from its estimate, "
        f"and {_CLEAR_ENOUGH} may take up to {needed:,} "
        f"in all{'. The next step' if study else ''}{advice}"
    )


def verdict_sentence(verdict: Verdict, runs: int) -> str:
    state = f"{verdict.measure} is {verdict.reached:.2g} for a tolerance of {verdict.tolerance:g}"
    if verdict.met:
        return f"The stop rule is met after {runs:,} runs: {state}. No more runs are needed."
    ended = f"The study reached {verdict.limit} first" if verdict.limit else "More runs are needed"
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
