"""What a spec means and what it will cost, and one run to see that the model works."""

import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import SobolrepError
from sobolrep.factors.pieces import Independent
from sobolrep.factors.quadrature import unit_quadrature
from sobolrep.factors.space import Space
from sobolrep.simulator.advice import describe_failure, doubts
from sobolrep.simulator.function import FunctionExecutor, formula_function
from sobolrep.simulator.local import LocalExecutor
from sobolrep.simulator.outcome import Executor, Outcome, Row
from sobolrep.simulator.program import Program
from sobolrep.simulator.recipe import Recipe
from sobolrep.workflows.listener import Listener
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
    for placed in space.pieces:
        piece, rng = placed.piece, np.random.default_rng(0)
        if alone := type(piece) is Independent:
            nodes, weights = unit_quadrature(1024)
            sample = piece.values(nodes[:, None], rng)
        else:
            sample = piece.reference(8192, rng)
            weights = np.full(len(sample), 1 / len(sample))
        for marginal, column, values in zip(piece.marginals, placed.columns, sample.T, strict=True):
            categories = marginal.law.values or ()
            summaries[column] = InputSummary(
                name=marginal.name,
                law=marginal.law.distribution + ("" if alone else f"; {piece.description}"),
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


def try_nominal_run(setup: Setup, folder: Path, listener: Listener) -> Outcome:
    """Raises if it fails, and then keeps its folder."""
    spec, space = setup.spec, setup.space
    row = Row(1, dict(zip(space.inputs, next(space.spell(space.nominal()[None])), strict=True)))
    recipe, root = (
        Recipe.of(spec, folder, setup.rows()),
        Path(tempfile.mkdtemp(prefix="sobolrep-check-")),
    )
    executor: Executor = LocalExecutor(Program(recipe, root), 1)
    if not recipe.commands:
        executor = FunctionExecutor(formula_function(spec), space, list(spec.outputs))
    outcomes: list[Outcome] = []

    def record(finished: list[Outcome]) -> None:
        outcomes.extend(finished)
        if finished[0].folder and not finished[0].failure:
            for doubt in doubts(finished[0], root, recipe):
                listener.warn(doubt)

    try:
        executor.run(iter([[row]]), record)
    finally:
        executor.close()
        if not any(outcome.failure and outcome.folder for outcome in outcomes):
            shutil.rmtree(root, ignore_errors=True)
    if outcomes[0].failure:
        raise SobolrepError(
            "The trial run at nominal values failed.\n"
            f"{describe_failure(outcomes[0], root, recipe)}"
        )
    return outcomes[0]
