"""A calibration in words and tables, for the terminal and for the report."""

from collections.abc import Iterator
from typing import NamedTuple

from rich.console import Console

from sobolrep.errors import Message, counted, listing, percent
from sobolrep.outputs.names import vector_of
from sobolrep.report.labels import Labels
from sobolrep.report.printing import say, show_table
from sobolrep.report.text_table import TextTable
from sobolrep.study.calibration_files import Calibration, Point

_MOST_OUTPUTS = 12
_MATCHED = 1e-6  # a squared relative misfit that leaves nothing to miss


class Account(NamedTuple):
    """What a calibration did, in sentences. One that does not apply is empty."""

    values: str
    selection: str
    gain: str
    side_effects: list[str]
    search: str
    check: str

    def sentences(self) -> list[str]:
        """All but the values, which the table gives."""
        every = [self.selection, self.gain, *self.side_effects, self.search, self.check]
        return [sentence for sentence in every if sentence]


def _verb_and_aim(result: Calibration) -> tuple[str, str]:
    """The result's file holds them as one text, such as `minimize cost`."""
    verb, _, aim = result.goal.partition(" ")
    return verb, aim


def _is_a_match(result: Calibration) -> bool:
    return _verb_and_aim(result)[0] == "match"


def _text(value: object) -> str:
    return f"{value:.5g}" if isinstance(value, float) else "failed" if value is None else str(value)


def comparison(result: Calibration, labels: Labels) -> TextTable:
    """Before and after, as in thesis table 6.4, and the other good points beside them."""
    points = [result.before, result.after, *result.alternatives]
    header = ["", "before", "after", *(f"alternative {i}" for i in range(1, len(points) - 1))]

    def values(point: Point) -> dict[str, object]:
        names = sorted(result.after.outputs, key=lambda name: vector_of(name) is not None)
        outputs = {name: point.outputs.get(name) for name in names[:_MOST_OUTPUTS]}
        misfit = {"squared misfit": point.objective} if _is_a_match(result) else {}
        inputs = {name: point.inputs[name] for name in result.selected}
        return {**inputs, **point.constants, **outputs, **misfit}

    columns = list(map(values, points))
    return TextTable(
        header,
        [
            [labels.with_unit(name), *(_text(column[name]) for column in columns)]
            for name in columns[0]
        ],
    )


def left_out_of_table(result: Calibration) -> list[str]:
    """A sentence, if `comparison` lacks outputs."""
    if (count := len(result.after.outputs) - _MOST_OUTPUTS) <= 0:
        return []
    return [
        f"The table leaves out {counted(count, 'more output')}; calibration/result.json has all."
    ]


def _calibrated_values(result: Calibration, labels: Labels) -> str:
    values = {name: result.best[name] for name in result.selected} | result.after.constants
    told = [
        f"{labels(name)} = {_text(value)} {labels.unit(name)}".strip()
        for name, value in values.items()
    ]
    return f"Calibrated: {listing(told, 20)}."


def _side_effects(result: Calibration, labels: Labels) -> Iterator[str]:
    def changes(names: list[str]) -> str:
        before, after = result.before.outputs, result.after.outputs
        return listing(
            [f"{labels(n)} from {_text(before[n])} to {_text(after[n])}" for n in names], 5
        )

    if result.broken_limits:
        names = listing([*map(labels, result.broken_limits)])
        yield Message(
            f"No point that was tried keeps the limits on {names}; this one comes nearest.",
            "Loosen them, or select more inputs.",
        )
    if result.worse:
        has_limits = set(result.worse) <= set(result.limited)
        advice = "" if has_limits else "`calibrate.limits` can bound it."
        yield Message(f"But this got worse: {changes(result.worse)}.", advice)
    if result.moved:
        yield f"Other outputs moved too, for better or worse: {changes(result.moved)}."


def account(result: Calibration, labels: Labels) -> Account:
    failed = f" ({result.failed} failed)" if result.failed else ""
    return Account(
        values=_calibrated_values(result, labels),
        selection=_selection(result, labels),
        gain=_gain(result, labels),
        side_effects=list(_side_effects(result, labels)),
        search=f"The search took {counted(result.runs, 'run')}{failed} "
        f"in {counted(len(result.rounds), 'round')}, and ended because {result.ending}.",
        check=_check(result),
    )


def _selection(result: Calibration, labels: Labels) -> str:
    share = "" if result.explained is None else f", with {result.explained:.0%} of the variance"
    text = f"Selected {listing([*map(labels, result.selected)], 20)}{share}."
    if len(result.selected) < len(result.best):
        text += " The other inputs keep their nominal values."
    return text


def _gain(result: Calibration, labels: Labels) -> str:
    verb, aim = _verb_and_aim(result)
    # A share of the start means nothing once the objective has changed its sign.
    keeps_its_sign = (result.before.objective or 0) * result.objective >= 0
    gain = ""
    if result.gain and result.gain > 0 and keeps_its_sign:
        gain = f", a gain of {percent(result.gain)}"
    return (
        f"The goal was to {verb} {labels(aim)}. "
        f"It went from {_text(result.before.objective)} to {_text(result.objective)}{gain}."
    )


def _check(result: Calibration) -> str:
    if not (fit := result.fit):
        return ""
    of_round = " of the round with most runs" if len(result.rounds) > 1 else ""
    text = (
        f"Leave-one-out check of the Gaussian process{of_round}: Q2 is {fit.q2:.3f}, and "
        f"{fit.beyond_3_sd} of {len(fit.residuals)} standardised residuals lie beyond 3."
    )
    is_matched = _is_a_match(result) and result.objective < _MATCHED
    if fit.is_poor and not is_matched:
        text += " That is a poor fit, so a better point may have been missed."
    return text


def show_calibration(console: Console, result: Calibration, labels: Labels) -> None:
    show_table(console, comparison(result, labels))
    for sentence in (*left_out_of_table(result), *account(result, labels).sentences()):
        say(console, sentence)
    say(console, f"The simulator's input files at the best point are in {result.files}", "bold")
