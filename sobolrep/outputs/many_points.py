"""An output by `formula` or `compare` at many points at once, such as the predictions of a fit.

Outputs are arrays (points, steps) on the table's columns, where computed.py takes one run as it was
read. Where a series must be interpolated, that module's rules place the *numbers* of its steps.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.files.places import Place, parse_axis
from sobolrep.outputs.computed import Computed, aligned
from sobolrep.outputs.names import axis_of
from sobolrep.outputs.ranks import Ranks
from sobolrep.outputs.reductions import first_reduction
from sobolrep.outputs.scores import SCORES
from sobolrep.outputs.values import Series, Value
from sobolrep.spec.arithmetic import ARRAYS
from sobolrep.spec.schema import Spec

_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "mean": np.mean,
    "median": np.median,
    "var": partial(np.var, ddof=1),
    "sd": partial(np.std, ddof=1),
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "count": lambda values, axis: np.ones_like(values).sum(axis),
    "first": partial(np.take, indices=0),
    "last": partial(np.take, indices=-1),
}


class ManyPoints:
    def __init__(self, spec: Spec, columns: Mapping[str, Sequence[str]]) -> None:
        """`columns` has the names of each output's columns."""
        self._steps = {name: _numbered_steps(name, own) for name, own in columns.items()}
        read_outputs = spec.read_outputs
        spans = {
            name: steps.span if isinstance(steps, Series) and not steps.is_named else None
            for name, steps in self._steps.items()
            if name in read_outputs or name not in spec.outputs
        }
        self.computed = Computed(spec, spans)

    def operands(self, name: str) -> list[str]:
        """The outputs that it uses."""
        computed = self.computed
        return sorted(computed.uses[name] & {*self._steps, *computed.outputs})

    def value(
        self, name: str, operands: Sequence[Floats], inputs: Mapping[str, Floats], ranks: Ranks
    ) -> Floats:
        """Each input is (points,). Raises RunFailed if the table's series do not fit together."""
        output, names = self.computed.outputs[name], self.operands(name)
        with np.errstate(all="ignore"):
            if output.formula is None:
                observations = self.computed.observations[name]
                simulated = _at(operands[0], observations.simulated(self._steps[names[0]]))
                score = SCORES[output.score or "rmse"]
                return np.asarray(score(simulated, observations.values))[:, None]

            axis, positions = aligned({other: self._steps[other] for other in names})
            known = self.computed.with_derived({n: x[:, None] for n, x in inputs.items()})
            for other, values in zip(names, operands, strict=True):
                known[other] = _at(values, positions[other])
            values = np.atleast_2d(self.computed.formulas[name].evaluate(known, ARRAYS, ranks))

            own_steps = self._steps[name]
            places = own_steps.at if isinstance(own_steps, Series) else parse_axis(output.at)
            if axis and places and (isinstance(own_steps, Series) or first_reduction(output)):
                values, axis = _at(values, _numbered(axis).on(places)), places
            for step in output.reduce:
                values = np.abs(values) if step == "abs" else _reduced(step, values, axis)[:, None]
        return values


def _numbered_steps(name: str, columns: Sequence[str]) -> Value:
    if list(columns) == [name]:
        return 0.0
    axis, places = axis_of(columns)
    return _numbered(places) if axis else np.arange(len(columns), dtype=float).tolist()


def _numbered(places: list[Place]) -> Series:
    return Series.of(places, np.arange(len(places), dtype=float).tolist())


def _at(values: Floats, positions: Any) -> Floats:
    """Position 2.25 lies a quarter of the way from column 2 to column 3."""
    below, beyond = np.divmod(np.atleast_1d(positions), 1)
    lower = values[:, below.astype(int)]
    if not beyond.any():
        return lower
    return np.asarray(lower + beyond * (values[:, (below + (beyond > 0)).astype(int)] - lower))


def _reduced(step: str, values: Floats, axis: list[Place] | None) -> Floats:
    if step in _REDUCTIONS:
        return np.asarray(_REDUCTIONS[step](values, axis=1))
    if step.startswith("p"):
        return np.asarray(np.percentile(values, float(step[1:]), axis=1))
    places = np.array(axis or range(1, values.shape[1] + 1), dtype=float)
    if step == "integral":
        return np.asarray(np.trapezoid(values, places, axis=1))
    return np.asarray(places[values.argmin(axis=1) if step == "argmin" else values.argmax(axis=1)])
