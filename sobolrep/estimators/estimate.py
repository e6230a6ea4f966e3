"""Estimate every index of a sample, for each output and for pools of outputs."""

from dataclasses import dataclass, field

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.estimators.between_levels import widened
from sobolrep.estimators.fitting import Target
from sobolrep.estimators.options import Options
from sobolrep.estimators.registry import AUTO, ESTIMATORS
from sobolrep.estimators.sample import Fitted, Intervals, Sample, ratio
from sobolrep.estimators.scaling import pool_weights, scaled
from sobolrep.estimators.with_fits import estimate_with_fits
from sobolrep.estimators.workers import one_thread
from sobolrep.kinds import Index, Kind


@dataclass(frozen=True)
class Estimates:
    """Arrays are (indices, outputs + pools). A constant output has NaN throughout."""

    indices: list[Index]
    estimate: Floats
    low: Floats
    high: Floats
    sd: Floats  # (outputs,), 0 where constant
    constant: Mask  # (outputs + pools,)
    from_fit: Mask  # (indices,): the design has no pairs for it
    explained: Floats | None  # (outputs + pools,): out-of-sample R^2 of the corrected estimator
    fits: dict[int, Fitted] = field(default_factory=dict)  # by column, of the corrected estimator
    unpaired_factors: tuple[int, ...] = ()  # the fit was checked only by runs near in these
    held: Mask | bool = False  # (indices,): it is 0, since it is of an input that has one value
    floor: Floats | float = 0  # the part of the reach that is the error of integrating the fit


def estimate(
    sample: Sample,
    options: Options,
    seed: int,
    pools: Mask | None = None,
    targets: list[Target] | None = None,
) -> Estimates:
    """Each column of `pools` (outputs, pools) picks the outputs of one generalised index.

    `targets` say which columns are fitted together. By default each is fitted alone.
    """
    count = sample.outputs.shape[1]
    if pools is None:
        pools = np.zeros((count, 0), dtype=bool)
    entry = ESTIMATORS["corrected" if options.estimator == AUTO else options.estimator]
    with one_thread():
        if entry.needs_fit:
            targets = targets or [Target(sample.outputs[:, [c]], [c]) for c in range(count)]
            found, spread, fits = estimate_with_fits(sample, targets, pools, options, seed)
        else:
            (of_variance_1, sd, spread), fits = scaled(sample, centre=options.centre), {}
            weights = pool_weights(pools, sd, spread, standardise=options.standardise)
            estimator = entry.build(of_variance_1, options, np.random.default_rng([seed, 0]))
            found = estimator.intervals(weights)
    if sample.levels:
        errors = np.array([fit.between[fit.steps[column]] for column, fit in sorted(fits.items())])
        angles = np.nan_to_num(ratio(errors, spread))
        of_pools = (angles[:, None] * pools).max(axis=0)
        low, high = widened(found.low, found.high, np.append(angles, of_pools))
        found = found._replace(low=low, high=high)
    paired = {*sample.indices, Index(Kind.NOISE, ())}
    from_fit = np.array([index not in paired for index in found.indices])
    constant = ~np.append(spread > 0, pools[spread > 0].any(axis=0))
    figures, held = _without_held_inputs(found, sample)
    value, low, high = np.where(constant, np.nan, figures)
    return Estimates(
        found.indices,
        value,
        low,
        high,
        spread,
        constant,
        from_fit,
        found.explained,
        fits,
        found.unpaired_factors,
        held,
        0 if found.floor is None else np.nan_to_num(found.floor),
    )


def _without_held_inputs(found: Intervals, sample: Sample) -> tuple[Floats, Mask]:
    """Estimates, lows and highs; and which are 0, since what does not vary has no share."""
    figures = np.array([found.estimate, found.low, found.high])
    is_zero = np.zeros(len(found.indices), dtype=bool)
    held = set(sample.space.factor_of_input[list(sample.held)].tolist())
    for k, (kind, subset) in enumerate(found.indices):
        if kind == Kind.SHAPLEY:
            subset = (sample.space.factor_of_input[subset[0]],)
        if held.intersection(subset):
            others = [factor for factor in subset if factor not in held]
            is_zero[k] = not (kind == Kind.CLOSED and others)
            figures[:, k] = 0 if is_zero[k] else figures[:, others[0]]
    return figures, is_zero
