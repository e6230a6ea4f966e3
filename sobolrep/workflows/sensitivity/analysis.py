"""From a design's results to the table of indices."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sobolrep import limits
from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.diagnostics import narrow_intervals
from sobolrep.diagnostics.doubts import doubts_about
from sobolrep.errors import InputError, SobolrepError, counted, listing, percent, with_stop
from sobolrep.estimators.distribution import output_statistics
from sobolrep.estimators.error_curve import SLOWEST, error_rate
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.fitting import Target
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Fitted, Sample, Scatter
from sobolrep.factors.space import Space
from sobolrep.kinds import KINDS, Kind
from sobolrep.outputs.computed import ranked_outputs
from sobolrep.outputs.names import vector_of
from sobolrep.study.result_table import ResultTable, with_computed
from sobolrep.surrogates.protocol import FOLDS
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.sensitivity.extrapolation import extrapolation_warning, failing_regions
from sobolrep.workflows.sensitivity.index_table import CONSTANT, MISSING, index_table
from sobolrep.workflows.sensitivity.samples import (
    OtherLaws,
    attempted_rows,
    sample_of,
    sample_under,
    single_runs,
)
from sobolrep.workflows.sensitivity.stopping import Verdict
from sobolrep.workflows.sensitivity.targets import (
    MOST_SERIES,
    MOST_SINGLE,
    sharing_a_fit,
    targets_of,
)
from sobolrep.workflows.setup import Setup

ALL_OUTPUTS = "(all)"
MOST_OUTPUTS_SHOWN = 8  # in full

_FEWEST_RUNS = 6
_FEWEST_TO_FIT = 40
_SWAMPING = 0.9


@dataclass(frozen=True)
class Part:
    """Outputs that the same runs have."""

    results: ResultTable
    sample: Sample
    fits: dict[int, Fitted]  # by column; none without the corrected estimator
    error_rate: Callable[[list[int]], float]  # of these columns; it takes another fit


@dataclass(frozen=True)
class Analysis:
    setup: Setup
    results: ResultTable
    options: Options  # with the estimator that was really used
    table: pd.DataFrame
    headline: list[str]  # for the history: single outputs if they are few, and pools
    explained: dict[str, float]
    verdict: Verdict | None
    doubts: list[str]  # reasons to distrust the whole answer
    is_stochastic: bool
    parts: list[Part]
    extrapolated: list[str]  # outputs whose figures rest on the fit where runs fail
    swamping: str  # a warning for those who get the whole table, with its rows for all outputs

    @property
    def shown(self) -> list[str]:
        """Outputs may be in any units, so they are pooled only when standardised."""
        outputs = list(self.results.outputs)
        is_pooled = self.options.standardise and len(outputs) > 1 and ALL_OUTPUTS in self.headline
        return outputs + [ALL_OUTPUTS] * is_pooled

    def rows(self, *outputs: str) -> pd.DataFrame:
        positions = [self._positions[output] for output in outputs]
        return self.table.iloc[np.concatenate(positions)]

    @cached_property
    def _positions(self) -> dict[str, Ints]:
        return dict(self.table.groupby("output", sort=False).indices)

    @property
    def space(self) -> Space:
        """The laws and factors that the indices are for."""
        return self.parts[0].sample.space

    @property
    def is_reweighted(self) -> bool:
        return self.parts[0].sample.origin is not None

    def error_rate(self, output: str) -> float:
        """The power of 1 / runs by which its error falls. All outputs go by the first."""
        part = next((p for p in self.parts if output in p.results.outputs), self.parts[0])
        return part.error_rate(part.results.outputs.get(output, [0]))

    def statistics(self, columns: Collection[str]) -> dict[str, Floats]:
        """For each of these that has indices, (statistics, 3): estimates, lows and highs."""
        if self.is_reweighted:  # the few runs that count may agree by chance
            columns = [name for name in columns if (self.rows(name)["note"] != CONSTANT).any()]
        found: dict[str, Floats] = {}
        known = self._statistics
        for part in self.parts:
            own = {name: i for i, name in enumerate(part.results.names) if name in columns}
            if new := {name: i for name, i in own.items() if name not in known}:
                runs = single_runs(self.setup, part.results)
                # A fit would sharpen the ranks among these very runs, which nobody asks about.
                ranked = ranked_outputs(self.setup.spec) if not self.is_reweighted else []
                fits = part.fits.copy()
                for name in ranked:
                    for column in part.results.outputs.get(name, ()):
                        fits.pop(column, None)
                arrays = output_statistics(part.sample, runs, fits, [*new.values()], self.options)
                known |= zip(new, arrays, strict=True)
            found |= {name: known[name] for name in own}
        return found

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        """Those worked out so far: a report shows them twice, and each call evaluates the fit."""
        return {}


def marked_as_failed(results: ResultTable, values: tuple[float, ...]) -> ResultTable:
    marked = np.zeros(len(results.values), dtype=bool)
    read = [
        c
        for name, columns in results.outputs.items()
        if name not in results.computed
        for c in columns
    ]
    for value in values:
        # Fill values such as 9.96921e36 are single-precision, and are seldom typed in full.
        tolerance = 1e-6 if abs(value) > 1e15 else 1e-12
        marked |= np.isclose(results.values[:, read], value, tolerance, 0).any(axis=1)
    if not marked.any():
        return results
    return replace(results, values=np.where(marked[:, None], np.nan, results.values))


def analyze_results(
    setup: Setup,
    results: ResultTable,
    options: Options,
    listener: Listener,
    laws: OtherLaws | None = None,
) -> Analysis:
    if laws and options.estimator not in ("auto", "corrected"):
        raise InputError("Other laws than the runs followed need the fit. Use --estimator auto.")
    results = with_computed(
        marked_as_failed(results, options.failed_value),
        setup.spec,
        lambda runs: (row.values for row in setup.rows(runs)),
    )
    # Under other laws, only the failures that lie within them count.
    lenient = replace(options, max_failed=1) if laws and results.attempted.all() else options
    _check_runs(results, lenient, Listener() if laws else listener)
    for note in results.notes:
        listener.warn(note)
    groups, omitted = _alike_outputs(results, lenient, listener)
    parts = [
        _analysis_of(setup, results, group, options, listener, laws, pooled=not position)
        for position, group in enumerate(groups)
    ]
    if len(parts) == 1 and not omitted:
        return replace(parts[0], results=results)
    first = parts[0].table[parts[0].table["output"] == parts[0].table["output"].iloc[0]]
    blank = first.assign(**dict.fromkeys(first.select_dtypes(float), np.nan), note=MISSING)
    tables = [*(part.table for part in parts), *(blank.assign(output=name) for name in omitted)]
    verdicts = [part.verdict for part in parts if part.verdict]
    return replace(
        parts[0],
        results=results,
        table=pd.concat(tables, ignore_index=True),
        headline=[*(name for part in parts for name in part.headline), *omitted],
        explained={name: share for part in parts for name, share in part.explained.items()},
        verdict=max(verdicts, key=lambda one: (not one.met, one.reached), default=None),
        parts=[part.parts[0] for part in parts],
        extrapolated=[name for part in parts for name in part.extrapolated],
        doubts=[doubt for part in parts for doubt in part.doubts],
    )


def _alike_outputs(
    results: ResultTable, options: Options, listener: Listener
) -> tuple[list[list[str]], list[str]]:
    """Groups of outputs that the same runs have, the fullest first; and those too few have."""
    groups: dict[bytes, list[str]] = {}
    omitted, done, finished = {}, results.done.sum(), results.attempted.sum()
    for name in sorted(results.outputs, key=lambda name: -results.has(name).sum()):
        count = int(results.has(name).sum())
        summary = f"{name} is missing in {done - count:,} of the {done:,} runs that succeeded."
        reason = f" {with_stop(results.reasons[name])}" if name in results.reasons else ""
        if count < done and (
            count < _FEWEST_RUNS or finished - count > options.max_failed * finished
        ):
            omitted[name] = (
                f"{summary}{reason} It has no indices: mend that, or raise --max-failed."
            )
            continue
        if count < done:
            listener.warn(f"{summary}{reason} Its indices rest on the others, and may be biased.")
        groups.setdefault(results.has(name).tobytes(), []).append(name)
    if not groups:
        raise SobolrepError(next(iter(omitted.values())))
    for warning in omitted.values():
        listener.warn(warning)
    return list(groups.values()), list(omitted)


def _analysis_of(
    setup: Setup,
    all_results: ResultTable,
    outputs: list[str],
    options: Options,
    listener: Listener,
    laws: OtherLaws | None,
    *,
    pooled: bool,
) -> Analysis:
    """Of outputs that the same runs have. With `pooled`, also of them all together."""
    results = all_results.only(outputs)
    sample = (
        sample_under(laws, setup, results, options.max_failed)
        if laws
        else sample_of(setup, results)
    )
    base_rows = len(np.unique(sample.design.base_row[sample.done]))
    options = replace(
        options, estimator=_estimator_for(setup, int(sample.done.sum()), base_rows, options)
    )
    if laws and options.estimator != "corrected":
        raise InputError(f"Other laws than the runs followed need a fit, so {_FEWEST_TO_FIT} runs.")
    for warning in narrow_intervals.about_size(sample) if pooled else ():
        listener.warn(warning)
    _check_kinds(sample, options)
    pools = _pools(results, pooled=pooled)
    membership = np.column_stack(list(pools.values())) if pools else None
    targets = None
    if options.estimator == "corrected":
        targets = targets_of(setup, all_results, outputs)
        if late := [name for name in sharing_a_fit(all_results) if name in results.outputs]:
            listener.note(
                f"The first {MOST_SINGLE} single outputs and {MOST_SERIES} series have fits of "
                f"their own. The other {len(late):,} share some, so their intervals may be wider: "
                f"{listing(late, 4)}."
            )
    estimates = estimate(
        sample,
        replace(options, progress=partial(listener.progress, noun="fits and integrals")),
        setup.plan.seed,
        membership,
        targets,
    )
    names = [*results.names, *pools]
    # A series that varies anywhere may well start from a fixed value.
    if constant := [name for name, c in results.outputs.items() if not estimates.sd[c].any()]:
        listener.warn(
            f"Undefined: constant output {listing(constant)}. "
            + (
                "The runs that lie within these laws all agree on it."
                if laws
                else "Check that the inputs reach the model."
            )
        )
    if sample.scatter and _never_differ(sample.scatter, sample):
        listener.warn(
            "All replicates of each row gave the same results. "
            "If the model is random, check that it uses its seed."
        )
    single = [name for name in results.names if vector_of(name) not in pools]
    # A series is judged by a few of its points.
    spaced = results.names[:: len(results.names) // MOST_OUTPUTS_SHOWN + 1]
    chosen = {*single, *spaced}
    judged = {name: column for column, name in enumerate(results.names) if name in chosen}
    for warning in (
        *narrow_intervals.about_tails(sample, estimates, judged, _rankable(setup, results)),
        *narrow_intervals.about_missing_pairs(sample, estimates, judged),
    ):
        listener.warn(warning)
    regions = failing_regions(sample, attempted_rows(setup, results)) if estimates.fits else []
    if regions:
        listener.warn(extrapolation_warning(regions, list(results.outputs)))
    rate = partial(_error_rate, sample, targets or [], estimates.fits, options, setup.plan.seed)
    verdict = None
    if setup.spec.stop and not (options.provisional or laws):
        verdict = stopping.judge(setup, sample, estimates, options, rate)
    return Analysis(
        setup=setup,
        results=results,
        options=options,
        table=index_table(estimates, names, sample.space, extrapolated=bool(regions)),
        headline=[*(single if len(single) <= MOST_OUTPUTS_SHOWN else []), *pools],
        explained={}
        if estimates.explained is None
        else dict(zip(names, estimates.explained.tolist(), strict=True)),
        verdict=verdict,
        doubts=doubts_about(
            sample,
            estimates,
            results.names,
            options.level,
            deterministic=not (sample.is_stochastic or sample.borrowing),
        ),
        is_stochastic=sample.is_stochastic,
        parts=[Part(results, sample, estimates.fits, rate)],
        extrapolated=names if regions else [],
        swamping="" if options.standardise else _swamping(results.names, estimates.sd),
    )


def _error_rate(
    sample: Sample,
    targets: list[Target],
    fits: dict[int, Fitted],
    options: Options,
    seed: int,
    columns: list[int],
) -> float:
    for target in targets:
        if columns[0] in target.columns:
            return error_rate(sample, target, fits[columns[0]], columns, options, seed)
    return SLOWEST


def _rankable(setup: Setup, results: ResultTable) -> list[str]:
    """Single outputs with more than two values, whose ranks the spec does not have yet."""
    formulas = "".join("".join((o.formula or "").split()) for o in setup.spec.outputs.values())
    return [
        name
        for name, columns in results.outputs.items()
        if name == results.names[columns[0]]
        and f"rank({name})" not in formulas.replace("`", "")
        and len(np.unique(results.values[results.done, columns[0]])) > 2
    ]


def _never_differ(scatter: Scatter, sample: Sample) -> bool:
    """Whether replicates agree but for the rounding of their means."""
    rounding = 1e-14 * np.abs(sample.outputs[sample.done]).max(axis=0)
    return bool((np.sqrt(scatter.variances[sample.done]) <= rounding).all())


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
    lost = results.as_given[results.failed if options.provisional else ~results.done]
    share = len(lost) / max(len(lost) + done, 1)
    summary = (
        f"{counted(len(lost), 'run')} ({share:.1%}) failed or gave no result: "
        f"{listing(lost.tolist())}."
    )
    if share > options.max_failed:
        raise SobolrepError(
            f"{summary} That is more than the {100 * options.max_failed:g}% allowed, "
            "and failures are rarely random. `sobolrep status` shows where they lie. "
            "Mend them and use `run --retry-failed`; give `estimate --spec` laws that avoid them; "
            "or raise --max-failed."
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
    if runs >= _FEWEST_TO_FIT and base_rows >= FOLDS:
        return "corrected"
    return "pick-freeze" if setup.design.has_pairs else "given-data"


def check_before_running(setup: Setup, options: Options) -> None:
    """Refuse now the options that would be refused once the runs are spent."""
    design = setup.design
    if options.kinds:
        options = replace(
            options,
            kinds=tuple(k for k in options.kinds if k != Kind.NOISE or setup.spec.replicates < 2),
        )
        estimator = _estimator_for(setup, len(design), design.base_size, options)
        sample = Sample(setup.space, design, np.zeros((len(design), 0)), setup.spec.order)
        _check_kinds(sample, replace(options, estimator=estimator))


def _check_kinds(sample: Sample, options: Options) -> None:
    if Kind.NOISE in options.kinds and not sample.scatter:
        raise InputError("Noise is measured between replicates. Set `model.replicates` to 2.")
    if options.estimator == "walsh" and sample.scatter:
        raise InputError("The Walsh bound allows for no noise. Use another estimator.")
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
            f"corrected estimator. It takes at least {_FEWEST_TO_FIT} runs, and with --design, "
            "the inputs' laws (--spec)."
        )


def _pools(results: ResultTable, *, pooled: bool) -> dict[str, Mask]:
    """The outputs behind each generalised index: every vector's steps, and all outputs."""
    columns = np.arange(len(results.names))
    pools = {
        name: np.isin(columns, own)
        for name, own in results.outputs.items()
        if name != results.names[own[0]]
    }
    return pools | ({ALL_OUTPUTS: columns >= 0} if pooled and len(columns) > 1 else {})


def _swamping(names: list[str], sd: Floats) -> str:
    variances = pd.Series((sd / (sd.max() or 1)) ** 2)
    shares = variances.groupby([vector_of(name) or name for name in names]).sum()
    if (shares > 0).sum() < 2 or shares.max() <= _SWAMPING * shares.sum():
        return ""
    return (
        f"The output {shares.idxmax()} "
        f"has {percent(shares.max() / shares.sum())} of all the variance, "
        f"so it swamps the rest in {ALL_OUTPUTS}. "
        "Pass --standardise to weigh the outputs equally."
    )
