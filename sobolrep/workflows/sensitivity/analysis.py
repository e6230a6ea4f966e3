"""From a design's results to the table of indices."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.diagnostics import narrow_intervals
from sobolrep.diagnostics.doubts import Doubt, about_mixed_rows, doubts_about
from sobolrep.errors import InputError, Message, listing, percent
from sobolrep.estimators.direction import directions
from sobolrep.estimators.distribution import output_statistics, unseen_chance
from sobolrep.estimators.error_curve import error_rate
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Fitted, Sample, Scatter
from sobolrep.factors.space import Space
from sobolrep.outputs.computed import ranked_outputs
from sobolrep.outputs.names import vector_of
from sobolrep.study.result_table import ResultTable, with_computed
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.sensitivity.estimator_choice import (
    FEWEST_TO_FIT,
    check_kinds,
    estimator_for,
    fallback_warning,
)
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
from sobolrep.workflows.sensitivity.usable_runs import alike_outputs, check_runs, marked_as_failed
from sobolrep.workflows.setup import Setup

ALL_OUTPUTS = "(all)"
MOST_OUTPUTS_SHOWN = 8  # in full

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
    doubts: list[Doubt]  # reasons to distrust the whole answer
    is_stochastic: bool
    parts: list[Part]
    extrapolated: list[str]  # outputs whose figures rest on the fit where runs fail
    swamping: str  # a warning for those who get the whole table, with its rows for all outputs

    @property
    def shown(self) -> list[str]:
        """Outputs may be in any units, so they are pooled only when standardised."""
        outputs = list(self.results.outputs)
        is_pooled = self.options.standardise and len(outputs) > 1 and ALL_OUTPUTS in self.headline
        return [*outputs, ALL_OUTPUTS] if is_pooled else outputs

    @cached_property
    def doubted(self) -> set[str]:
        """The outputs that a doubt names, and any pool that holds one of them."""
        names = {name for doubt in self.doubts for name in (doubt.output, *doubt.others)}
        return names | {pool for name in names for pool in (vector_of(name), ALL_OUTPUTS) if pool}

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
                known |= zip(new, self._statistics_of(part, new), strict=True)
            found |= {name: known[name] for name in own}
        return found

    def _statistics_of(self, part: Part, columns: dict[str, int]) -> Floats:
        fits, runs = part.fits.copy(), single_runs(self.setup, part.results)
        # A fit would sharpen the ranks among these very runs, which nobody asks about.
        if not self.is_reweighted:
            for name in ranked_outputs(self.setup.spec):
                for column in part.results.outputs.get(name, ()):
                    fits.pop(column, None)
        arrays = output_statistics(part.sample, runs, fits, [*columns.values()], self.options)
        for statistics, (name, column) in zip(arrays, columns.items(), strict=True):
            values = np.unique(runs.outputs[:, column]).tolist()
            if (vector_of(name) or name) in self.results.computed and values in ([0], [1]):
                statistics[:2] = unseen_chance(values[0], part.sample, self.options.level)
        return arrays

    @cached_property
    def _statistics(self) -> dict[str, Floats]:
        """Those worked out so far: a report shows them twice, and each call evaluates the fit."""
        return {}


def analyze_results(
    setup: Setup,
    results: ResultTable,
    options: Options,
    listener: Listener,
    laws: OtherLaws | None = None,
) -> Analysis:
    if laws and options.estimator not in ("auto", "corrected"):
        raise InputError(
            Message(
                "Indices for other distributions than the runs followed need the fit.",
                "Use --estimator auto.",
                in_python='Use `estimator="auto"`.',
            )
        )
    results = with_computed(
        marked_as_failed(results, options.failed_value),
        setup.spec,
        lambda runs: (row.values for row in setup.rows(runs)),
    )
    # Under other laws, only the failures that lie within them count.
    lenient = replace(options, max_failed=1) if laws and results.attempted.all() else options
    check_runs(results, lenient, Listener() if laws else listener)
    for note in results.notes:
        listener.warn(note)
    groups, omitted = alike_outputs(results, lenient, listener)
    parts = [
        _analysis_of(setup, results, group, options, listener, laws, pooled=not position)
        for position, group in enumerate(groups)
    ]
    if len(parts) == 1 and not omitted:
        return replace(parts[0], results=results)
    first = parts[0].table[parts[0].table["output"] == parts[0].table["output"].iloc[0]]
    numbers = dict.fromkeys(first.select_dtypes(float), np.nan)
    blank = first.assign(**numbers, note=MISSING, direction="")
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
    runs, asked = int(sample.done.sum()), options.estimator
    options = replace(options, estimator=estimator_for(setup, runs, base_rows, options))
    options = stopping.under_the_rule(setup, options)
    if laws and options.estimator != "corrected":
        raise InputError(
            "Indices for other distributions than the runs followed need a fit, "
            f"and so at least {FEWEST_TO_FIT} runs."
        )
    if fallback := fallback_warning(asked, options.estimator, runs, base_rows):
        listener.warn(fallback)
    if pooled:  # these are the same for each group of outputs, and are told once
        for warning in narrow_intervals.about_size(sample):
            listener.warn(warning)
        if caveat := setup.plan.method.caveat(setup.design):
            listener.warn(caveat)
    check_kinds(sample, options)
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
    constant = [name for name, c in results.outputs.items() if not estimates.sd[c].any()]
    for warning in _about_constants(constant, all_results, under_other_laws=bool(laws)):
        listener.warn(warning)
    if sample.scatter and _never_differ(sample.scatter, sample):
        listener.warn(
            Message(
                "All replicates of each row gave the same results.",
                "If the model is random, check that it uses its seed.",
            )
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
    rate = partial(error_rate, sample, targets or [], estimates.fits, options, setup.plan.seed)
    verdict = None
    if setup.spec.stop and not (options.provisional or laws):
        verdict = stopping.judge(setup, sample, estimates, options, rate)
    is_deterministic = not (sample.is_stochastic or sample.borrowing)
    doubts = doubts_about(
        sample, estimates, results.names, options.level, deterministic=is_deterministic
    )
    if results.mixes_rows:
        doubts.insert(0, about_mixed_rows(list(results.outputs)))
    return Analysis(
        setup=setup,
        results=results,
        options=options,
        table=index_table(
            estimates,
            directions(sample, estimates, [s for name, s in pools.items() if name != ALL_OUTPUTS]),
            names,
            sample.space,
            extrapolated=bool(regions),
        ),
        headline=[*(single if len(single) <= MOST_OUTPUTS_SHOWN else []), *pools],
        explained={}
        if estimates.explained is None
        else dict(zip(names, estimates.explained.tolist(), strict=True)),
        verdict=verdict,
        doubts=doubts,
        is_stochastic=sample.is_stochastic,
        parts=[Part(results, sample, estimates.fits, rate)],
        extrapolated=names if regions else [],
        swamping="" if options.standardise else _swamping(results.names, estimates.sd),
    )


def _about_constants(
    names: list[str], results: ResultTable, *, under_other_laws: bool
) -> Iterator[str]:
    by_advice: dict[str, list[str]] = {}
    for name in names:
        advice = "Check that the inputs reach the model."
        if under_other_laws:
            advice = "Within these distributions, nothing is seen to change it."
        elif name in results.computed:
            advice = (
                "Its formula gives the same value in every run. If it tests a limit, all runs lie "
                "on one side: compare the limit with the quantiles of what it tests, or add runs."
            )
        by_advice.setdefault(advice, []).append(name)
    for advice, constant in by_advice.items():
        yield f"These outputs never change, so they have no indices: {listing(constant)}. {advice}"


def _rankable(setup: Setup, results: ResultTable) -> list[str]:
    """Single outputs with more than two values, whose ranks the spec does not have yet."""
    formulas = "".join("".join((o.formula or "").split()) for o in setup.spec.outputs.values())
    ranked = ranked_outputs(setup.spec)
    return [
        name
        for name, columns in results.outputs.items()
        if name == results.names[columns[0]]
        and name not in ranked
        and f"rank({name})" not in formulas.replace("`", "")
        and len(np.unique(results.values[results.done, columns[0]])) > 2
    ]


def _never_differ(scatter: Scatter, sample: Sample) -> bool:
    """Whether replicates agree but for the rounding of their means."""
    rounding = 1e-14 * np.abs(sample.outputs[sample.done]).max(axis=0)
    return bool((np.sqrt(scatter.variances[sample.done]) <= rounding).all())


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
    return Message(
        f"The output {shares.idxmax()} "
        f"has {percent(shares.max() / shares.sum())} of all the variance, "
        f"so it swamps the rest in {ALL_OUTPUTS}.",
        "Pass --standardise to weigh the outputs equally.",
        in_python="Pass `standardise=True` to weigh the outputs equally.",
    )
