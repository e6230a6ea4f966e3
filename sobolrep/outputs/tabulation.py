"""Make one row of numbers of each run's outputs, the same columns for all."""

import math
from collections.abc import Callable, Iterable, Mapping

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, Message, RunFailed
from sobolrep.outputs.computed import Computed
from sobolrep.outputs.layout import OutputLayout
from sobolrep.outputs.names import axis_name
from sobolrep.outputs.values import Missing, Value
from sobolrep.spec.schema import Output, Spec

Outputs = Mapping[str, Value]
Inputs = Mapping[str, str]
# Each finished run; its inputs may be left empty unless they are asked for.
Runs = Callable[[bool], Iterable[tuple[Outputs, Inputs]]]

_ABSENT = Missing(NOT_FOUND, "other runs give it, and this one does not")


class Tabulation:
    """It goes through the runs without holding them, so a study may be larger than memory."""

    def __init__(self, spec: Spec, runs: Runs) -> None:
        self._declared = spec.outputs
        self.layouts: dict[str, OutputLayout] = {}
        for outputs, _ in runs(False):
            self._see(outputs, outputs)
        spans = {name: layout.span for name, layout in self.layouts.items()}
        self.computed = Computed(spec if spans else Spec(), spans)
        if self.computed.ranked:
            self.computed.ranks.learn(lambda: self._compute_all(runs))
        order = [*self.layouts]
        if self.computed.order:
            for outputs, inputs in runs(self.needs_inputs):
                self._see(self._completed(outputs, inputs), self.computed.order)
            order = [name for name in self.layouts if name not in spec.outputs]
            order += [name for name in spec.outputs if name in self.layouts]
        self.layouts = {name: self.layouts[name] for name in order}
        self.columns = [column for layout in self.layouts.values() for column in layout.columns]
        if len(self.columns) > limits.OUTPUTS:
            raise InputError(
                Message(
                    f"The outputs have {len(self.columns):,} values in all, over the limit of "
                    f"{limits.OUTPUTS:,}.",
                    "Give the long ones `at` or `reduce`.",
                )
            )

    @property
    def needs_inputs(self) -> bool:
        return self.computed.needs_inputs

    def _compute_all(self, runs: Runs) -> None:
        for outputs, inputs in runs(self.needs_inputs):
            self._completed(outputs, inputs)

    def _see(self, outputs: Outputs, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.layouts:
                output = self._declared.get(name) or Output()
                self.layouts[name] = OutputLayout(name, output, self._axis(output))
            self.layouts[name].see(outputs[name])

    def _axis(self, output: Output) -> str:
        """A formula has the axis of the first series that it names."""
        series = (o for name, o in self._declared.items() if name in (output.formula or ""))
        return axis_name(next((other for other in series if other.along), output))

    def _completed(self, outputs: Outputs, inputs: Inputs) -> Outputs:
        if not self.computed.order:
            return outputs
        read = {n: outputs.get(n, _ABSENT) for n in self.layouts if n not in self.computed.outputs}
        return self.computed.added_to(read, inputs)

    def row(self, outputs: Outputs, inputs: Inputs) -> tuple[list[float], dict[str, Missing]]:
        """NaN stands for each output that this run lacks, and the mapping says why."""
        outputs, cells, lacking = self._completed(outputs, inputs), list[float](), {}
        for name, layout in self.layouts.items():
            try:
                cells += layout.cells(outputs.get(name, _ABSENT))
            except RunFailed as failure:
                cells += [math.nan] * len(layout.columns)
                lacking[name] = Missing(failure.cause, failure.detail)
        return cells, lacking

    def notes(self) -> list[str]:
        notes = [layout.note() for layout in self.layouts.values()]
        return [*filter(None, notes), *self.computed.notes()]
