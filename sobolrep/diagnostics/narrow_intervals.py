"""Warnings for the cases in which intervals are known to hold the truth too seldom.

`scripts/benchmark.py drawn` measures how many of the misses draw one, and how many sound studies.
"""

import json
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.errors import Message, listing
from sobolrep.estimators.estimate import Estimates
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import Index, Kind

FEWEST_TO_TRUST = 50  # rows, or values of an input
_NOTABLY_BEYOND = 0.01
_NOTABLY_UNEXPLAINED = 0.01
_POORLY_FITTED = 0.1  # unexplained
_EXACT = 1e-9
# A run is extreme if its square is so many times a normal sample's largest, and this share of all.
_EXTREME, _LEAST_SHARE = 2.0, 0.04
_AT_STAKE = 0.1  # of the intervals' reach: what such a run must hold to matter


class _OutputPart(NamedTuple):
    """Of an output."""

    name: str
    at_runs: Floats
    values: int  # how many of those are independent
    reach: float  # of the intervals that it bears on


def about_size(sample: Sample) -> Iterator[str]:
    design = sample.design
    base_rows = len(np.unique(design.base_row[sample.done]))
    values = _values_of_an_input(sample, sample.done)
    if base_rows < FEWEST_TO_TRUST:
        units = "pairs of runs" if design.has_pairs else "independent rows or sets of rows"
        yield f"With only {base_rows} {units}, the intervals may be too narrow."
    elif values < FEWEST_TO_TRUST:
        yield (
            f"The design has only {values} different values of each input, so the intervals may "
            "be too narrow: a sharp effect can lie between them."
        )
    elif sample.effective_size < FEWEST_TO_TRUST and not sample.borrowing:
        yield (
            f"Only about {sample.effective_size:.0f} runs lie where these distributions do, "
            "so the intervals may be too narrow."
        )
    if sample.levels:
        names = listing([sample.space.inputs[column] for column in sample.levels], 4)
        yield (
            f"The runs have few values of {names}. Between those, the answers depend on the fit, "
            "and the intervals allow for a smooth model. A spike or a ripple there would go unseen."
        )
    if sample.borrowing:
        names = listing([sample.space.inputs[column] for column in sample.borrowing.changed], 4)
        yield (
            f"Few runs or none lie within these distributions of {names}, so the answers depend on "
            f"the fit. The roughly {sample.effective_size:.0f} nearest runs check it, and the "
            "intervals allow for its errors there. They may be too narrow if a sharp effect lies "
            "in a gap."
        )
    if sample.beyond > _NOTABLY_BEYOND:
        yield (
            f"{sample.beyond:.0%} of these distributions lies beyond the runs. The fit is "
            "extrapolated there, and would miss a threshold or a change of regime."
        )


def about_missing_pairs(
    sample: Sample, estimates: Estimates, outputs: dict[str, int]
) -> Iterator[str]:
    """Neighbouring runs stand in for pairs, and cannot show an effect that is finer than they."""
    if not estimates.unpaired_factors or estimates.explained is None:
        return
    unexplained = 1 - estimates.explained
    if sample.scatter:
        unexplained -= estimates.estimate[estimates.indices.index(Index(Kind.NOISE, ()))]
    told = [
        f"{name} ({min(unexplained[column], 1):.0%})"
        for name, column in outputs.items()
        if estimates.sd[column] and unexplained[column] > _NOTABLY_UNEXPLAINED
    ]
    if told:
        factors = listing([sample.space.factors[f] for f in estimates.unpaired_factors], 4)
        yield (
            f"The fit leaves a part of the variance unexplained for {listing(told)}, and too few "
            f"runs share a value of {factors} to check it. An effect of such an input that swings "
            "faster than the runs are spaced would be missed, so its intervals may be too narrow. "
            "Only the upper bound on its total allows for that."
        )


def about_tails(
    sample: Sample, estimates: Estimates, outputs: dict[str, int], rankable: Collection[str]
) -> Iterator[str]:
    """Intervals know only the extremes that were seen. One that stands out is a sign of more.

    The advice is for the first of the outputs whose ranks would be worth a look.
    """
    found = {}
    for name, column in outputs.items():
        parts = _held_by_one_run(sample, estimates, name, column) if estimates.sd[column] else ()
        if part := next(iter(parts), None):
            found[name] = part
    if found:
        yield Message(
            f"A single run accounts for {listing([*found.values()], 4)}. The model may go further "
            "still beyond the runs, so the intervals may be too narrow.",
            "Check that run, or add runs.",
        ).with_advice(_ranking_advice([name for name in found if name in rankable]))


def _ranking_advice(names: list[str]) -> str:
    if not names:
        return ""
    name = names[0]
    if name.isidentifier():
        rank = f"rank({name})"
        line = f"{name}_rank: {{formula: {rank}}}"
    else:
        rank = f"rank(`{name}`)"
        formula = json.dumps(rank, ensure_ascii=False)
        line = f"{json.dumps(f'{name}_rank', ensure_ascii=False)}: {{formula: {formula}}}"
    opening = "To learn what drives it in the ordinary runs, add this"
    return Message(
        "",
        f"{opening} line, indented, under `outputs`: {line}",
        in_python=f"{opening} to the spec's `outputs`: {f'{name}_rank'!r}: {{'formula': {rank!r}}}",
    )


def _held_by_one_run(sample: Sample, estimates: Estimates, name: str, column: int) -> Iterator[str]:
    counts, space = sample.shares > 0, sample.space
    y = sample.outputs[counts, column]
    # No part of a flag can go further.
    fit = estimates.fits.get(column) if len(np.unique(y)) > 2 else None
    reach = (estimates.high - estimates.low)[: len(space.factors), column] / 2
    unexplained = 1 if estimates.explained is None else 1 - estimates.explained[column]
    parts = []
    if unexplained > _NOTABLY_UNEXPLAINED:
        moved = y + fit.change(fit.moves[counts], column) if fit else y
        parts.append(_OutputPart(f"the variance of {name}", moved, len(y), reach.max()))
    if fit and unexplained > _POORLY_FITTED:
        residuals = y - fit.output(fit.held_out[counts], column)
        what = f"what the fit of {name} leaves unexplained"
        parts.append(_OutputPart(what, residuals, len(y), reach.max()))
    if fit and unexplained > _EXACT:
        is_continuous = [marginal.continuous for marginal in space.marginals]
        values = _values_of_an_input(sample, counts)
        for factor in np.unique(space.factor_of_input[is_continuous]):
            what = f"the effect of {space.factors[factor]} on {name}"
            effect = fit.change(fit.main_effects[factor], column)
            parts.append(_OutputPart(what, effect, values, reach[factor]))
    for part in parts:
        squares = ((part.at_runs - part.at_runs.mean()) / estimates.sd[column]) ** 2
        peak = squares.max() / (squares.mean() or 1)
        normal_peak = 2 * np.log(max(part.values, FEWEST_TO_TRUST))
        stands_out = peak > max(_EXTREME * normal_peak, _LEAST_SHARE * part.values)
        if stands_out and squares.max() / part.values > _AT_STAKE * part.reach:
            yield f"over {np.floor(100 * peak / len(y)):.0f}% of {part.name}"


def _values_of_an_input(sample: Sample, rows: Mask) -> int:
    """How many different ones these rows have. It is the same for every continuous input."""
    return len(np.unique((sample.origin or sample).design.point[rows, 0]))
