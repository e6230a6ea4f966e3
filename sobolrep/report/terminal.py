"""The answer as text: on one screen, or with every index."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from rich.console import Console

from sobolrep.arrays import Floats
from sobolrep.errors import Message, counted
from sobolrep.estimators.registry import ESTIMATORS
from sobolrep.kinds import KINDS
from sobolrep.report.accuracy import runs_sentence
from sobolrep.report.caveats import poorly_fitted
from sobolrep.report.findings import findings, pooling_sentence
from sobolrep.report.key_table import key_table
from sobolrep.report.labels import Labels
from sobolrep.report.open_totals import open_totals_sentence
from sobolrep.report.phrases import interval_words
from sobolrep.report.printing import say, show_table, show_tight_table
from sobolrep.report.rows import is_flag, ranked
from sobolrep.report.tables import (
    chance_in_words,
    index_table,
    leaders_table,
    statistics_table,
    with_its_error,
)
from sobolrep.workflows.sensitivity.analysis import Analysis

_MOST_WITH_TABLES, _MOST_WITH_LINES = 4, 20  # outputs
_MOST_WITH_REPEATS = 2
_FACTOR_LINES = 18  # for all outputs together
_BAR = 15


@dataclass(frozen=True)
class TextAnswer:
    console: Console
    analysis: Analysis
    study: str | None  # the folder to name in advice
    worded: Callable[[str], str] = str  # it puts a message's advice in the reader's terms

    @property
    def labels(self) -> Labels:
        return Labels.of(self.analysis.setup.spec, self.analysis)

    def show_briefly(self) -> None:
        analysis, outputs = self.analysis, self.analysis.shown
        self._show_opening()
        statistics = analysis.statistics(outputs[:_MOST_WITH_LINES])
        if len(outputs) <= _MOST_WITH_TABLES:
            for output in outputs:
                self._show_briefly(output, statistics.get(output), _FACTOR_LINES // len(outputs))
        else:
            table = leaders_table(analysis, outputs[:_MOST_WITH_LINES], self.labels, 3, statistics)
            self._say("")
            show_tight_table(self.console, table)
            if len(outputs) > _MOST_WITH_LINES:
                self._say(f"  and {counted(len(outputs) - _MOST_WITH_LINES, 'more output')}")
        self._say("")
        self._say(
            Message(
                "",
                "--all shows every index and statistic, and --format csv gives them as a table.",
                in_python="`.indices` has every index, and `.statistics` the means and quantiles.",
            ),
            "dim",
        )
        self._say(runs_sentence(analysis, self.labels, self.study), "bold")

    def show_in_full(self) -> None:
        analysis = self.analysis
        self._show_opening()
        statistics = analysis.statistics(analysis.shown)
        for output in analysis.shown:
            self._show_in_full(output, statistics.get(output))
        self._say("")
        if steps := set(analysis.results.names) - set(analysis.shown):
            fact = f"The series have {counted(len(steps), 'point')}, each with its own indices."
            self._say(Message(fact, "--format csv gives them.", in_python="`.indices` has them."))
        self._say(runs_sentence(analysis, self.labels, self.study), "bold")

    def _say(self, text: str, style: str = "") -> None:
        say(self.console, self.worded(text), style)

    def _show_opening(self) -> None:
        if title := self.analysis.setup.spec.title:
            self._say(title, "bold")
        self._say(_method_sentence(self.analysis))
        for doubt in self.analysis.doubts:
            self._say(doubt.preceded_by("\nDoubt: "), "bold yellow")

    def _show_heading(self, output: str) -> None:
        title = self.labels.with_unit(output)
        if self.labels(output) != output:
            title = f"{output}: {title}"
        self._say(f"\nOutput {title}", "bold")

    def _show_briefly(self, output: str, statistics: Floats | None, most_factors: int) -> None:
        analysis, labels = self.analysis, self.labels
        found = findings(analysis, output, labels)
        self._show_heading(output)
        if not found.is_defined:
            self._say(found.alone)
            return
        if statistics is None:
            self._say(pooling_sentence(analysis, output))
        elif is_flag(analysis, output):
            self._say(f"It is 1 with a chance of {chance_in_words(statistics)}.")
        else:
            self._say(_spread(statistics))
        show_tight_table(self.console, key_table(analysis, output, labels, most_factors))
        # With many outputs, a sentence that repeats the table is not worth its lines.
        is_crowded = len(analysis.shown) > _MOST_WITH_REPEATS and bool(found.directions)
        sentences = [
            "" if is_crowded else found.alone,
            found.directions,
            found.through_interactions,
            found.can_be_fixed,
            found.noise_in_totals,
            found.unexplained if found.leaves_much_unexplained else "",
            found.fit if output in poorly_fitted(analysis) else "",
            found.extrapolation,
            open_totals_sentence(analysis, output, labels, self.study),
        ]
        for sentence in filter(None, sentences):
            self._say(sentence)

    def _show_in_full(self, output: str, statistics: Floats | None) -> None:
        analysis, labels = self.analysis, self.labels
        found = findings(analysis, output, labels)
        self._show_heading(output)
        if found.is_defined:
            if statistics is None:
                self._say(pooling_sentence(analysis, output))
            else:
                extrapolated = output in analysis.extrapolated
                table = statistics_table(labels(output), statistics, extrapolated=extrapolated)
                show_table(self.console, table)
            for kind in KINDS.values():
                if len(rows := ranked(analysis, output, kind)):
                    self._show_kind(rows)
        for sentence in found.sentences():
            self._say(sentence)
        if open_totals := open_totals_sentence(analysis, output, labels, self.study):
            self._say(open_totals)

    def _show_kind(self, rows: pd.DataFrame) -> None:
        table = index_table(rows, self.labels)
        mark = "#" if self.console.options.ascii_only else "\u2588"
        for line, estimate in zip(table.rows, rows["estimate"], strict=True):
            line[-1] = line[-1] or mark * round(_BAR * min(estimate, 1))
        show_table(self.console, table)


def _method_sentence(analysis: Analysis) -> str:
    options, used = analysis.options, int(analysis.results.done.sum())
    sentence = (
        f"Sobol' indices from {used:,} runs, by {ESTIMATORS[options.estimator].title}, "
        f"with {interval_words(options)}."
    )
    if analysis.is_reweighted:
        sentence += (
            " They are for other distributions than the runs followed, so they depend on the fit, "
            f"checked by about {analysis.parts[0].sample.effective_size:,.0f} of the runs."
        )
    return sentence


def _spread(statistics: Floats) -> str:
    """The quantiles' own intervals decide their digits, and are left to the full view."""
    (mean, interval), (sd, _), (low, _), _, (high, _) = (
        with_its_error(*row) for row in statistics.tolist()
    )
    return f"Mean {mean} ({interval}); standard deviation {sd}; 5% to 95%: about {low} to {high}."
