"""The formulas behind a table's outputs, as functions of arrays that a fit can be put into."""

from functools import cached_property, partial
from typing import Self

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed
from sobolrep.factors.space import Space
from sobolrep.outputs.many_points import ManyPoints
from sobolrep.outputs.ranks import Ranks
from sobolrep.spec.arithmetic import single_number
from sobolrep.study.result_table import ResultTable
from sobolrep.surrogates.through_formula import ArrayFormula
from sobolrep.workflows.setup import Setup

RERANKINGS = 32


class TableFormulas:
    def __init__(self, setup: Setup, results: ResultTable) -> None:
        self.setup, self.results = setup, results
        self._columns = {
            name: [results.names[column] for column in columns]
            for name, columns in results.outputs.items()
        }
        self._points = ManyPoints(setup.spec, self._columns)
        self._ranks = Ranks()
        self._ranks.learn(lambda: self._ranked_outputs(self._ranks))

    @classmethod
    def of(cls, setup: Setup, results: ResultTable) -> Self | None:
        """None without formulas, or if a user's table has their results and not their operands."""
        try:
            return cls(setup, results) if results.computed else None
        except InputError:
            return None

    def operands(self, name: str) -> list[str]:
        return self._points.operands(name)

    def formula(self, name: str) -> ArrayFormula | None:
        """None unless it is computed, and the table's columns are enough to compute it."""
        if name not in self._points.computed.outputs:
            return None
        of_runs = self._of_runs(name, self._ranks, {})
        if of_runs is None or len(of_runs.T) != len(self._columns[name]):
            return None
        return partial(_value, self._points, self.setup.space, self._ranks, name)

    def definition(self, name: str) -> str:
        """All that decides what its formula gives."""
        spec, formula = self.setup.spec, self._points.computed.formulas.get(name)
        columns = [self._columns[output] for output in (name, *self.operands(name))]
        categories = [(input_name, law.categories) for input_name, law in spec.inputs.items()]
        ranks = formula and self._ranks.digest(formula)
        given = spec.outputs[name].given
        return repr((given, spec.constants, spec.derived, categories, columns, ranks))

    @cached_property
    def rerankings(self) -> dict[str, Floats]:
        """For each output that depends on a rank, (draws, rows, steps): its change when the runs
        that it is ranked among are resampled. A row with replicates takes that of one of them.
        """
        results, rng = self.results, np.random.default_rng([self.setup.plan.seed, 0, 5])
        actual = self._ranked_outputs(self._ranks)
        others = [self._ranked_outputs(self._ranks.resampled(rng)) for _ in range(RERANKINGS)]
        rows = (results.runs[results.done] - 1) // self.setup.spec.replicates
        rerankings: dict[str, Floats] = {}
        for name, values in actual.items():
            changes = np.zeros((RERANKINGS, len(self.setup.design), values.shape[1]))
            changes[:, rows] = [other[name] - values for other in others]
            rerankings[name] = np.nan_to_num(changes, posinf=0, neginf=0)
        return rerankings

    def _ranked_outputs(self, ranks: Ranks) -> dict[str, Floats]:
        """Those that depend on a rank, as they would be with these ranks."""
        known: dict[str, Floats] = {}
        for name in self._points.computed.ranked:
            if (values := self._of_runs(name, ranks, known)) is not None:
                known[name] = values
        return known

    def _of_runs(self, name: str, ranks: Ranks, known: dict[str, Floats]) -> Floats | None:
        """(runs, steps), from the table's operands unless they are `known`."""
        results, names = self.results, self.operands(name)
        if not results.outputs.keys() >= {name, *names}:
            return None
        rows = np.flatnonzero(results.done)
        in_table = {other: results.values[:, results.outputs[other]][rows] for other in names}
        operands = [known.get(other, in_table[other]) for other in names]
        inputs = self.setup.values(results.runs[rows])
        try:
            return _value(self._points, self.setup.space, ranks, name, operands, inputs)
        except RunFailed:
            return None


def _value(
    points: ManyPoints, space: Space, ranks: Ranks, name: str, operands: list[Floats], x: Floats
) -> Floats:
    inputs = {}
    for marginal, column in zip(space.marginals, x.T, strict=True):
        if marginal.name in points.computed.needed:
            if categories := marginal.law.categories:
                column = np.array([single_number(str(c)) for c in categories])[column.astype(int)]
            inputs[marginal.name] = column.astype(float)
    values = points.value(name, operands, inputs, ranks)
    return np.broadcast_to(values, (len(x), values.shape[1]))
