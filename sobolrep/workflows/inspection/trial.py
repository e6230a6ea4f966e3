"""A few runs, to see that the model works and where its outputs are found."""

import math
import shutil
import tempfile
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from sobolrep.errors import SobolrepError, with_stop
from sobolrep.outputs.tabulation import Tabulation
from sobolrep.simulator.advice import describe_failure, doubts, sources
from sobolrep.simulator.function.caller import Caller
from sobolrep.simulator.function.executor import FunctionExecutor, formula_function
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.processes import Interrupted
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Executor, Row, RunResult
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import reading_warnings
from sobolrep.workflows.running.first_runs import (
    unchanging_outputs,
    uneven_outputs,
    unusable_outputs,
)
from sobolrep.workflows.setup import Setup

_CANDIDATES = 200


@dataclass(frozen=True)
class TriedOutput:
    columns: list[str]
    nominal: list[float]
    by_run: dict[int, list[float]]
    source: str


@dataclass(frozen=True)
class Trial:
    seconds: float  # of the run at nominal values
    outputs: dict[str, TriedOutput]


def try_runs(setup: Setup, folder: Path, listener: Listener) -> Trial:
    """One at nominal values, which must succeed; then two of the design's own rows.

    Nominal values are often round numbers, which hide what a program does to longer ones.
    """
    spec, space = setup.spec, setup.space
    nominal = dict(zip(space.inputs, next(space.spell(space.nominal()[None])), strict=True))
    first, *others = islice(setup.rows(), 0, _CANDIDATES * spec.replicates, spec.replicates)
    longest = max(others, key=lambda row: max(map(len, row.values.values())))
    recipe = Recipe.of(spec, folder, setup.rows())
    root = Path(tempfile.mkdtemp(prefix="sobolrep-check-"))
    keeping_all = replace(recipe, model=recipe.model.model_copy(update={"keep": "all"}))
    executor: Executor = LocalExecutor(Program(keeping_all, root), 1)
    if not recipe.commands:
        executor = FunctionExecutor(Caller(formula_function(spec), spec, listener.warn))
    run_results: list[RunResult] = []
    try:
        executor.run(iter([[Row(1, nominal)]]), run_results.extend)
        if not run_results[0].failure:
            executor.run(iter([[first], [longest]]), run_results.extend)
    except Interrupted:
        raise SobolrepError("A signal reached the trial run. Try again.") from None
    finally:
        executor.close()
    for warning in (*reading_warnings(spec), *doubts(run_results, root, recipe)):
        listener.warn(warning)
    failures = [describe_failure(result, root, recipe) for result in run_results if result.failure]
    if run_results[0].failure:
        raise SobolrepError(f"The trial run at nominal values failed.\n{failures[0]}")
    if len(failures) == 2:
        raise SobolrepError(
            f"Nominal values work, but two rows of the design failed.\n{failures[0]}"
        )
    for failure in failures:
        listener.warn(f"One of two rows of the design failed.\n{failure}")
    found = sources(run_results[0], root, recipe) if recipe.commands else ()
    outputs = _outputs(
        setup, run_results, {name: where for name, where, _ in found}, root, listener
    )
    if not (failures and recipe.commands):
        shutil.rmtree(root, ignore_errors=True)
    return Trial(run_results[0].seconds, outputs)


def _outputs(
    setup: Setup,
    run_results: list[RunResult],
    found: dict[str, str],
    root: Path,
    listener: Listener,
) -> dict[str, TriedOutput]:
    good = [run_result for run_result in run_results if run_result.outputs]
    runs = [(run_result.outputs or {}, run_result.row.values) for run_result in good]
    tabulation = Tabulation(setup.spec, lambda _: runs)
    rows, lacking = zip(*(tabulation.row(*run) for run in runs), strict=True)
    problems = unusable_outputs(good) or [f"{n}: {m.detail}." for n, m in lacking[0].items()]
    if problems:
        files = [f"The trial runs' files are in {root}"] if good[0].folder else []
        raise SobolrepError("\n".join(["The model runs, but an output fails.", *problems, *files]))
    for run_result, missing in zip(good, lacking, strict=True):
        for name, why in missing.items():
            listener.warn(f"{name} is missing in run {run_result.row.run}: {with_stop(why.detail)}")
    if warning := unchanging_outputs(good):
        listener.warn(warning)
    for note in (*tabulation.computed.notes(), *uneven_outputs(good)):
        listener.warn(note)
    outputs, start = {}, 0
    for name, layout in tabulation.layouts.items():
        span, output = slice(start, start := start + len(layout.columns)), layout.output
        by_run = {result.row.run: row[span] for result, row in zip(good[1:], rows[1:], strict=True)}
        by_run = {run: cells for run, cells in by_run.items() if not math.isnan(cells[0])}
        scored = output.compare and f"the {output.score or 'rmse'} of {output.compare}"
        source = found.get(name) or output.formula or scored or ""
        outputs[name] = TriedOutput(layout.columns, rows[0][span], by_run, source)
    return outputs
