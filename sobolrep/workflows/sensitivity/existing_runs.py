"""Estimate from runs that were designed by another tool, or by none."""

from dataclasses import replace
from typing import Any

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs import structure
from sobolrep.designs.blocks import Design, Role
from sobolrep.designs.hybrid_layout import has_all_pairs
from sobolrep.designs.layouts import Layout, ranks_of, unpaired_design
from sobolrep.designs.plan import Plan
from sobolrep.designs.recognition import recognise
from sobolrep.diagnostics.conformity import copula_correlation, correlated_pairs, straying_inputs
from sobolrep.errors import InputError, listing
from sobolrep.estimators.options import Options
from sobolrep.factors.space import Space, space_of
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import DesignOptions, Spec
from sobolrep.study.collecting import FEWEST_REPEATED
from sobolrep.study.existing_runs import Columns
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.existing_inputs import as_in_spec, laws_as_seen, varying
from sobolrep.workflows.sensitivity.other_laws import with_kinds_of, with_their_ties
from sobolrep.workflows.sensitivity.samples import OtherLaws
from sobolrep.workflows.setup import Setup

_WAYS_OUT = (
    "Analyse them with the tool that made them; or give only rows that were drawn independently; "
    "or start from `sobolrep design`."
)
_FITTING = ("auto", "corrected")


def estimate_existing_runs(
    x: Columns, y: Columns, experiment: Experiment | None, options: Options, listener: Listener
) -> Analysis:
    if options.estimator == "walsh" or (options.estimator == "corrected" and not experiment):
        need = "a study made by `sobolrep design`" if experiment else "the inputs' laws (--spec)"
        raise InputError(f"The {options.estimator} estimator needs {need}. Use auto.")
    x = as_in_spec(x, experiment.spec, listener) if experiment else varying(x, listener)
    layout, results = _arranged(x, y, listener)
    values = x.values[results.as_given[: len(layout.design)] - 1]
    listener.note(f"Found {layout.title}.")
    if layout.is_grid:
        _check_grid(values, results, y.source)
    if experiment and not layout.is_grid:
        return _under_laws(layout, values, results, experiment, options, listener)
    spec = laws_as_seen(
        replace(x, values=values), layout.groups, experiment.spec if experiment else None
    )
    for assumption in _assumptions(layout, values, x.names, options):
        listener.warn(assumption)
    options = replace(options, estimator=_plain_estimator(layout, options))
    return analyze_results(_setup(spec, layout.design, layout), results, options, listener)


def _arranged(x: Columns, y: Columns, listener: Listener) -> tuple[Layout, ResultTable]:
    """The layout of the different rows, and the results in its order with any repeats last."""
    _, firsts, kind, counts = np.unique(x.values, True, True, True, axis=0)
    first_of, rows = firsts[kind.ravel()], np.arange(len(x.values))
    cells = np.log(ranks_of(x.values).max(axis=0) + 1).sum()
    # Discrete inputs repeat rows by chance, and those rows must keep their weight.
    by_design = cells > np.log(10 * len(rows)) and (counts > 1).sum() >= FEWEST_REPEATED
    all_repeat = cells > np.log(10 * len(counts)) and counts.min() > 1
    layout = None if all_repeat else recognise(x.values)
    differ = (np.nan_to_num(y.values) != np.nan_to_num(y.values[first_of])).any()
    kept = rows
    if layout is None or (
        by_design and differ and not (isinstance(layout, Layout) and layout.design.has_pairs)
    ):
        kept = np.sort(firsts)
        layout = recognise(x.values[kept])
        listener.note(f"Rows with the same inputs are taken as replicates of {len(kept):,} rows.")
    if isinstance(layout, str):
        raise InputError(
            f"{x.source}: its rows {layout}. They are not independent, and no estimator here "
            f"allows for that. {_WAYS_OUT}"
        )
    order, run_of = kept[layout.order], np.zeros(len(rows), dtype=int)
    run_of[order] = np.arange(1, len(order) + 1)
    again = rows[run_of == 0]
    order = np.append(order, again)
    return layout, ResultTable(
        y.names,
        y.values[order],
        np.ones(len(rows), dtype=bool),
        from_files=True,
        repeated=run_of[first_of[again]],
        given_rows=order + 1,
    )


def _under_laws(
    layout: Layout,
    values: Floats,
    results: ResultTable,
    experiment: Experiment,
    options: Options,
    listener: Listener,
) -> Analysis:
    spec, space, design = experiment.spec, space_of(experiment), layout.design
    if options.estimator in _FITTING:
        options = with_kinds_of(spec, options)
    changed = with_their_ties(straying_inputs(values, design.base_row, space), space)
    if changed:
        listener.warn(
            "The runs do not follow the spec's laws or correlations of "
            f"{listing([space.inputs[column] for column in changed])}. "
            "The indices are for the spec's laws, by a fit to these runs."
        )
        seen = laws_as_seen(Columns("", space.inputs, values), [], spec)
        setup = _setup(seen, unpaired_design(values, base_row=design.base_row), layout)
        return analyze_results(setup, results, options, listener, OtherLaws(spec, space, changed))
    factors = [
        np.flatnonzero(space.factor_of_input == f).tolist() for f in range(len(space.factors))
    ]
    if factors != layout.groups or not layout.design.has_pairs:
        design = unpaired_design(values, len(factors), design.base_row)
        layout = layout._replace(design=design)
    if options.estimator not in _FITTING:
        options = replace(options, estimator=_plain_estimator(layout, options))
    return analyze_results(_setup(spec, design, layout), results, options, listener)


def _setup(spec: Spec, design: Design, layout: Layout) -> Setup:
    """Only the spec's inputs and outputs apply: the rows are given."""
    fixed: dict[str, Any] = {"total": False, "stop": None, "design": DesignOptions(seed=0)}
    fixed |= {"order": 1 + has_all_pairs(design), "calibrate": None}
    fixed["model"] = spec.model and spec.model.model_copy(
        update={"replicates": None, "stochastic": spec.is_stochastic}
    )
    space = Space(spec := spec.model_copy(update=fixed))
    return Setup(spec, space, Plan(spec, space), design, layout.title)


def _plain_estimator(layout: Layout, options: Options) -> str:
    design, name = layout.design, options.estimator
    if name == "given-data" and any(block.strength == 2 for block in design.blocks):
        raise InputError("Arrays have too few values of each input to bin. Use --estimator auto.")
    if not layout.design.has_pairs and name not in ("auto", "given-data"):
        raise InputError(
            f"These rows have no pairs for the estimator {name}. Use --estimator auto."
        )
    if name != "auto":
        return name
    # On Saltelli's design, his own formula is better for small indices, and is what users know.
    is_saltelli = (
        design.subsets(Role.B) and design.subsets(Role.AB) and not design.blocks[0].strength
    )
    return "saltelli" if is_saltelli else "pick-freeze" if layout.design.has_pairs else "given-data"


def _assumptions(layout: Layout, values: Floats, names: list[str], options: Options) -> list[str]:
    if layout.is_grid:
        return [
            "On a full grid, the indices and their intervals are for inputs that take only its "
            "levels, equally often. They say nothing of the values between them."
        ]
    assumptions = [
        "No laws were stated, so the inputs are assumed to be independent and to follow those "
        "that the rows show. --spec would add a fit, for narrower intervals, totals and pairs."
    ]
    if not layout.design.has_pairs or options.estimator == "given-data":
        assumptions[0] += " The given-data method (binning) understates sharp effects."
    pairs = correlated_pairs(values, layout.design.base_row)
    apart = [(i, k) for i, k in pairs if not any({i, k} <= {*g} for g in layout.groups)]
    if apart:
        effect = (
            "make these indices wrong"
            if layout.design.has_pairs
            else "share credit for their effects"
        )
        sizes = [f"{copula_correlation(values[:, [i, k]]):.2f}" for i, k in apart]
        told = [f"{names[i]} with {names[k]} ({r})" for (i, k), r in zip(apart, sizes, strict=True)]
        (i, k), r = apart[0], sizes[0]
        assumptions.append(
            f"Correlated inputs {effect}: {listing(told)}. State that in a spec, as in `groups: "
            f"{{tied: {{inputs: [{names[i]}, {names[k]}], correlation: [[1, {r}], [{r}, 1]]}}}}`."
        )
    return assumptions


def _check_grid(values: Floats, results: ResultTable, source: str) -> None:
    cells = structure.grid_cells(ranks_of(values))
    assert cells is not None
    done = np.bincount(cells[results.runs - 1], results.done)
    if lost := results.as_given[done[cells[results.runs - 1]] == 0].tolist():
        raise InputError(
            f"{source}: a grid needs a result at every point, and these runs have none: "
            f"{listing(lost)}. Run them again, or remove all runs at a level that fails."
        )
