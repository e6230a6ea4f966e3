"""What a user should conclude from one output's indices, as named sentences.

The terminal and the report each pick the sentences that they need.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sobolrep.errors import Message, counted, listing, percent
from sobolrep.estimators.direction import Direction
from sobolrep.kinds import Kind
from sobolrep.report.labels import Labels
from sobolrep.report.phrases import in_words, sentence_of
from sobolrep.report.rows import (
    NEGLIGIBLE,
    error_of_sum,
    has_note,
    is_flag,
    mattering,
    ranked,
    total_range,
)
from sobolrep.workflows.sensitivity.analysis import ALL_OUTPUTS, Analysis
from sobolrep.workflows.sensitivity.index_table import CONSTANT, FROM_FIT, HELD, MISSING

_NO_VARIANCE = 0.005  # it rounds to 0%
_SMALL_ERROR, _TOO_WIDE = 0.02, 0.5  # in a sum of indices
_NOTABLE = 0.1  # a share that is left unexplained
_MOST_DIRECTIONS = 5
_LONGEST_REPEATED = 30  # letters of an output's label, which its heading has already


@dataclass(frozen=True)
class Findings:
    """A sentence is empty where it does not apply."""

    alone: str  # on the first-order indices, or why there are none
    directions: str = ""
    pairs: str = ""
    through_interactions: str = ""
    noise: str = ""
    can_be_fixed: str = ""
    shapley: str = ""
    noise_in_totals: str = ""
    unexplained: str = ""
    fit: str = ""
    extrapolation: str = ""
    fixable: Mapping[str, float] = field(default_factory=dict)  # the most that each total may be
    hidden: Sequence[str] = ()  # the labels of those that act mainly through interactions
    leaves_much_unexplained: bool = False
    is_defined: bool = True

    def sentences(self) -> list[str]:
        every = [
            self.alone,
            self.directions,
            self.pairs,
            self.through_interactions,
            self.noise,
            self.can_be_fixed,
            self.shapley,
            self.noise_in_totals,
            self.unexplained,
            self.fit,
            self.extrapolation,
        ]
        return [sentence for sentence in every if sentence]


def findings(analysis: Analysis, output: str, labels: Labels) -> Findings:
    notes = analysis.rows(output)["note"]
    if (notes == CONSTANT).all():
        return Findings(_constant_sentence(analysis, output), is_defined=False)
    if (notes == MISSING).all():
        return Findings("Undefined: too many runs lack this output.", is_defined=False)
    first, pairs, noise, shapley = (
        ranked(analysis, output, kind)
        for kind in (Kind.FIRST, Kind.INTERACTION, Kind.NOISE, Kind.SHAPLEY)
    )
    leaders = shares_in_words(mattering(first), labels)
    interacting = shares_in_words(mattering(pairs), labels, 4)
    hidden, noise_in_totals = _about_totals(analysis, output, labels)
    fixable = _fixable(analysis, output)
    unexplained, is_much = _unexplained(analysis, first, pairs, noise)
    moved = labels(output) if len(labels(output)) <= _LONGEST_REPEATED else "this output"
    if is_flag(analysis, output):
        moved = f"the chance of {moved}"
    return Findings(
        alone=sentence_of("These matter, by their share of the variance", leaders)
        or "No factor can be shown to matter on its own.",
        directions=_directions(mattering(first).head(_MOST_DIRECTIONS), moved, labels),
        pairs=sentence_of("These interact", interacting),
        through_interactions=sentence_of(
            "These matter mainly through interactions", listing(hidden)
        ),
        noise=_noise_sentence(noise),
        can_be_fixed=sentence_of(
            "These can be fixed at one value, as each total index is under 1%",
            listing([*map(labels, fixable)], 12),
        ),
        shapley=_shapley_sentence(shapley, labels),
        noise_in_totals=noise_in_totals,
        unexplained=unexplained,
        fit=_fit_sentence(analysis, output),
        extrapolation=_extrapolation_sentence(analysis, output),
        fixable=fixable,
        hidden=hidden,
        leaves_much_unexplained=is_much,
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


def pooling_sentence(analysis: Analysis, output: str) -> str:
    """What a generalised index pools; nothing for a single output."""
    if output in analysis.results.names:
        return ""
    columns = analysis.results.outputs.get(output, analysis.results.names)
    pooled = "the outputs" if output == ALL_OUTPUTS else f"its {counted(len(columns), 'point')}"
    weight = "all alike" if analysis.options.standardise else "each by its variance"
    return f"These indices pool {pooled}, weighing {weight}."


def _directions(first: pd.DataFrame, moved: str, labels: Labels) -> str:
    forms = {
        Direction.RISES: "more {inputs} raises {output}",
        Direction.FALLS: "more {inputs} lowers {output}",
        Direction.BOTH: "more {inputs} raises {output} in some places and lowers it in others",
    }
    clauses: list[str] = []
    for direction, rows in first.groupby("direction", sort=False):
        if direction in forms:
            inputs = in_words([*map(labels, rows["factor"])], "or")
            subject = "it" if clauses else moved
            clauses.append(forms[direction].format(inputs=inputs, output=subject))
    return f"On average, {'; '.join(clauses)}." if clauses else ""


def _noise_sentence(noise: pd.DataFrame) -> str:
    if noise.empty or noise["high"].iloc[0] < _NO_VARIANCE:
        return ""
    share = noise["estimate"].iloc[0]
    return f"Noise, the variation between seeds, is {share:.0%} of the variance."


def _shapley_sentence(shapley: pd.DataFrame, labels: Labels) -> str:
    if shapley.empty:
        return ""
    largest = shares_in_words(shapley[shapley["estimate"] >= NEGLIGIBLE], labels)
    return sentence_of("Shapley effects, from the fit", largest or "none has 1%")


def _fit_sentence(analysis: Analysis, output: str) -> str:
    explained = analysis.explained.get(output, math.nan)
    if math.isnan(explained):
        return ""
    share = percent(max(explained, 0))
    return f"The fit behind the estimates explains {share} of the variance out of sample."


def _extrapolation_sentence(analysis: Analysis, output: str) -> str:
    if output in analysis.extrapolated:
        return "All of this is extrapolated into the region where runs fail."
    return ""


def _fixable(analysis: Analysis, output: str) -> dict[str, float]:
    if analysis.doubts:
        return {}
    first = ranked(analysis, output, Kind.FIRST).sort_index()
    _, at_most = total_range(analysis, output)
    varying = first.loc[first["note"] != HELD, "factor"]
    return {name: at_most[name] for name in varying if at_most[name] < NEGLIGIBLE}


def _about_totals(analysis: Analysis, output: str, labels: Labels) -> tuple[list[str], str]:
    """Which factors act mainly through interactions, and how noise may pass for that."""
    at_least, _ = total_range(analysis, output)
    hidden = [
        row.factor
        for row in ranked(analysis, output, Kind.FIRST).sort_index().itertuples()
        if row.low < NEGLIGIBLE
        and at_least[row.factor] > 2 * max(row.estimate, NEGLIGIBLE)
        and not analysis.doubts
    ]
    noise = _most_noise_in_totals(analysis, output)
    sure = [labels(name) for name in hidden if at_least[name] > noise + NEGLIGIBLE]
    unsure = [labels(name) for name in hidden if labels(name) not in sure]
    caveat = ""
    if noise and analysis.is_stochastic:
        caveat = Message(
            f"Every total includes the model's noise, which is at most {noise:.0%} of the "
            "variance.",
            "`model.replicates` would measure it, and take it out.",
        )
    elif unsure:
        caveat = (
            f"If the model is random, the totals of {listing(unsure)} may be all noise. "
            "If not, those matter mainly through interactions."
        )
    return sure, caveat


def _most_noise_in_totals(analysis: Analysis, output: str) -> float:
    """Pairs of runs count unmeasured noise in every total, so it is below the smallest one."""
    totals, noise = (ranked(analysis, output, kind) for kind in (Kind.TOTAL, Kind.NOISE))
    if len(noise) or has_note(totals, FROM_FIT).all():
        return 0
    unfitted = 1 if analysis.is_stochastic else 1.2 * (1 - analysis.explained.get(output, 0))
    return float(np.nanmin([1, unfitted, *totals["high"]]))


def _constant_sentence(analysis: Analysis, output: str) -> str:
    if output in analysis.results.computed and not analysis.is_reweighted:
        return "Undefined: constant output. Its formula gives the same value in every run."
    if not analysis.is_reweighted:
        return "Undefined: constant output. No input changes it."
    part = next(p for p in analysis.parts if output in (*p.results.outputs, ALL_OUTPUTS))
    sample, columns = part.sample, part.results.outputs.get(output, [])
    if len(columns) != 1:
        return (
            "Undefined: constant output. Within these distributions, nothing is seen to change it."
        )
    rows, fit = np.flatnonzero(sample.shares), part.fits[columns[0]]
    values = sample.outputs[rows, columns[0]]
    if np.ptp(values):  # the runs lie around these laws, and not within them
        moved = values + fit.change(fit.moves[rows], columns[0])
        return (
            f"Undefined: constant output. By the fit, it is {moved.mean():.6g} "
            "under these distributions."
        )
    return (
        f"Undefined: constant output. The roughly {sample.effective_size:,.0f} runs that "
        f"count under these distributions all give {values[0]:g}; rarer outcomes may have been "
        "missed."
    )


def _unexplained(
    analysis: Analysis, first: pd.DataFrame, pairs: pd.DataFrame, noise: pd.DataFrame
) -> tuple[str, bool]:
    """A sentence on what these leave of the variance, and whether that is much."""
    if analysis.doubts:
        return "", False
    parts = pd.concat([first, pairs, noise])
    rest, error = 1 - parts["estimate"].sum(), error_of_sum(parts)
    if error > _TOO_WIDE:
        return "The intervals are too wide to say how much is left unexplained.", False
    counted_kinds = {"Single factors": first, "pairs": pairs, "noise": noise}
    subject = in_words([name for name, rows in counted_kinds.items() if len(rows)])
    margin = f" (give or take {error:.0%})" if error > _SMALL_ERROR else ""
    if rest < _NO_VARIANCE:
        return f"{subject} leave no variance unexplained{margin}.", False
    if error > max(rest, _SMALL_ERROR):
        margin = f" (perhaps none, or up to {min(rest + error, 1):.0%})"
    cause = _cause_of_the_rest(pairs, noise)
    fact = f"{subject} leave {min(rest, 1):.0%} of the variance unexplained{margin}: {cause}."
    if rest <= max(_NOTABLE, error):
        return fact, False
    if analysis.is_stochastic and noise.empty:
        return Message(fact, "`model.replicates` would tell them apart."), True
    if pairs.empty and len(first) > 1 and analysis.explained:
        advice = "--kinds interaction shows which pairs."
        return Message(fact, advice, in_python='`kinds="interaction"` shows which pairs.'), True
    return fact, True


def _cause_of_the_rest(pairs: pd.DataFrame, noise: pd.DataFrame) -> str:
    cause = "interactions"
    if has_note(pairs, FROM_FIT).any():
        cause = "pairs that the fit missed, interactions of three or more factors"
    elif len(pairs):
        cause = "interactions of three or more factors"
    return cause if len(noise) else f"{cause} or noise"
