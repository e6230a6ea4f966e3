"""What the report shows of one output."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import listing
from sobolrep.estimators.distribution import bounds, possible
from sobolrep.files.places import Place, parse_axis
from sobolrep.kinds import KINDS, Kind
from sobolrep.outputs.names import axis_of
from sobolrep.report.caveats import poorly_fitted
from sobolrep.report.definitions import definition
from sobolrep.report.figures import indices, runs, series
from sobolrep.report.figures.style import Input, Style
from sobolrep.report.findings import findings, pooling_sentence
from sobolrep.report.open_totals import open_totals_sentence
from sobolrep.report.phrases import for_readers, interval_words, paragraph
from sobolrep.report.rows import NEGLIGIBLE, mattering, ranked
from sobolrep.report.section import Chapter, Exhibit, PagePart
from sobolrep.report.tables import index_table, statistics_table
from sobolrep.surrogates.effects import Effects
from sobolrep.workflows.inspection.summary import StudySummary
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.samples import single_runs

_MOST_CURVES, _PAIRED_CANDIDATES = 6, 5
_TABLES = {
    Kind.FIRST: "First-order indices",
    Kind.TOTAL: "Total indices",
    Kind.INTERACTION: "Interaction indices",
    Kind.CLOSED: "Closed second-order indices",
    Kind.SHAPLEY: "Shapley effects",
    Kind.NOISE: "Noise",
}


def output_section(summary: StudySummary, output: str, style: Style) -> Chapter:
    analysis, labels = summary.analysis, style.labels
    assert analysis is not None
    study = summary.name if summary.study else None
    paragraphs = [
        *definition(output, summary.setup.spec, labels),
        pooling_sentence(analysis, output),
        paragraph(findings(analysis, output, labels).sentences()),
    ]
    sentences = [for_readers(text) for text in paragraphs if text]
    # Its advice stays, as it says what a firmer answer would cost.
    if open_totals := open_totals_sentence(analysis, output, labels, study):
        sentences.append(open_totals.replace("`", ""))
    is_defined = analysis.rows(output)["estimate"].notna().any()
    return Chapter(
        PagePart.OUTPUT if output in analysis.shown else PagePart.NONE,
        labels.with_unit(output),
        sentences,
        list(_exhibits(summary, analysis, output, style)) if is_defined else [],
    )


def _exhibits(
    summary: StudySummary, analysis: Analysis, output: str, style: Style
) -> Iterator[Exhibit]:
    rows = {kind: ranked(analysis, output, kind) for kind in _TABLES}
    first, history = rows[Kind.FIRST], summary.convergence
    own = _OwnRuns(analysis, output, style) if output in analysis.results.outputs else None
    is_single = output in analysis.results.names
    if own and not is_single:
        yield from own.series(_observations(summary, output, own.axis))
    intervals = interval_words(analysis.options)
    yield Exhibit(
        f"{output}-indices",
        f"Ranked indices, with {intervals}.{_about_the_cut(len(first))}",
        indices.ranked(first, rows[Kind.TOTAL], style),
    )
    if len(shapley := rows[Kind.SHAPLEY]):
        space = analysis.space
        factors = {n: space.factors[space.factor_of_input[c[0]]] for n, c in space.players.items()}
        yield Exhibit(
            f"{output}-shapley",
            f"Shapley effects from the fit, with {intervals}: each input's share, with its part "
            f"of all interactions and correlations.{_about_the_cut(len(shapley))}",
            indices.shapley(shapley, factors, style),
        )
    if len(first) > 2 and rows[Kind.INTERACTION]["estimate"].notna().any():
        cut = ""
        if len(first) > indices.MOST_CELLS:
            cut = f" Only the {indices.MOST_CELLS} factors of the strongest pairs are drawn."
        yield Exhibit(
            f"{output}-interactions",
            "What pairs explain beyond their single effects. "
            "A number marks those that can be told from zero." + cut,
            indices.interactions(rows[Kind.INTERACTION], style),
        )
    if own and is_single:
        yield from own.single()
    history = history[(history["output"] == output) & (history["kind"] == Kind.FIRST)]
    if history["runs"].nunique() > 1:
        figure = indices.convergence(history, list(first["factor"]), style)
        caption = "Convergence: the leading indices as runs were added"
        yield Exhibit(f"{output}-convergence", caption, figure, is_collapsed=True)
    for kind, caption in _TABLES.items():
        if len(rows[kind]):
            table = index_table(rows[kind], style.labels)
            yield Exhibit(
                f"{output}-{kind}",
                caption,
                table,
                is_collapsed=True,
                is_ranked=KINDS[kind].of_pairs,
            )


def _about_the_cut(count: int) -> str:
    if count <= indices.MOST_BARS:
        return ""
    return f" The largest {indices.MOST_BARS} of {count} are drawn; the table has all."


def _observations(
    summary: StudySummary, output: str, axis: series.SeriesAxis
) -> list[tuple[Place, float]]:
    """Those that it is compared with or calibrated to."""
    spec = summary.setup.spec
    sets = [
        (parse_axis(other.observed.at) or axis.places, other.observed.values)
        for other in spec.outputs.values()
        if other.compare == output and other.observed
    ]
    if isinstance(target := spec.calibrate and spec.calibrate.match.get(output), tuple):
        sets.append((axis.places, target))
    pairs = (pair for places, values in sets for pair in zip(places, values, strict=False))
    return [(place, value) for place, value in pairs if value is not None]


class _OwnRuns:
    """The runs that have an output, and the fit to them."""

    def __init__(self, analysis: Analysis, output: str, style: Style) -> None:
        self.analysis, self.output, self.style = analysis, output, style
        self.part = part = next(p for p in analysis.parts if output in p.results.outputs)
        self.columns, self.space = part.results.outputs[output], analysis.space
        self.rows, outputs = single_runs(analysis.setup, part.results)
        self.fit, self.as_run = part.fits.get(self.columns[0]), outputs[:, self.columns]
        self.y = self.as_run
        if self.fit and analysis.is_reweighted:
            moved = self.as_run + self.fit.moves[self.rows] @ self.fit.loadings[:, self._steps]
            self.y = np.transpose([*map(possible, moved.T, self.as_run.T)])
        self.weights = part.sample.shares[self.rows] / np.bincount(self.rows)[self.rows]
        self.title = style.labels.with_unit(output)

    @property
    def _steps(self) -> list[int]:
        assert self.fit is not None
        return [self.fit.steps[column] for column in self.columns]

    @cached_property
    def axis(self) -> series.SeriesAxis:
        name, places = axis_of([self.part.results.names[column] for column in self.columns])
        return series.SeriesAxis(self.style.labels.axis(self.output, name), places)

    def series(self, observed: list[tuple[Place, float]]) -> Iterator[Exhibit]:
        axis, output = self.axis, self.output
        yield Exhibit(
            f"{output}-series",
            f"Its spread over the runs{', with the observations' if observed else ''}.",
            series.spread(axis, self.y, self.weights, observed, self.title),
        )
        names = [self.part.results.names[column] for column in self.columns]
        places = dict(zip(names, axis.positions(axis.places), strict=True))
        rows = self.analysis.rows(*names)
        first = rows[rows["kind"] == Kind.FIRST].assign(place=lambda t: t["output"].map(places))
        yield Exhibit(
            f"{output}-steps",
            "What each input explains on its own, at each point. "
            "A gap is where the output does not vary.",
            indices.along_series(first, axis, self.style),
        )

    def single(self) -> Iterator[Exhibit]:
        output, fit = self.output, self.fit
        values = runs.RunValues(self.title, self.y[:, 0], self.weights)
        leading, effects = (
            self._leading_inputs(),
            fit and Effects(self.space, self._predict, bounds(self.as_run)),
        )
        shown = leading[:_MOST_CURVES]
        binned = not fit or (
            output in poorly_fitted(self.analysis) and not self.analysis.is_reweighted
        )
        caption = "Main effects. Grey dots are runs."
        if fit:
            caption += " A curve is the fit's mean output at each value of an input."
        if binned:
            caption += " Coloured dots are means of runs, with two standard errors."
        caption += self._about_ties(shown)
        curves = [effects.curve(column) for column in shown] if effects else []
        figure = runs.effects([*map(self._input, shown)], values, curves, self.style, binned=binned)
        yield Exhibit(f"{output}-main-effects", caption, figure)
        if effects and not binned:
            yield from self._pair_map(effects, leading)
        if fit:
            yield Exhibit(
                f"{output}-predictions",
                "Each run against its prediction by a fit that has not seen it. "
                "A perfect fit lies on the diagonal.",
                runs.predictions(
                    runs.RunValues(self.title, self.as_run[:, 0], self.weights),
                    fit.output(fit.held_out[self.rows], self.columns[0]),
                ),
            )
        label = self.style.labels(output)
        yield Exhibit(
            f"{output}-distribution", f"The distribution of {label}.", runs.distribution(values)
        )
        statistics = self.analysis.statistics([output])[output]
        extrapolated = output in self.analysis.extrapolated
        table = statistics_table(self.title, statistics, extrapolated=extrapolated)
        yield Exhibit(f"{output}-statistics", "", table)

    def _pair_map(self, effects: Effects, leading: list[int]) -> Iterator[Exhibit]:
        pairs = mattering(ranked(self.analysis, self.output, Kind.INTERACTION))
        known = self._inputs_of(*(name for pair in pairs["factor"][:1] for name in pair.split(":")))
        shares = effects.interactions(list(dict.fromkeys(known + leading))[:_PAIRED_CANDIDATES])
        if shares:
            pair, which = max(shares, key=shares.__getitem__), "the pair that interacts most"
            if shares[pair] < NEGLIGIBLE / 2:  # its coarse grid misses the tails
                pair, which = next(iter(shares)), "two leading inputs, which hardly interact"
            figure = runs.pair_map(
                [*map(self._input, pair)], effects.map(pair), self.title, self.style
            )
            caption = f"The fit's mean output over {which}.{self._about_ties(pair)}"
            yield Exhibit(f"{self.output}-pair", caption, figure)

    def _about_ties(self, columns: Sequence[int]) -> str:
        tied = {c for joint in self.space.joints if len(joint.columns) > 1 for c in joint.columns}
        names = [self.style.labels(self.space.inputs[c]) for c in columns if c in tied]
        if not names:
            return ""
        return (
            f" Each of these is tied to other inputs: {listing(names)}. Its curve includes their "
            "effects, so it does not show what changing it alone would do."
        )

    def _leading_inputs(self) -> list[int]:
        """Those that matter alone or with others, or else the two that come nearest."""
        first = ranked(self.analysis, self.output, Kind.FIRST)
        sizes = first[["estimate", "total_lower_bound"]].max(axis=1).sort_values(ascending=False)
        count = (sizes >= NEGLIGIBLE).sum() or 2
        leading = self._inputs_of(*first.loc[sizes.index[:count], "factor"])
        shapley = ranked(self.analysis, self.output, Kind.SHAPLEY)
        shares = dict(zip(shapley["factor"], shapley["estimate"], strict=True))
        # Where Shapley effects tell tied inputs apart, they give the order.
        return sorted(leading, key=lambda column: -shares.get(self.space.inputs[column], 1))

    def _inputs_of(self, *factors: str) -> list[int]:
        space = self.space
        return [
            column
            for name in factors
            for column in np.flatnonzero(
                space.factor_of_input == space.factors.index(name)
            ).tolist()
        ]

    @cached_property
    def _x(self) -> Floats:
        design = self.part.sample.design
        return design.gather(design.values, self.space.factor_of_input, self.rows)

    def _input(self, column: int) -> Input:
        factor = self.space.factors[self.space.factor_of_input[column]]
        return Input(self.space.marginals[column], factor, self._x[:, column])

    def _predict(self, points: Floats) -> Floats:
        fit = self.fit
        assert fit is not None
        return fit.output(fit.responses(points).mean(axis=0), self.columns[0])
