"""Repeat a few recorded runs, to see whether a model that may have changed still gives them."""

import math
from collections.abc import Iterable
from itertools import islice

from sobolrep.outputs.values import Missing, Series, Value
from sobolrep.simulator.runs import Executor, Row, RunResult
from sobolrep.study.journal import outputs_of
from sobolrep.study.ledger import Ledger, State

_SAME = 1e-9  # relative; threads may add the same numbers in another order

Outputs = dict[int, dict[str, Value] | None]  # by run


class SpotCheck:
    def __init__(self, ledger: Ledger, rows: Iterable[Row], count: int, after: int) -> None:
        done = [run for run in ledger.own_runs(State.DONE) if run > after]
        chosen = islice(done[:: max(len(done) // count, 1)], count)
        self.recorded: Outputs = {run: outputs_of(entry) for run, entry in ledger.entries(chosen)}
        self.rows = [row for row in rows if row.run in self.recorded]

    def repeat(self, executor: Executor, *, backwards: bool = False) -> Outputs:
        """Backwards, a function that seeds itself at each call shows that it is random."""
        rows, size = self.rows[:: -1 if backwards else 1], executor.rows_per_call
        run_results: list[RunResult] = []
        executor.run((rows[i : i + size] for i in range(0, len(rows), size)), run_results.extend)
        return {run_result.row.run: run_result.outputs for run_result in run_results}


def first_difference(before: Outputs, now: Outputs) -> str | None:
    for run, outputs in before.items():
        if added := (now.get(run) or {}).keys() - (outputs or {}).keys():
            return f"run {run} now also gives {min(added)}"
        for name, old in (outputs or {}).items():
            new = (now.get(run) or {}).get(name)
            if new is None or not _same(old, new):
                single = isinstance(old, float) and isinstance(new, float)
                values = f"{new:.10g} for {old:.10g}" if single else "other values"
                return f"run {run} now gives {'no value' if new is None else values} in {name}"
    return None


def _same(old: Value, new: Value) -> bool:
    if isinstance(old, Series) and isinstance(new, Series):
        return len(old.at) == len(new.at) and _same(old.values, new.values)
    if isinstance(old, Series | Missing) or isinstance(new, Series | Missing):
        return isinstance(old, Missing)  # a repair may well mend it
    olds, news = (value if isinstance(value, list) else [value] for value in (old, new))
    slack = _SAME * max(map(abs, olds))
    pairs = zip(olds, news, strict=False)
    return len(olds) == len(news) and all(math.isclose(*pair, abs_tol=slack) for pair in pairs)
