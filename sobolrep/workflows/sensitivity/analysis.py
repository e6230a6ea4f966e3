"""From a design's results to the table of indices."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from sobolrep import limits
from sobolrep.arrays import Floats, Mask
from sobolrep.diagnostics.doubts import doubts_about
from sobolrep.errors import InputError, SobolrepError, counted, listing, percent
from sobolrep.estimators.estimate import Estimates, estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import KINDS, Kind
from sobolrep.study.results import ResultTable, vector_of
from sobolrep.surrogates.protocol import FOLDS
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.sensitivity.stopping import Verdict
from sobolrep.workflows.setup import Setup

ALL_OUTPUTS = "(all)"
CONSTANT = "undefined: constant output"
NO_PAIRS = "undefined: no complete pairs"
NEAR_ZERO = "cannot be told from zero"
FROM_FIT = "from the fit"
ABOVE_TOTAL = "above its total, within noise"

_FEWEST_RUNS = 6
_FEWEST_TO_FIT = 40
_FEWEST_TO_TRUST = 50  # base rows
_MOST_OUTPUTS_SHOWN = 8
_SWAMPING = 0.9
_HEAVY_TAIL = 0.15
_WELL_FITTED = 0.99


@dataclass(frozen=True)
class Analysis:
    setup: Setup
    results: ResultTable
    options: Options  # with the estimator that was really used
    table: pd.DataFrame
    headline: list[str]  # the outputs to show: single ones if they are few, and pools
    explained: dict[str, float]
    verdict: Verdict | None
    doubts: list[str]  # reasons to distrust the whole answer


def marked_as_failed(results: ResultTable, values: tuple[float, ...]) -> ResultTable:
    marked = np.zeros(results.values.shape, dtype=bool)
    for value in values:
        # Fill values such as 9.96921e36 are single-precision, and are seldom typed in full.
        marked |= np.isclose(results.values, value, 1e-6 if abs(value) > 1e15 else 1e-12, 0)
    return replace(results, values=np.where(marked, np.nan, results.values)) if values else results


def analyze_results(
    setup: Setup, results: ResultTable, options: Options, listener: Listener
) -> Analysis:
    results = marked_as_failed(results, options.failed_value)
    _check_runs(results, options, listener)
    sample = Sample(setup.space, setup.design, results.values, setup.spec.order)
    base_rows = len(np.unique(sample.design.base_row[sample.done]))
    options = replace(
        options, estimator=_estimator_for(setup, int(sample.done.sum()), base_rows, options)
    )
    if base_rows < _FEWEST_TO_TRUST:
        listener.warn(
            f"With only {base_rows} rows in each design, the intervals may be too narrow."
        )
    _check_kinds(sample, options)
    pools = _pools(results.names)
    membership = np.column_stack(list(pools.values())) if pools else None
    estimates = estimate(
        sample,
        replace(options, progress=partial(listener.progress, noun="fits")),
        setup.plan.seed,
        membership,
    )
    names = [*results.names, *pools]
    _warn_about_outputs(results.names, estimates.sd, options, listener)
    _warn_about_tails(results, estimates, listener)
    single = [name for name in results.names if vector_of(name) not in pools]
    verdict = None
    if setup.spec.stop and not options.provisional:
        verdict = stopping.judge(setup, sample, estimates, options)
    return Analysis(
        setup=setup,
        results=results,
        options=options,
        table=_table(estimates, names, setup.space.factors),
        headline=[*(single if len(single) <= _MOST_OUTPUTS_SHOWN else []), *pools],
        explained={}
        if estimates.explained is None
        else dict(zip(names, estimates.explained.tolist(), strict=True)),
        verdict=verdict,
        doubts=doubts_about(
            sample,
            estimates,
            results.names,
            options.level,
            deterministic=not (setup.spec.model and setup.spec.model.stochastic),
        ),
    )


def _check_runs(results: ResultTable, options: Options, listener: Listener) -> None:
    total, done = len(results.attempted), int(results.done.sum())
    missing = int((~results.attempted).sum())
    # People leave failed runs out of their files; only many absent rows mean an unfinished study.
    few_absent = results.from_files and (total - done) <= options.max_failed * total
    if missing and not (options.provisional or few_absent):
        fix = "Add their outputs" if results.from_files else "Finish them with `sobolrep run`"
        raise (InputError if results.from_files else SobolrepError)(
            f"{missing:,} of the {total:,} runs have no result yet. "
            f"{fix}, or pass --provisional for indices from the runs so far."
        )
    lost = np.flatnonzero(results.failed if options.provisional else ~results.done) + 1
    share = len(lost) / max(len(lost) + done, 1)
    summary = (
        f"{counted(len(lost), 'run')} ({share:.1%}) failed or gave no result: "
        f"{listing(lost.tolist())}."
    )
    if share > options.max_failed:
        raise SobolrepError(
            f"{summary} That is more than the {100 * options.max_failed:g}% allowed, "
            "and failures are rarely random. `sobolrep status` shows where they lie. "
            "Mend them and use `run --retry-failed`, narrow the ranges, or raise --max-failed."
        )
    if done < _FEWEST_RUNS:
        raise SobolrepError(
            f"Only {counted(done, 'run')} gave results, too few for any index. Run more first."
        )
    if len(lost):
        listener.warn(
            f"{summary} Their pairs are dropped; "
            "the indices may be biased if failures go with an input."
        )
    if missing and options.provisional:
        listener.warn(f"These indices are provisional: they rest on {done:,} of {total:,} runs.")


def _estimator_for(setup: Setup, runs: int, base_rows: int, options: Options) -> str:
    """`runs` and `base_rows` count those that have results."""
    name = options.estimator
    if name == "walsh" and not stopping.has_walsh_bound(setup):
        raise InputError(
            "The Walsh bound needs order 1, `design.method: "
            "sobol` and at least 512 rows in each design. Use another estimator."
        )
    if name == "auto" and setup.spec.walsh_variant and not options.provisional:
        return "walsh"
    if name not in ("auto", "corrected"):
        return name
    return "corrected" if runs >= _FEWEST_TO_FIT and base_rows >= FOLDS else "pick-freeze"


def check_before_running(setup: Setup, options: Options) -> None:
    """Refuse now the options that would be refused once the runs are spent."""
    design = setup.design
    if options.kinds:
        estimator = _estimator_for(setup, len(design), design.base_size, options)
        sample = Sample(setup.space, design, np.zeros((len(design), 0)), setup.spec.order)
        _check_kinds(sample, replace(options, estimator=estimator))


def _check_kinds(sample: Sample, options: Options) -> None:
    if sample.design.factors > limits.FACTORS_AT_ORDER_2 and any(
        KINDS[kind].of_pairs for kind in options.kinds
    ):
        raise InputError(
            f"Pairs are given for at most {limits.FACTORS_AT_ORDER_2} factors. "
            "Group the inputs, or ask for totals alone."
        )
    if options.estimator != "corrected" and (lacking := sample.unpaired_indices(options.kinds)):
        raise InputError(
            f"These runs have no pairs for {lacking[0].kind} indices, so those need the fit of the "
            f"corrected estimator. Use it, on a study of at least {_FEWEST_TO_FIT} runs."
        )


def _pools(names: list[str]) -> dict[str, Mask]:
    """The outputs behind each generalised index: every vector's steps, and all outputs."""
    vectors = np.array([vector_of(name) or "" for name in names])
    pools = {
        vector: vectors == vector
        for vector in dict.fromkeys(vectors.tolist())
        if vector and vector not in names
    }
    return pools | ({ALL_OUTPUTS: np.ones(len(names), dtype=bool)} if len(names) > 1 else {})


def _warn_about_outputs(names: list[str], sd: Floats, options: Options, listener: Listener) -> None:
    if constant := [name for name, spread in zip(names, sd, strict=True) if not spread]:
        listener.warn(
            f"Undefined: constant output {listing(constant)}. "
            "Check that the inputs reach the model."
        )
    if options.standardise or not sd.any():
        return
    shares = (
        pd.Series((sd / sd.max()) ** 2).groupby([vector_of(name) or name for name in names]).sum()
    )
    if (shares > 0).sum() > 1 and shares.max() > _SWAMPING * shares.sum():
        listener.warn(
            f"The output {shares.idxmax()} "
            f"has {percent(shares.max() / shares.sum())} of all the variance, "
            f"so it swamps the rest in {ALL_OUTPUTS}. "
            "Pass --standardise to weigh the outputs equally."
        )


def _warn_about_tails(results: ResultTable, estimates: Estimates, listener: Listener) -> None:
    """The bootstrap knows only the extremes it saw. A fit that explains them sees further."""
    names = []
    for column in np.flatnonzero(estimates.sd)[:_MOST_OUTPUTS_SHOWN]:
        y = results.values[results.done, column]
        squares = ((y - y.mean()) / estimates.sd[column]) ** 2
        fitted = estimates.explained is not None and estimates.explained[column] > _WELL_FITTED
        if squares.max() > max(_HEAVY_TAIL * len(y), 25) and not fitted:
            names.append(results.names[column])
    if names:
        listener.warn(
            f"A single run holds over {_HEAVY_TAIL:.0%} of the variance of {listing(names)}, "
            "so the intervals may be too narrow. "
            "Check that run, add runs, or study the output's logarithm."
        )


def _table(estimates: Estimates, outputs: list[str], factors: list[str]) -> pd.DataFrame:
    kinds = np.array([index.kind for index in estimates.indices])
    shown, first = np.array([index.kind.is_row for index in estimates.indices]), kinds == Kind.FIRST
    note = np.where(estimates.low <= 0, NEAR_ZERO, "").astype(object)
    for k in np.flatnonzero(kinds == Kind.TOTAL):
        (factor,) = estimates.indices[k].subset
        above = estimates.estimate[factor] > estimates.estimate[k] + 5e-5
        note[factor] = np.where(above & (note[factor] == ""), ABOVE_TOTAL, note[factor])
    fitted = note[estimates.from_fit]
    note[estimates.from_fit] = FROM_FIT + np.where(fitted == "", "", "; " + fitted)
    undefined = np.isnan(estimates.estimate)
    note[undefined] = NO_PAIRS
    note[:, estimates.constant] = CONSTANT
    lower, upper = np.full((2, *undefined.shape), np.nan)
    if not shown.all():
        lower[first] = np.clip(np.maximum(estimates.low[~shown], estimates.low[first]), 0, 1)
        upper[first] = np.clip(estimates.high[~shown], lower[first], 1)
    labels = [":".join(factors[f] for f in index.subset) for index in estimates.indices]
    by_index = {"kind": kinds, "factor": np.array(labels)}
    by_both = {
        "estimate": estimates.estimate,
        "low": estimates.low,
        "high": estimates.high,
        "total_lower_bound": lower,
        "total_upper_bound": upper,
        "note": note,
    }
    return pd.DataFrame(
        {"output": np.repeat(outputs, shown.sum())}
        | {name: np.tile(column[shown], len(outputs)) for name, column in by_index.items()}
        | {name: array[shown].T.ravel() for name, array in by_both.items()}
    )
