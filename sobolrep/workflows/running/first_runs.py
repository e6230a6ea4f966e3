"""Look at a job's first results, to tell a mistake in `outputs` before the runs are spent."""

from collections.abc import Callable
from pathlib import Path

from sobolrep.outputs.layout import ragged
from sobolrep.outputs.values import Missing
from sobolrep.simulator.advice import doubts
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import RunResult

_WATCHED = 8


class FirstRuns:
    def __init__(
        self, recipe: Recipe | None, warn: Callable[[str], None], *, keep_going: bool
    ) -> None:
        self.recipe, self.warn, self.keep_going = recipe, warn, keep_going
        self.objection = ""  # why no more runs should start
        self._good: list[RunResult] = []

    def see(self, run_results: list[RunResult], root: Path) -> None:
        if len(self._good) >= _WATCHED or self.recipe is None:
            return
        before = len(self._good)
        self._good += [run_result for run_result in run_results if run_result.outputs]
        if before < 3 and len(self._good) > before:
            for doubt in doubts(self._good, root, self.recipe):
                self.warn(doubt)
        if len(self._good) >= _WATCHED:
            problems = unusable_outputs(self._good[:_WATCHED])
            if len(problems) == len(self._good[0].outputs or ()) and not self.keep_going:
                self.objection = " ".join([*problems, "To go on as it is, pass --keep-going."])
            for problem in () if self.objection else problems:
                self.warn(problem)


def unusable_outputs(good: list[RunResult]) -> list[str]:
    """Vectors that none of these runs gave, or that differ in length in several."""
    problems = []
    for name in good[0].outputs or ():
        values = [(run_result.outputs or {}).get(name) for run_result in good]
        lengths = [
            len(v) if isinstance(v, list) else 1 for v in values if isinstance(v, list | float)
        ]
        usual = max(lengths, key=lengths.count, default=0)
        odd = [length for length in lengths if length != usual]
        if isinstance(values[0], Missing) and all(isinstance(v, Missing) for v in values):
            problems.append(f"{name}: {values[0].detail}.")
        elif len(odd) > len(good) / _WATCHED:
            problems.append(f"{name}: in some runs {ragged(odd[0], usual)}.")
    return problems
