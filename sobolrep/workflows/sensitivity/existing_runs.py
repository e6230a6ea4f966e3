"""Estimate from runs that were designed by another tool, or by none."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import recognition, structure
from sobolrep.designs.plan import Plan
from sobolrep.errors import InputError, listing
from sobolrep.estimators.options import Options
from sobolrep.factors.space import Space
from sobolrep.spec.schema import Spec
from sobolrep.study.existing_runs import read_runs
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.setup import Setup

_WAYS_OUT = (
    "Analyse them with the tool that made them; "
    "or give only rows that were drawn independently (such as Saltelli's A and B), "
    "one pair of replicated designs or a full grid; or start from `sobolrep design`."
)


def estimate_existing_runs(
    designs: Sequence[Path], outputs: Sequence[Path], options: Options, listener: Listener
) -> Analysis:
    if options.estimator in ("corrected", "walsh"):
        raise InputError(
            f"The {options.estimator} estimator needs a study made by `sobolrep design`. Use auto."
        )
    inputs, values, names, y = read_runs(designs, outputs)
    varies = np.ptp(values, axis=0) > 0
    if not varies.all():
        listener.warn(
            "These columns never change and are left out: "
            f"{listing(np.array(inputs)[~varies].tolist())}."
        )
        inputs, values = np.array(inputs)[varies].tolist(), values[:, varies]
    if not inputs:
        raise InputError(f"{listing(designs)}: no column varies. Is it the right file?")
    ranks = recognition.ranks_of(values)
    order = _pairing(values, ranks)
    # Rows of a pair of order 1 share one input at most, so they can be binned on request.
    binned = options.estimator == "given-data" and order is not None and ranks.max() ** 2 > len(y)
    if order is None or options.estimator == "given-data":
        cells = structure.grid_cells(ranks)
        if cells is None and not binned and (reason := structure.structure_of(values)):
            fix = _WAYS_OUT if order is None else "Use --estimator auto."
            raise InputError(
                f"{listing(designs)}: its rows {reason}. "
                f"They are not independent, so binning would give wrong indices. {fix}"
            )
        if options.estimator not in ("auto", "given-data"):
            raise InputError(
                "These rows are not two replicated designs, so they have no pairs. "
                "Use --estimator auto."
            )
        if cells is None:
            listener.warn(
                "These runs are taken as no special design, "
                "so first-order indices come from a given-data method (binning). "
                "It assumes independent inputs, and understates sharp effects."
            )
            _warn_if_correlated(inputs, values, listener)
        else:
            _check_grid(cells, y, outputs)
            listener.warn(
                "These runs are a full grid. "
                "The indices and their intervals are for inputs that take only its levels, "
                "equally often, and say nothing of the values between them."
            )
        groups, design, estimator = [], recognition.unpaired_design(values), "given-data"
    else:
        ranks, y = ranks[order], y[order]
        groups = recognition.moving_together(ranks)
        design = recognition.paired_design(
            ranks[:, [group[0] for group in groups]], np.random.default_rng(0)
        )
        estimator = "pick-freeze" if options.estimator == "auto" else options.estimator
        listener.note(
            f"Found two designs of {len(y) // 2:,} rows, "
            f"replicated at order {design.blocks[0].strength}."
        )
    # The laws are unknown, and neither estimator uses them.
    spec = Spec.model_validate(
        {
            "inputs": {name: {"distribution": "uniform", "low": 0, "high": 1} for name in inputs},
            "groups": {
                "+".join(members): members
                for g in groups
                if len(members := [inputs[i] for i in g]) > 1
            },
            "order": max(design.blocks[0].strength, 1),
            "design": {"seed": 0},
        }
    )
    space = Space(spec)
    setup = Setup(spec, space, Plan(spec, space), design)
    results = ResultTable(names, y, np.ones(len(y), dtype=bool), from_files=True)
    return analyze_results(setup, results, replace(options, estimator=estimator), listener)


def _pairing(values: Floats, ranks: Ints) -> Ints | None:
    """The rows with A and B in turn, if they are one pair of replicates and no more than that."""
    order = recognition.replicated_order(ranks)
    if order is None:
        return None
    factors = [group[0] for group in recognition.moving_together(ranks)]
    if recognition.are_arrays(ranks[order][:, factors]):
        return order
    halves = (structure.structure_of(values[order[start::2]]) for start in (0, 1))
    if structure.grid_cells(ranks) is not None or structure.shared_rows(ranks) or any(halves):
        return None
    return order


def _check_grid(cells: Ints, y: Floats, outputs: Sequence[Path]) -> None:
    done = np.bincount(cells, np.isfinite(y).all(axis=1))
    if lost := (np.flatnonzero(done[cells] == 0) + 1).tolist():
        raise InputError(
            f"{listing(outputs)}: a grid needs a result at every point, and these runs have none: "
            f"{listing(lost)}. Run them again, or remove all runs at a level that fails."
        )


def _warn_if_correlated(inputs: list[str], values: Floats, listener: Listener) -> None:
    correlation = np.triu(np.atleast_2d(np.corrcoef(values, rowvar=False)), 1)
    beyond_chance = np.argwhere(np.abs(correlation) > max(0.2, 5 / np.sqrt(len(values))))
    if pairs := [f"{inputs[i]} with {inputs[k]}" for i, k in beyond_chance]:
        listener.warn(f"Correlated inputs share credit for their effects: {listing(pairs)}.")
