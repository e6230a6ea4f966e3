"""What is fitted: each output on its own as far as time allows, with any formula behind it."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, RunFailed
from sobolrep.estimators.fitting import Target
from sobolrep.factors.space import Space
from sobolrep.outputs.many_points import ManyPoints
from sobolrep.outputs.ranks import Ranks
from sobolrep.spec.arithmetic import single_number
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.sensitivity.samples import sample_of
from sobolrep.workflows.setup import Setup

MOST_SINGLE, MOST_SERIES = 64, 16  # with fits of their own; as many again by formula
_MOST_STEPS = 1000  # of a formula's operands together; it is evaluated at 100,000 points or more
_RERANKINGS = 32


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
        self.late = set(sharing_a_fit(results))
        self._made: dict[str, Target] = {}

    def all(self) -> list[Target]:
        targets = [self._target(name) for name in self.own.outputs if name not in self.late]
        if late := [name for name in self.own.outputs if name in self.late]:
            columns = [column for name in late for column in self.own.outputs[name]]
            targets.append(Target(self._values(*late), columns, reranked=self._reranked(*late)))
        return targets

    def _target(self, name: str) -> Target:
        if name not in self._made:
            columns = self.own.outputs.get(name, [])
            target = Target(self._values(name), columns, reranked=self._reranked(name))
            if self._can_be_predicted(name):
                assert self._points is not None
                formula = partial(_value, self._points, self.setup.space, self._ranks, name)
                operands = tuple(map(self._target, self._points.operands(name)))
                target = replace(
                    target, formula=formula, definition=self._definition(name), operands=operands
                )
            self._made[name] = target
        return self._made[name]

    def _definition(self, name: str) -> str:
        assert self._points is not None
        spec, results, formula = (
            self.setup.spec,
            self.results,
            self._points.computed.formulas.get(name),
        )
        outputs = (name, *self._points.operands(name))
        columns = [results.names[column] for one in outputs for column in results.outputs[one]]
        categories = [(input_name, law.categories) for input_name, law in spec.inputs.items()]
        ranks = formula and self._ranks.digest(formula)
        return repr(
            (spec.outputs[name].given, spec.constants, spec.derived, categories, columns, ranks)
        )

    def _values(self, *outputs: str) -> Floats:
        """(rows, steps), of the runs that all these targets have."""
        columns = [column for name in outputs for column in self.results.outputs[name]]
        values = np.where(self.own.done[:, None], self.results.values[:, columns], np.nan)
        names = [self.results.names[column] for column in columns]
        table = replace(self.results, names=names, values=values, computed=frozenset())
        return sample_of(self.setup, table).outputs

    @cached_property
    def _points(self) -> ManyPoints | None:
        """None without formulas, or if a user's table has their results and not their operands."""
        results = self.results
        columns = {name: [results.names[c] for c in own] for name, own in results.outputs.items()}
        try:
            return ManyPoints(self.setup.spec, columns) if results.computed else None
        except InputError:
            return None

    def _is_computed(self, name: str) -> bool:
        """From outputs that the table has for all these runs."""
        if not self._points or name not in self._points.computed.outputs:
            return False
        return all(
            other in self.results.outputs and self.results.has(other)[self.own.done].all()
            for other in (name, *self._points.operands(name))
        )

    def _can_be_predicted(self, name: str) -> bool:
        if not (self._points and self._is_computed(name)):
            return False
        operands = self._points.operands(name)
        steps = sum(len(self.results.outputs[operand]) for operand in operands)
        if self.late.intersection(operands) or steps > _MOST_STEPS:
            return False
        try:
            of_runs = self._of_runs(name, self._ranks)
        except RunFailed:
            return False
        return len(of_runs.T) == len(self.results.outputs[name])

    @cached_property
    def _ranked(self) -> list[str]:
        """The outputs that depend on a rank, each after its operands."""
        return self._points.computed.ranked if self._points else []

    @cached_property
    def _ranks(self) -> Ranks:
        ranks = Ranks()
        ranks.learn(lambda: self._with_ranks(ranks))
        return ranks

    def _with_ranks(self, ranks: Ranks) -> dict[str, Floats]:
        """The outputs that depend on a rank, as they would be with these ranks."""
        values: dict[str, Floats] = {}
        for name in self._ranked:
            try:
                values[name] = self._of_runs(name, ranks, values)
            except (RunFailed, KeyError):  # the table lacks it, or an operand
                continue
        return values

    def _of_runs(self, name: str, ranks: Ranks, known: dict[str, Floats] | None = None) -> Floats:
        """(runs, steps), from the table's operands unless they are `known`."""
        assert self._points is not None
        results, known = self.results, known or {}
        operands = [
            known[other]
            if other in known
            else results.values[results.done][:, results.outputs[other]]
            for other in self._points.operands(name)
        ]
        inputs = self.setup.values(results.runs[results.done])
        return _value(self._points, self.setup.space, ranks, name, operands, inputs)

    @cached_property
    def _rerankings(self) -> list[dict[str, Floats]]:
        rng = np.random.default_rng([self.setup.plan.seed, 0, 5])
        return [self._with_ranks(self._ranks.resampled(rng)) for _ in range(_RERANKINGS)]

    def _reranked(self, *outputs: str) -> Floats | None:
        """As in `Target`. A row with replicates takes the change of one of them."""
        if not set(outputs).intersection(self._ranked):
            return None
        results, actual = self.results, self._with_ranks(self._ranks)
        rows = (results.runs[results.done] - 1) // self.setup.spec.replicates
        parts = []
        for name in outputs:
            changes = np.zeros((_RERANKINGS, len(self.setup.design), len(results.outputs[name])))
            if name in actual:
                changes[:, rows] = [other[name] - actual[name] for other in self._rerankings]
            parts.append(changes)
        return np.nan_to_num(np.concatenate(parts, axis=2), posinf=0, neginf=0)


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
