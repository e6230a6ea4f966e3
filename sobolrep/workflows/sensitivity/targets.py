"""What is fitted: each output on its own as far as time allows, with any formula behind it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.estimators.fitting import Target
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.sensitivity.samples import sample_of
from sobolrep.workflows.sensitivity.table_formulas import RERANKINGS, TableFormulas
from sobolrep.workflows.setup import Setup

MOST_SINGLE, MOST_SERIES = 64, 16  # with fits of their own; as many again by formula
_MOST_STEPS = 1000  # of a formula's operands together; it is evaluated at 100,000 points or more


def sharing_a_fit(results: ResultTable) -> list[str]:
    """The outputs that come too late in the table for a fit of their own."""
    seen: Counter[tuple[bool, bool]] = Counter()
    late = []
    for name, columns in results.outputs.items():
        is_series = len(columns) > 1
        kind = (is_series, name in results.computed)
        seen[kind] += 1
        if seen[kind] > (MOST_SERIES if is_series else MOST_SINGLE):
            late.append(name)
    return late


def targets_of(setup: Setup, results: ResultTable, outputs: Collection[str]) -> list[Target]:
    """For `results.only(outputs)`, whose columns they name."""
    return _Targets(setup, results, outputs).all()


class _Targets:
    def __init__(self, setup: Setup, results: ResultTable, outputs: Collection[str]) -> None:
        self.setup, self.results, self.own = setup, results, results.only(outputs)
        self.late, self.formulas = set(sharing_a_fit(results)), TableFormulas.of(setup, results)
        self._made: dict[str, Target] = {}

    def all(self) -> list[Target]:
        targets = [self._target(name) for name in self.own.outputs if name not in self.late]
        if late := [name for name in self.own.outputs if name in self.late]:
            targets.append(self._plain(*late))
        return targets

    def _target(self, name: str) -> Target:
        """One object for each output, so that an operand is fitted only once."""
        if name not in self._made:
            self._made[name] = self._with_formula(name, self._plain(name))
        return self._made[name]

    def _plain(self, *outputs: str) -> Target:
        """Of the runs that all these targets have."""
        columns = [column for name in outputs for column in self.results.outputs[name]]
        values = np.where(self.own.done[:, None], self.results.values[:, columns], np.nan)
        names = [self.results.names[column] for column in columns]
        table = replace(self.results, names=names, values=values, computed=frozenset())
        return Target(
            sample_of(self.setup, table).outputs,
            [column for name in outputs for column in self.own.outputs.get(name, ())],
            reranked=self._reranked(outputs),
        )

    def _with_formula(self, name: str, target: Target) -> Target:
        formulas, results = self.formulas, self.results
        if not (formulas and (formula := formulas.formula(name))):
            return target
        operands = formulas.operands(name)
        steps = sum(len(results.outputs[operand]) for operand in operands)
        are_whole = all(results.has(operand)[self.own.done].all() for operand in operands)
        if self.late.intersection(operands) or steps > _MOST_STEPS or not are_whole:
            return target
        return replace(
            target,
            formula=formula,
            definition=formulas.definition(name),
            operands=tuple(map(self._target, operands)),
        )

    def _reranked(self, outputs: tuple[str, ...]) -> Floats | None:
        rerankings = self.formulas.rerankings if self.formulas else {}
        if not rerankings.keys() & set(outputs):
            return None
        draws_and_rows = (RERANKINGS, len(self.setup.design))
        unchanged = {n: np.zeros((*draws_and_rows, len(self.results.outputs[n]))) for n in outputs}
        return np.concatenate([rerankings.get(name, unchanged[name]) for name in outputs], axis=2)
