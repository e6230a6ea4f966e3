"""Look at a job's first results, to tell a mistake in `outputs` before the runs are spent."""

from collections.abc import Callable
from pathlib import Path

from sobolrep.errors import Message, listing
from sobolrep.outputs.extents import Extents
from sobolrep.outputs.layout import ragged
from sobolrep.outputs.values import Missing
from sobolrep.simulator.advice import doubts
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import RunResult

_WATCHED = 8
_FEWEST_ROWS = 3  # that must differ, for equal results to mean something


class FirstRuns:
    def __init__(
        self, recipe: Recipe | None, warn: Callable[[str], None], *, keep_going: bool
    ) -> None:
        self.recipe, self.warn, self.keep_going = recipe, warn, keep_going
        self.objection = ""  # why no more runs should start
        self._good: list[RunResult] = []
        self._by_row: dict[tuple[str, ...], RunResult] = {}

    def see(self, run_results: list[RunResult], root: Path) -> None:
        self._look_for_change(run_results)
        before = len(self._good)
        if before >= _WATCHED:
            return
        self._good += [run_result for run_result in run_results if run_result.outputs]
        if self.recipe is None:
            return
        if before < 3 and len(self._good) > before:
            for doubt in doubts(self._good, root, self.recipe):
                self.warn(doubt)
        if len(self._good) >= _WATCHED:
            for warning in uneven_outputs(self._good):
                self.warn(warning)
            problems = unusable_outputs(self._good[:_WATCHED])
            if len(problems) == len(self._good[0].outputs or ()) and not self.keep_going:
                self.objection = _objection(problems)
            else:
                for problem in problems:
                    self.warn(problem)

    def _look_for_change(self, run_results: list[RunResult]) -> None:
        """Among different rows, since replicates may well agree."""
        if len(self._by_row) >= _WATCHED:
            return
        self._by_row |= {tuple(r.row.values.values()): r for r in run_results if r.outputs}
        if len(self._by_row) >= _WATCHED and (
            warning := unchanging_outputs([*self._by_row.values()])
        ):
            self.warn(warning)


def _objection(problems: list[str]) -> Message:
    objection = Message.of(problems[0])
    for problem in problems[1:]:
        objection = objection.with_advice(problem)
    return objection.with_advice(
        "To go on as it is, pass --keep-going.",
        in_python="Python has no argument to go on as it is. For a study folder whose spec has "
        "the model, in a terminal, use `sobolrep run STUDY --keep-going`.",
    )


def uneven_outputs(good: list[RunResult]) -> list[str]:
    """Warnings of outputs that are reduced from fewer values in some runs than in others."""
    extents = Extents()
    for run_result in good:
        extents.see(run_result.row.run, run_result.extents)
    return extents.warnings()


def unchanging_outputs(good: list[RunResult]) -> str | None:
    """A warning, if outputs are the same in all these runs although the inputs are not."""
    rows = {tuple(run_result.row.values.values()) for run_result in good}
    if len(rows) < _FEWEST_ROWS:
        return None
    first, *others = (run_result.outputs or {} for run_result in good)
    names = [
        name
        for name, value in first.items()
        if not isinstance(value, Missing) and all(other.get(name) == value for other in others)
    ]
    if not names:
        return None
    return (
        f"{listing(names)} did not change in {len(good):,} runs with different inputs. "
        "If that is not expected, fix it before the runs are spent: the inputs may not reach "
        "the model, or the value may be an old or cached one, or be printed with too few digits."
    )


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
            problems.append(ragged(odd[0], usual).preceded_by(f"{name}: in some runs "))
    return problems
