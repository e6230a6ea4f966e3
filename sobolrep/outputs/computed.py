"""Outputs by `formula` and `compare`. They are computed for each table, so they need no new run."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sobolrep.errors import NOT_A_NUMBER, InputError, RunFailed, counted, suggest
from sobolrep.files.places import Day, Place, check_zones, parse_axis
from sobolrep.outputs.layout import ANOTHER_LENGTH
from sobolrep.outputs.ranks import Ranks
from sobolrep.outputs.reductions import first_reduction, reduced
from sobolrep.outputs.scores import SCORES
from sobolrep.outputs.values import TOO_SHORT, Missing, Series, Value, WithoutGaps, within
from sobolrep.spec.arithmetic import ARRAYS, single_number
from sobolrep.spec.derived import Derived, in_order
from sobolrep.spec.formula import parse_output_formula
from sobolrep.spec.schema import Observed, Output, Spec

Span = tuple[float, float]


def ranked_outputs(spec: Spec) -> list[str]:
    """Those that depend on a rank, each after those of them that it uses."""
    names = [*spec.outputs, *spec.inputs, *spec.constants, *spec.derived]
    formulas = {
        name: parse_output_formula(output.formula, names, open_ended=True)
        for name, output in spec.outputs.items()
        if output.formula is not None
    }
    if not any(formula.rank_keys for formula in formulas.values()):
        return []
    uses = {name: {output.compare} for name, output in spec.outputs.items() if output.compare}
    uses |= {name: formula.names for name, formula in formulas.items()}
    ranked: list[str] = []
    for name in in_order(uses):
        if (name in formulas and formulas[name].rank_keys) or uses[name].intersection(ranked):
            ranked.append(name)
    return ranked


class Computed:
    def __init__(self, spec: Spec, spans: Mapping[str, Span | None]) -> None:
        """`spans` has each output that the runs give, with the stretch that a series covers."""
        self.spec, self.derived = spec, Derived(spec)
        self.outputs = {n: o for n, o in spec.outputs.items() if o.is_computed and n not in spans}
        self.formulas, uses = {}, dict[str, set[str]]()
        for name, output in self.outputs.items():
            names = [other for other in (*spans, *self.outputs) if other != name]
            try:
                if output.formula is not None:
                    self.formulas[name] = parse_output_formula(
                        output.formula, names + self.derived.names
                    )
                elif output.compare not in names:
                    fix = suggest(str(output.compare), names)
                    raise InputError(f"'{output.compare}' is not an output; {fix}")
            except InputError as error:
                raise InputError(f"outputs.{name}: {error}") from None
            uses[name] = (
                self.formulas[name].names if name in self.formulas else {str(output.compare)}
            )
        self.uses, self.order, self.ranks = uses, in_order(uses), Ranks()
        self.ranked = [name for name in ranked_outputs(spec) if name in self.outputs]
        # The inputs, constants and derived values that the formulas need.
        self.needed = self.derived.behind(set().union(*uses.values()) - {*spans, *self.outputs})
        # A constant that calibration updates stands in each run's row, as an input does.
        updated = spec.calibrate.update if spec.calibrate else {}
        self.needs_inputs = bool(self.needed & {*spec.inputs, *updated})
        self._spans = dict(spans)
        for name in self.order:
            self._spans[name] = _shared([self._spans.get(used) for used in uses[name]])
            if self.outputs[name].compare or first_reduction(self.outputs[name]):
                self._spans[name] = None
        self.observations = {
            name: _Observations(
                output.observed,
                spec.outputs.get(str(output.compare)),
                self._spans[str(output.compare)],
            )
            for name, output in self.outputs.items()
            if output.observed
        }

    def notes(self) -> list[str]:
        return [
            f"{name} leaves out {counted(kept.left_out, 'observation')} beyond what the runs cover."
            for name, kept in self.observations.items()
            if kept.left_out and len(kept.values)
        ]

    def added_to(self, values: Mapping[str, Value], inputs: Mapping[str, str]) -> dict[str, Value]:
        with np.errstate(all="ignore"):
            known = self.with_derived(self._numbers(inputs)) | dict(values)
            for name in self.order:
                try:
                    known[name] = self._value(name, self.outputs[name], known)
                except RunFailed as failure:
                    known[name] = Missing(failure.cause, failure.detail)
        return {name: known[name] for name in (*values, *self.order)}

    def with_derived(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """These inputs, and the constants and derived values that are needed."""
        given = self._numbers(self.spec.constants) | dict(inputs)
        return self.derived.added_to(given, ARRAYS, self.needed)

    def _numbers(self, texts: Mapping[str, object]) -> dict[str, Any]:
        needed = self.needed.intersection(texts)
        return {name: np.float64(single_number(str(texts[name]))) for name in needed}

    def _rank(self, key: str, value: Any) -> Any:
        if np.ndim(value):
            raise RunFailed(NOT_A_NUMBER, "rank() takes one number; `reduce` the vector first")
        return self.ranks(key, value)

    def _value(self, name: str, output: Output, known: Mapping[str, Any]) -> Value:
        operands = {other: known[other] for other in sorted(self.uses[name]) if other in known}
        for other, value in operands.items():
            if isinstance(value, Missing):
                raise RunFailed(value.cause, f"{other}: {value.detail}")
            if isinstance(value, WithoutGaps) and value.gaps:
                gap = f"value {value.gaps[0]} is empty or ignored"
                raise RunFailed(NOT_A_NUMBER, f"{other}: {gap}; select the others with `where`")
        if name in self.formulas:
            axis, arrays = aligned(operands)
            value = self.formulas[name].evaluate(arrays, ARRAYS, self._rank)
            cells = np.ravel(value).astype(float).tolist()
        else:
            kept, axis = self.observations[name], None
            score = SCORES[output.score or "rmse"]
            cells = [float(score(kept.simulated(*operands.values()), kept.values))]
        if not_finite := [cell for cell in cells if not math.isfinite(cell)]:
            raise RunFailed(NOT_A_NUMBER, f"{output.formula or output.score} gives {not_finite[0]}")
        return reduced(cells, axis, output)


class _Observations:
    """Those that are no gap, and that all runs reach: scores over different ones would not rank."""

    def __init__(self, observed: Observed, of: Output | None, span: Span | None) -> None:
        values, places = np.array(observed.values, dtype=float), parse_axis(observed.at)
        if not places and of and len(of.at) == len(values) and not first_reduction(of):
            places = parse_axis(of.at)
        self._kept = known = ~np.isnan(values)
        if span and places and not isinstance(places[0], str):
            self._kept = known & within(np.array(places), span)
        self.values, self.left_out = values[self._kept], int((known & ~self._kept).sum())
        self._all_places = places
        self._places = [place for place, kept in zip(places, self._kept, strict=False) if kept]

    def simulated(self, value: Value) -> Any:
        if self._all_places and not isinstance(value, Series):
            raise RunFailed(ANOTHER_LENGTH, "the output has no axis; give it `along` too")
        if self._all_places and isinstance(value, Series):
            check_zones(value.at[0], *self._all_places)
            if not self._places:
                if isinstance(self._all_places[0], Day) != isinstance(value.at[0], Day):
                    value.on(self._all_places)
                raise RunFailed(TOO_SHORT, "no observation lies within the runs; check the units")
            return np.array(value.on(self._places))
        cells = np.array(value.values if isinstance(value, Series) else value, ndmin=1)
        if len(cells) != len(self._kept):
            counts = f"the output has {len(cells):,} values and `observed` {len(self._kept):,}"
            raise RunFailed(ANOTHER_LENGTH, f"{counts}; give both `along`")
        return cells[self._kept]


def _shared(spans: Collection[Span | None]) -> Span | None:
    known = list(filter(None, spans))
    return (max(low for low, _ in known), min(high for _, high in known)) if known else None


def aligned(operands: Mapping[str, Any]) -> tuple[list[Place] | None, dict[str, Any]]:
    """Series meet on the first one's axis, where all of them have values."""
    series = [value for value in operands.values() if isinstance(value, Series)]
    axis = series[0].at if series else None
    if axis and (span := _shared([one.span for one in series if not one.is_named])):
        axis = [place for place in axis if isinstance(place, str) or within(place, span)]
        if not axis:
            raise RunFailed(TOO_SHORT, "its series do not overlap")
    arrays = {
        name: np.array(value.on(axis) if isinstance(value, Series) and axis else value)
        for name, value in operands.items()
    }
    if len({array.size for array in arrays.values() if array.ndim}) > 1:
        raise RunFailed(ANOTHER_LENGTH, "its vectors differ in length; give them `along`")
    return axis, arrays
