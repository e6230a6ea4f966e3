"""Ask the fit for the outputs at new rows, and say where it cannot be trusted."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.api.new_rows import as_table, values_of
from sobolrep.arrays import Floats, Mask
from sobolrep.errors import SobolrepError, listing, warn
from sobolrep.estimators.between_levels import MANY_LEVELS
from sobolrep.estimators.distribution import bounds
from sobolrep.factors.joint_laws import normal_scores
from sobolrep.factors.marginals import Marginal
from sobolrep.report.caveats import poorly_fitted
from sobolrep.workflows.sensitivity.analysis import Analysis, Part
from sobolrep.workflows.sensitivity.estimator_choice import FEWEST_TO_FIT
from sobolrep.workflows.sensitivity.extrapolation import failing_regions
from sobolrep.workflows.sensitivity.samples import attempted_rows

_GOOD_FIT = 0.9  # of the variance that is not measured noise
_NEAR_AN_END = 0.03  # of an input's range, and of its probability
_CORRELATED = 0.5


def predicted(analysis: Analysis, given: Any) -> pd.DataFrame:
    if not any(part.fits for part in analysis.parts):
        raise SobolrepError(
            f"These indices came from the estimator {analysis.options.estimator}, which makes no "
            f"fit. A fit needs `estimator='auto'`, at least {FEWEST_TO_FIT} runs and, for "
            "`sobolrep.estimate`, the inputs' distributions as `spec`."
        )
    table = as_table(given, analysis.space.inputs)
    values = values_of(table, analysis)
    if not len(table):
        return pd.DataFrame(columns=analysis.results.names, index=table.index, dtype=float)
    outputs: dict[str, Floats] = {}
    for part in analysis.parts:
        outputs |= _outputs_of(part, values)
    as_run = analysis.setup.space.recoded(values, analysis.space)
    for warning in (*_about_rows(analysis, as_run), *_about_fits(analysis, set(outputs))):
        warn(warning)
    return pd.DataFrame(outputs, index=table.index).reindex(columns=analysis.results.names)


def _outputs_of(part: Part, values: Floats) -> dict[str, Floats]:
    outputs, responses = {}, dict[int, Floats]()
    for column, fit in part.fits.items():
        if id(fit) not in responses:  # the points of a series share one fit
            responses[id(fit)] = fit.responses(values).mean(axis=0)
        floor, ceiling = bounds(part.results.values[part.results.done, column])
        estimate = fit.output(responses[id(fit)], column)
        outputs[part.results.names[column]] = np.clip(estimate, floor, ceiling)
    return outputs


def _about_rows(analysis: Analysis, values: Floats) -> Iterator[str]:
    setup, results = analysis.setup, analysis.results
    runs = setup.values(results.runs[results.done])

    def share(rows: Mask) -> str:
        return "In this row" if len(rows) == 1 else f"In {rows.sum():,} of the {len(rows):,} rows"

    for marginal, own, new in zip(setup.space.marginals, runs.T, values.T, strict=True):
        name, levels = marginal.name, np.unique(own)
        if marginal.law.categories is not None:
            if (unseen := ~np.isin(new, levels)).any():
                value = marginal.spell(new[unseen])[0]
                yield f"{share(unseen)}, {name} is {value}, for which no run has a result."
        elif (outside := _outside(marginal, levels, new)).any():
            yield (
                f"{share(outside)}, {name} lies outside the runs' range, {levels[0]:.4g} to "
                f"{levels[-1]:.4g}. The fit extrapolates there, and may be far off."
            )
        elif len(levels) < MANY_LEVELS and (between := ~np.isin(new, levels)).any():
            yield (
                f"{share(between)}, {name} lies between the {len(levels)} values that the runs "
                "have. No run checks the fit there."
            )
    if (broken := ~setup.space.allows(values)).any():
        yield f"{share(broken)}, the spec's constraints are broken. No run checks the fit there."
    for pair, against in _against_correlations(setup.space.marginals, runs, values):
        yield (
            f"{share(against)}, {pair} are correlated in the runs, and no run combines them "
            "like this. The fit extrapolates there, and may be far off."
        )


def _outside(marginal: Marginal, levels: Floats, new: Floats) -> Mask:
    """No run lies at the very end of a range, but one close to it serves as well."""
    low, high = levels[0], levels[-1]
    if marginal.bounded and marginal.continuous:
        near = _NEAR_AN_END * (marginal.high - marginal.low)
        below, up_to = marginal.cdf(np.array([low, high]))
        if low - marginal.low <= near and below <= _NEAR_AN_END:
            low = min(low, marginal.low)
        if marginal.high - high <= near and up_to >= 1 - _NEAR_AN_END:
            high = max(high, marginal.high)
    return np.asarray((new < low) | (new > high))


def _against_correlations(
    marginals: list[Marginal], runs: Floats, values: Floats
) -> Iterator[tuple[str, Mask]]:
    """Rows that lie further from a pair's regression line than any run, in normal scores."""
    columns = [
        column
        for column, marginal in enumerate(marginals)
        if marginal.law.categories is None and np.ptp(runs[:, column])
    ]
    if len(columns) < 2:
        return
    own, new = (_scores(runs[:, columns], rows[:, columns]) for rows in (runs, values))
    correlations = np.triu(np.corrcoef(own.T), 1)
    for i, k in np.argwhere(np.abs(correlations) > _CORRELATED):
        of_runs, of_rows = (np.abs(z[:, k] - correlations[i, k] * z[:, i]) for z in (own, new))
        if (against := of_rows > of_runs.max()).any():
            yield f"{marginals[columns[i]].name} and {marginals[columns[k]].name}", against


def _scores(runs: Floats, values: Floats) -> Floats:
    """The normal score of each value's rank among the runs."""
    ranks = [
        np.searchsorted(own, new, "left") + np.searchsorted(own, new, "right")
        for own, new in zip(np.sort(runs.T), values.T, strict=True)
    ]
    return normal_scores((np.column_stack(ranks) + 1) / (2 * len(runs) + 2))


def _about_fits(analysis: Analysis, fitted: set[str]) -> Iterator[str]:
    results = analysis.results
    if lacking := [n for n, own in results.outputs.items() if results.names[own[0]] not in fitted]:
        yield f"Too few runs have {listing(lacking)} for a fit, so the predictions are NaN."
    if poor := poorly_fitted(analysis, _GOOD_FIT):
        shares = [f"{output} ({max(analysis.explained[output], 0):.0%})" for output in poor]
        yield (
            f"The fit explains only part of the variance of {listing(shares)}, so its predictions "
            "are rough. More runs may improve it, unless the rest is noise."
        )
    for part in analysis.parts:
        as_run = part.sample.origin or part.sample
        if regions := failing_regions(as_run, attempted_rows(analysis.setup, part.results)):
            yield (
                f"Runs give no {listing(list(part.results.outputs), 4)} where "
                f"{listing(regions, 4)}. The fit still gives a value there, which no run checks."
            )
