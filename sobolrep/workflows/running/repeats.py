"""Repeat a few recorded runs, to see whether the model still gives their results."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from statistics import fmean
from typing import NamedTuple

from sobolrep.outputs.values import Missing, Value
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.workflows.running.scatter import (
    Offset,
    Repeated,
    Result,
    chance_of_all,
    distance,
    far_off,
)


class Stage(NamedTuple):
    rows: int
    times: int  # that each has been repeated by then


# A stage is reached only if those before it leave the question open.
FEW_REPEATS = (Stage(3, 1), Stage(3, 2), Stage(4, 3), Stage(6, 4))
MANY_REPEATS = (Stage(32, 1), Stage(32, 2), Stage(32, 4))  # where they cost nothing

# Limits on the chance that an unchanged model's results lie as far off as they do.
_CHANGED, _DOUBTFUL, _ORDINARY = 0.0001, 0.02, 0.2
_LEAST_SEEN = 6  # standard deviations of the noise; a smaller change can pass
_MATTERS = 0.1  # a change of this many standard deviations of an output shows in its indices


class Judgement(NamedTuple):
    difference: str = ""  # the evidence, if the results have changed
    doubt: str = ""  # why a change may have gone unseen


class Repeats:
    def __init__(
        self,
        recorded: Sequence[tuple[Row, dict[str, Value]]],
        run: Callable[[list[Row]], list[RunResult]],
        *,
        is_random: bool,
    ) -> None:
        """The first of `recorded` are repeated first. `is_random` is what the spec says."""
        self.recorded, self.run, self.is_random = recorded, run, is_random
        self._repeats: dict[int, list[RunResult]] = defaultdict(list)

    def verdict(self, stages: Sequence[Stage]) -> Judgement:
        for stage in stages:
            self._repeat(stage)
            if difference := self._new_output():
                return Judgement(difference)
            offsets = self._offsets()
            if all(each.distance == each.scatter == 0 for one in offsets.values() for each in one):
                return Judgement()
            if stage.times > 1 and (verdict := self._judge(offsets, stage == stages[-1])):
                return verdict
        raise AssertionError("the last stage always judges")

    def _repeat(self, stage: Stage) -> None:
        rows = [row for row, _ in self.recorded[: stage.rows]]
        for turn in range(stage.times):
            # In another order each time, a function that seeds itself shows that it is random.
            turned = rows[turn % len(rows) :] + rows[: turn % len(rows)]
            wanted = [row for row in turned if len(self._repeats[row.run]) <= turn]
            if not wanted:
                continue
            for run_result in self.run(wanted):
                self._repeats[run_result.row.run].append(run_result)

    def _new_output(self) -> str | None:
        for row, outputs in self.recorded:
            for repeat in self._repeats[row.run]:
                if added := (repeat.outputs or {}).keys() - outputs.keys():
                    return f"run {row.run} now also gives {min(added)}"
        return None

    def _offsets(self) -> dict[str, list[Offset]]:
        offsets = defaultdict(list)
        for row, outputs in self.recorded:
            repeats = [_results(repeat.outputs or {}) for repeat in self._repeats[row.run]]
            for name, recorded in _results(outputs).items():
                if repeats:
                    results = [repeat.get(name) for repeat in repeats]
                    offsets[name].append(Offset.of(Repeated(row.run, recorded, results)))
        return offsets

    def _judge(self, offsets: dict[str, list[Offset]], is_last: bool) -> Judgement | None:
        """None if more repeats are needed."""
        for name, its in offsets.items():
            if all(math.isinf(offset.distance) and not offset.scatter for offset in its):
                return Judgement(self._evidence(name, its[0], 0))
        far = [(name, offset) for name, its in offsets.items() for offset in far_off(its)]
        for name, offset in far:
            # Counts agree by chance, and a random model may have two modes: those take more runs.
            is_plain = offset.is_fine and not self.is_random
            if is_plain or (is_last and (offset.is_fine or not self.is_random)):
                return Judgement(self._evidence(name, offset, _scatter(offsets[name])))
        chances = {name: chance_of_all(its) for name, its in offsets.items()}
        name = min(chances, key=lambda name: chances[name])
        chance = chances[name] * len(chances)  # Bonferroni's bound for several outputs
        if chance < _CHANGED:
            furthest = max(offsets[name], key=lambda offset: offset.distance)
            return Judgement(self._evidence(name, furthest, _scatter(offsets[name])))
        if not is_last and (far or chance < _ORDINARY):
            return None
        if far or chance < _DOUBTFUL:
            name = far[0][0] if far else name
            return Judgement(
                doubt=f"{name} lies further from its recorded values than is usual, "
                "but the model's own scatter is too large to be sure of a change"
            )
        return Judgement(doubt=next(self._too_noisy(offsets), ""))

    def _too_noisy(self, offsets: dict[str, list[Offset]]) -> Iterator[str]:
        for name, its in offsets.items():
            scatter = _scatter(its)
            pairs = combinations((offset.repeated.recorded for offset in its), 2)
            spread = math.sqrt(fmean([distance(*pair) ** 2 / 2 for pair in pairs] or [0]))
            if math.isinf(scatter):
                yield f"{name} has another length in each repeat, so a change would go unseen"
            elif _LEAST_SEEN * scatter > _MATTERS * spread:
                yield (
                    f"the model is random, and {name} scatters by {scatter:.2g} between repeats, "
                    f"so a change of less than about {_LEAST_SEEN * scatter:.2g} would go unseen"
                )

    def _evidence(self, name: str, offset: Offset, scatter: float) -> str:
        run, recorded, repeats = offset.repeated
        if all(result is None for result in repeats):
            failure = self._repeats[run][-1].failure
            return f"run {run} now " + (f"fails ({failure.cause})" if failure else f"lacks {name}")
        now = next(result for result in repeats if result is not None)
        if not (isinstance(now, float) and isinstance(recorded, float)):
            return f"run {run} now gives other values in {name}"
        evidence = f"run {run} now gives {name} = {now:.10g}, but gave {recorded:.10g}"
        if scatter:
            return f"{evidence}, while repeats scatter by only {scatter:.2g}"
        return evidence


def _scatter(offsets: list[Offset]) -> float:
    return math.sqrt(fmean(offset.scatter**2 for offset in offsets))


def _results(outputs: dict[str, Value]) -> dict[str, Result]:
    """A vector that was missing is not compared, since a repair may well bring it."""
    return {name: value for name, value in outputs.items() if not isinstance(value, Missing)}


def spread_out(runs: Sequence[int], count: int) -> list[int]:
    """The middle run, those at the quarters, at the eighths and so on."""
    chosen: dict[int, None] = {}
    parts = 2
    while len(chosen) < min(count, len(runs)):
        chosen |= dict.fromkeys(runs[len(runs) * part // parts] for part in range(1, parts, 2))
        parts *= 2
    return list(chosen)[:count]
