"""Reasons to think that a better point exists than the search has found."""

from collections.abc import Iterator

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import Message, listing
from sobolrep.factors.joint_laws import normal_scores
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.fitted_goal import FittedGoal
from sobolrep.workflows.calibration.goal import Goal

_AT_AN_END = 0.005  # of an input's range
_FURTHEST_SCORE, _UNLIKELY = 3.0, 9.0  # as unlikely as three standard deviations
_MUCH = 0.1  # of the gain so far, or of the objective's spread if that is larger


def on_bounds(domain: Domain, best: Floats) -> Iterator[str]:
    """Whole numbers and categories lie at an end too often for that to mean something."""
    ends = []
    for column in domain.columns:
        low, high, value = domain.low[column], domain.high[column], best[column]
        scale = np.log if domain.logarithmic[column] and low > 0 else np.asarray
        place = (scale(value) - scale(low)) / (scale(high) - scale(low) or 1)
        if not domain.discrete[column] and not _AT_AN_END < place < 1 - _AT_AN_END:
            end = f"lower end, {low:.4g}" if place < 0.5 else f"upper end, {high:.4g}"
            ends.append(f"{domain.space.inputs[column]} is at its {end}")
    if ends:
        yield Message(
            f"The best point is at the edge of the search range: {'; '.join(ends)}. "
            "If values beyond are possible, a wider range may give a better point.",
            "State it with `low` and `high`.",
        )


def against_correlations(domain: Domain, best: Floats) -> Iterator[str]:
    """The search covers each input's whole range, whatever the others are."""
    space = domain.space
    for group in (group for factor in space.factor_specs for group in factor.correlated):
        columns = [space.inputs.index(name) for name in group.inputs]
        if not set(columns) <= set(domain.columns):
            continue
        scores = normal_scores(np.array([space.marginals[c].cdf(best[[c]])[0] for c in columns]))
        scores = scores.clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)
        # Of the Mahalanobis distance, the part that is due to the correlation.
        excess = scores @ np.linalg.pinv(np.array(group.correlation)) @ scores - scores @ scores
        if excess > _UNLIKELY:
            yield (
                f"At the best point, {listing(group.inputs)} have values that their correlation "
                "makes very unlikely together. The search does not keep to correlations."
            )


def from_the_study(results: ResultTable, goal: Goal, loss: float, gain: float) -> Iterator[str]:
    """Its runs moved every input, so one of them may beat the search's `loss`."""
    terms = goal.terms(results.values, results.names)
    losses = np.where(goal.allows(terms), np.nan_to_num(goal.loss(terms), nan=np.inf), np.inf)
    row = int(losses.argmin())
    if loss - losses[row] > _MUCH * max(gain, float(np.nanstd(goal.loss(terms)))):
        yield Message(
            f"Run {results.runs[row]} of the study did better, with {goal.sign * losses[row]:.4g}. "
            "It also moved the inputs that were left out.",
            "`calibrate.select` can add those.",
        )


def from_other_inputs(
    fitted: FittedGoal, domain: Domain, best: Floats, gain: float
) -> Iterator[str]:
    """What the study's fit promises if the other inputs move too. `gain` is the search's so far."""
    inputs = domain.space.inputs
    left_out = [name for column, name in enumerate(inputs) if column not in domain.columns]
    if not (left_out and fitted.is_good):
        return
    # The selected inputs stay, so that most of the fit's error cancels.
    others = Domain(domain.space, left_out, np.random.default_rng(0), held_at=best)
    better = fitted.minima(others, 1)
    if not len(better):
        return
    now, then = fitted.loss(np.vstack([best, better]))
    # A poor start makes any gain look small, so the objective that is left is a measure too.
    of_the_rest = max(_MUCH * abs(now), fitted.relative_error * fitted.spread)
    if now - then > min(_MUCH * max(gain, fitted.spread), of_the_rest):
        one_moved = np.where(np.eye(len(inputs), dtype=bool), better, best)
        gains = np.maximum(now - fitted.loss(one_moved), 0)[others.columns]
        leading = [left_out[i] for i in np.argsort(-gains) if gains[i] >= _MUCH * gains.max()]
        yield Message(
            "Optimising the inputs that were left out could gain much more, above all "
            f"{listing(leading, 5)}. According to the study's fit, the objective could improve "
            f"by a further {now - then:.3g}, in its own unit.",
            "List them with the others under `calibrate.select`.",
        )
