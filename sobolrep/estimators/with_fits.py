"""The corrected estimator for many outputs: each is fitted, and then estimated, on its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.estimators.between_levels import error_between
from sobolrep.estimators.corrected.estimator import Corrected
from sobolrep.estimators.fitting import Fitter, Target, seconds_for_a_fit
from sobolrep.estimators.options import Options
from sobolrep.estimators.resampling import Answer, Pooled, summed
from sobolrep.estimators.sample import Fitted, Intervals, Sample
from sobolrep.estimators.scaling import Scaled, pool_weights, scaled
from sobolrep.estimators.workers import side_by_side
from sobolrep.kinds import Kind
from sobolrep.surrogates.decomposition import Integrals
from sobolrep.surrogates.protocol import Rows
from sobolrep.surrogates.surrogate import Surrogate

_INTEGRATION_SHARE, _KEPT_SHARE = 0.2, 0.03  # of the time of a fit


class Found(NamedTuple):
    intervals: Intervals
    spread: Floats  # (outputs,)
    fits: dict[int, Fitted]  # by column


class _OutputUnderLaws(NamedTuple):
    """Under the laws that the indices are for."""

    columns: list[int]
    scaled: Scaled
    surrogate: Surrogate
    held_out: Floats  # (rows, responses), at the runs as they were made
    moves: Floats  # (rows, responses), from there to where they stand under these laws
    integrals: Integrals | None  # if they were kept


class _Solution(NamedTuple):
    answers: list[Answer]
    pooled: Pooled
    main_effects: Floats
    integrals: Integrals


def estimate_with_fits(
    sample: Sample, targets: list[Target], pools: Mask, options: Options, seed: int
) -> Found:
    fitter = Fitter(sample.origin or sample, targets, options, seed)
    with options.progress(fitter.most_fits + len(targets)) as show:
        advance = _counter(show)
        outputs = _outputs(sample, fitter, fitter.surrogates(advance), options)
        # It puts columns from the order of `targets` into the sample's.
        order = np.argsort(np.concatenate([target.columns for target in targets]))
        sd = np.concatenate([output.scaled.sd for output in outputs])[order]
        spread = np.concatenate([output.scaled.spread for output in outputs])[order]
        weights = pool_weights(pools, sd, spread, standardise=options.standardise)

        options = options.for_a_worker()
        jobs = [
            partial(_solved, output, fitter.runs, weights[output.columns], options, seed)
            for output in outputs
        ]
        seconds = np.mean([_seconds_to_solve(output, options) for output in outputs])
        answers, pooled, fits = [], None, dict[int, Fitted]()
        solutions = side_by_side(jobs, float(seconds), options.jobs)
        for output, solution in zip(outputs, solutions, strict=True):
            answers += solution.answers
            pooled = summed(pooled, solution.pooled)
            fits |= dict.fromkeys(output.columns, _fitted(output, solution.main_effects))
            if fitter.kept and not (output.integrals or sample.origin):
                fitter.kept.keep_integrals(output.surrogate, solution.integrals)
            advance(1)

    intervals = _estimator(outputs[0], fitter.runs, options, seed).gathered(answers, pooled)
    return Found(intervals.reordered(order), spread, fits)


def _outputs(
    sample: Sample, fitter: Fitter, surrogates: list[Surrogate], options: Options
) -> list[_OutputUnderLaws]:
    """Under other laws, a run is moved to a point of them, and its output as the fit moves."""
    rows = None
    if sample.origin:
        rng = np.random.default_rng([fitter.seed, 0, 4])
        rows = Rows.of(sample.space, sample.design.values[fitter.runs], rng)
    outputs = []
    for target, as_run in zip(fitter.targets, surrogates, strict=True):
        surrogate = as_run if rows is None else as_run.under(rows)
        held_out, moves = np.zeros((2, len(sample.design), len(as_run.ensembles)))
        held_out[fitter.runs] = as_run.held_out
        moves[fitter.runs] = surrogate.held_out - as_run.held_out
        own = replace(sample.only(target.columns), reranked=target.reranked)
        of_outputs = 0 if rows is None else moves @ surrogate.loadings
        own_scaled = scaled(own, centre=options.centre, moves=of_outputs)
        known = fitter.kept.integrals(surrogate) if fitter.kept and rows is None else None
        outputs.append(
            _OutputUnderLaws(target.columns, own_scaled, surrogate, held_out, moves, known)
        )
    return outputs


def _estimator(output: _OutputUnderLaws, runs: Ints, options: Options, seed: int) -> Corrected:
    """One seed gives all outputs the same resamples, so that their sums can be pooled."""
    surrogate, sd = output.surrogate, output.scaled.sd
    loadings = surrogate.loadings / np.where(sd > 0, sd, np.inf)
    surrogate = replace(surrogate, training=surrogate.training.blank(), loadings=loadings)
    rng = np.random.default_rng([seed, 0])
    return Corrected(output.scaled.sample, options, rng, surrogate, runs, output.integrals)


def _seconds_to_solve(output: _OutputUnderLaws, options: Options) -> float:
    surrogate = output.surrogate
    is_kept = output.integrals and set(options.kinds) <= {Kind.FIRST, Kind.TOTAL}
    share = _KEPT_SHARE if is_kept else _INTEGRATION_SHARE
    return share * len(surrogate.ensembles) * seconds_for_a_fit(len(surrogate.training.rows))


def _solved(
    output: _OutputUnderLaws, runs: Ints, weights: Floats, options: Options, seed: int
) -> _Solution:
    estimator = _estimator(output, runs, options, seed)
    answers, pooled = estimator.each_output(weights)
    identity = estimator.identity
    return _Solution(answers, pooled, identity.main_effects(), identity.decomposition.integrals())


def _fitted(output: _OutputUnderLaws, main_effects: Floats) -> Fitted:
    surrogate, sample = output.surrogate, output.scaled.sample

    def responses(values: Floats) -> Floats:
        return surrogate.responses(surrogate.training.rows.at(values))

    def predict(values: Floats) -> Floats:
        return np.asarray(responses(values).mean(axis=0) @ surrogate.loadings)

    steps = {column: step for step, column in enumerate(output.columns)}
    between: Floats = np.zeros(len(steps))
    if sample.levels:
        between = error_between(predict, sample.space, sample.levels)
    return Fitted(
        steps,
        responses,
        output.held_out,
        output.moves,
        main_effects,
        surrogate.loadings,
        surrogate.offsets,
        any(ensemble.is_through_formula for ensemble in surrogate.ensembles),
        between,
    )


def _counter(show: Callable[[int, int], None]) -> Callable[[int], None]:
    done = 0

    def advance(steps: int) -> None:
        nonlocal done
        done += steps
        if steps:
            show(done, 0)

    return advance
