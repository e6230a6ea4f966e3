"""What a spec means and what it will cost, and one run to see that the model works."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import SobolrepError
from sobolrep.factors.joint_laws import Independent
from sobolrep.factors.quadrature import unit_quadrature
from sobolrep.factors.space import Space
from sobolrep.simulator.advice import describe_failure, doubts
from sobolrep.simulator.function import FunctionExecutor, formula_function
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.processes import Interrupted
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Executor, Row, RunResult
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import reading_warnings
from sobolrep.workflows.setup import Setup

QUANTILES = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class InputSummary:
    name: str
    law: str
    factor: str
    nominal: str
    mean: float
    quantiles: Floats
    shares: dict[str, float]  # of a categorical input


def summarise_inputs(space: Space) -> list[InputSummary]:
    """The laws as they are sampled, so with truncation and constraints."""
    nominal, summaries = next(space.spell(space.nominal()[None])), {}
    for placed in space.joints:
        joint, rng = placed.joint, np.random.default_rng(0)
        if alone := type(joint) is Independent:
            nodes, weights = unit_quadrature(1024)
            sample = joint.values(nodes[:, None], rng)
        else:
            sample = joint.reference(8192, rng)
            weights = np.full(len(sample), 1 / len(sample))
        for marginal, column, values in zip(joint.marginals, placed.columns, sample.T, strict=True):
            categories = marginal.law.values or ()
            summaries[column] = InputSummary(
                name=marginal.name,
                law=marginal.law.distribution + ("" if alone else f"; {joint.description}"),
                factor=space.factors[placed.factor],
                nominal=nominal[column],
                mean=float(weights @ values),
                quantiles=marginal.quantile(np.array(QUANTILES))
                if alone
                else np.quantile(values, QUANTILES),
                shares={
                    str(c): float(weights @ (values == code)) for code, c in enumerate(categories)
                },
            )
    return [summaries[column] for column in sorted(summaries)]


def try_runs(setup: Setup, folder: Path, listener: Listener) -> list[RunResult]:
    """One at nominal values, which must succeed; then two of the design's own rows.

    Nominal values are often round numbers, which hide what a program does to longer ones.
    """
    spec, space = setup.spec, setup.space
    nominal = dict(zip(space.inputs, next(space.spell(space.nominal()[None])), strict=True))
    first, *others = setup.rows()
    longest = max(others, key=lambda row: max(map(len, row.values.values())))
    recipe = Recipe.of(spec, folder, setup.rows())
    root = Path(tempfile.mkdtemp(prefix="sobolrep-check-"))
    executor: Executor = LocalExecutor(Program(recipe, root), 1)
    if not recipe.commands:
        executor = FunctionExecutor(formula_function(spec), space, list(spec.outputs))
    run_results: list[RunResult] = []
    warnings = dict.fromkeys(reading_warnings(spec))

    def record(finished: list[RunResult]) -> None:
        if finished[0].folder and not (run_results or finished[0].failure):
            warnings.update(dict.fromkeys(doubts(finished[0], root, recipe)))
        run_results.extend(finished)

    try:
        executor.run(iter([[Row(1, nominal)]]), record)
        if not run_results[0].failure:
            executor.run(iter([[first], [longest]]), record)
    except Interrupted:
        raise SobolrepError("A signal reached the trial run. Try again.") from None
    finally:
        executor.close()
        if not any(run_result.failure and run_result.folder for run_result in run_results):
            shutil.rmtree(root, ignore_errors=True)
    for warning in warnings:
        listener.warn(warning)
    failures = [
        describe_failure(run_result, root, recipe)
        for run_result in run_results
        if run_result.failure
    ]
    if run_results[0].failure:
        raise SobolrepError(f"The trial run at nominal values failed.\n{failures[0]}")
    if len(failures) == 2:
        raise SobolrepError(
            f"Nominal values work, but two rows of the design failed.\n{failures[0]}"
        )
    for failure in failures:
        listener.warn(f"One of two rows of the design failed.\n{failure}")
    return run_results
