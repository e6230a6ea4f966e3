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
from sobolrep.diagnostics.conformity import copula_correlation, correlated_pairs, straying_inputs
from sobolrep.errors import InputError, Message, listing
from sobolrep.estimators.between_levels import coarse_inputs
from sobolrep.estimators.options import Options
from sobolrep.existing.columns import Columns
from sobolrep.existing.runs import ExistingRuns
from sobolrep.factors.space import Space, space_of
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import DesignOptions, Spec
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.existing_inputs import as_in_spec, laws_as_seen, varying
from sobolrep.workflows.sensitivity.existing_layout import arranged
from sobolrep.workflows.sensitivity.other_laws import with_kinds_of, with_their_ties
from sobolrep.workflows.sensitivity.samples import OtherLaws
from sobolrep.workflows.setup import Setup

_FITTING = ("auto", "corrected")
_THE_SAME = 0.995  # correlation, from which one column only repeats another


def estimate_existing_runs(
    runs: ExistingRuns, experiment: Experiment | None, options: Options, listener: Listener
) -> Analysis:
    if options.estimator == "walsh" or (options.estimator == "corrected" and not experiment):
        raise InputError(_cannot_serve(options.estimator))
    for warning in runs.warnings:
        listener.warn(warning)
    x, y = runs.inputs, runs.outputs
    x = as_in_spec(x, experiment.spec, listener) if experiment else varying(x, listener)
    can_fit = experiment is not None and options.estimator in _FITTING
    layout, results = arranged(x, y, listener, can_fit=can_fit)
    values = x.values[results.as_given[: len(layout.design)] - 1]
    listener.note(f"Found {layout.title}.")
    listener.note(f"Inputs: {listing(x.names, 12)}. Outputs: {listing(list(results.outputs))}.")
    for note in runs.notes:
        listener.note(note)
    if experiment and not layout.is_grid:
        return _under_laws(layout, values, results, experiment, options, listener)
    if experiment and can_fit and not _has_only_these_levels(space_of(experiment), values):
        try:
            return _under_laws(layout, values, results, experiment, options, listener)
        except InputError as error:
            message = Message.of(error).with_advice(
                "For inputs that take only the grid's levels, pass --estimator given-data.",
                in_python="For inputs that take only the grid's levels, "
                "pass `estimator='given-data'`.",
            )
            raise InputError(message) from None
    if layout.is_grid:
        _check_grid(values, results, y.source)
    spec = laws_as_seen(
        replace(x, values=values), layout.groups, experiment.spec if experiment else None
    )
    for assumption in _assumptions(layout, values, x.names, options):
        listener.warn(assumption)
    options = replace(options, estimator=_plain_estimator(layout, options))
    return analyze_results(_setup(spec, layout.design, layout), results, options, listener)


def _cannot_serve(estimator: str) -> Message:
    if estimator == "walsh":
        return Message(
            "The walsh estimator needs a study that was designed for it.",
            "Make one with `sobolrep design`, or use --estimator auto.",
            in_python="Make one with `sobolrep.analyze`, or pass `estimator='auto'`.",
        )
    return Message(
        f"The {estimator} estimator needs the inputs' distributions.",
        "Give them with --spec, or use --estimator auto.",
        in_python="Give them as `spec`, or pass `estimator='auto'`.",
    )


def _has_only_these_levels(space: Space, values: Floats) -> bool:
    """Whether a full grid is all that the laws can give, each point with the same chance."""
    if len(space.joints) < len(space.inputs):
        return False
    for marginal, column in zip(space.marginals, values.T, strict=True):
        levels = np.unique(column)
        if not marginal.discrete:
            return False
        if not np.allclose(marginal.distribution.pmf(levels), 1 / len(levels)):
            return False
    return True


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
    straying = straying_inputs(values, design.base_row, space)
    if layout.needs_fit or layout.is_grid:
        straying = set(range(len(space.inputs)))
    levels = coarse_inputs(values, space) if straying or not design.has_pairs else {}
    changed = with_their_ties(straying | levels.keys(), space)
    if changed:
        listener.warn(
            "The runs do not follow the spec's distributions or correlations of "
            f"{listing([space.inputs[column] for column in changed])}. "
            "The indices are for the spec's distributions, by a fit to these runs."
        )
        seen = laws_as_seen(Columns("", space.inputs, values), [], spec)
        setup = _setup(seen, unpaired_design(values, base_row=design.base_row), layout)
        laws = OtherLaws(spec, space, changed, levels=levels)
        return analyze_results(setup, results, options, listener, laws)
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
        raise _use_auto("Arrays have too few values of each input to bin.")
    if not layout.design.has_pairs and name not in ("auto", "given-data"):
        raise _use_auto(f"These rows have no pairs for the estimator {name}.")
    if name != "auto":
        return name
    # On Saltelli's design, his own formula is better for small indices, and is what users know.
    is_saltelli = (
        design.subsets(Role.B) and design.subsets(Role.AB) and not design.blocks[0].strength
    )
    return "saltelli" if is_saltelli else "pick-freeze" if layout.design.has_pairs else "given-data"


def _use_auto(fact: str) -> InputError:
    return InputError(Message(fact, "Use --estimator auto.", in_python="Pass `estimator='auto'`."))


def _assumptions(layout: Layout, values: Floats, names: list[str], options: Options) -> list[str]:
    if layout.is_grid:
        return [
            "On a full grid, the indices and their intervals are for inputs that take only its "
            "levels, equally often. They say nothing of the values between them."
        ]
    assumed = (
        "No distributions were stated, so the inputs are assumed to be independent and to follow "
        "those that the rows show."
    )
    if not layout.design.has_pairs or options.estimator == "given-data":
        assumed += " The given-data method (binning) understates sharp effects."
    gain = "would add a fit, for narrower intervals, totals and pairs."
    assumptions: list[str] = [Message(assumed, f"--spec {gain}", in_python=f"A `spec` {gain}")]
    pairs = correlated_pairs(values, layout.design.base_row)
    apart = [(i, k) for i, k in pairs if not any({i, k} <= {*g} for g in layout.groups)]
    sizes = {(i, k): copula_correlation(values[:, [i, k]]) for i, k in apart}
    if sizes:
        assumptions.append(_about_correlations(sizes, names, has_pairs=layout.design.has_pairs))
    return assumptions


def _about_correlations(
    sizes: dict[tuple[int, int], float], names: list[str], *, has_pairs: bool
) -> Message:
    effect = "make these indices wrong" if has_pairs else "share credit for their effects"
    told = [f"{names[i]} with {names[k]} ({r:.2f})" for (i, k), r in sizes.items()]
    (i, k), r = max(sizes.items(), key=lambda item: abs(item[1]))
    fact = f"Correlated inputs {effect}: {listing(told)}."
    if abs(r) >= _THE_SAME:
        repeats = f"{names[k]} all but repeats {names[i]}"
        return Message(
            fact,
            f"{repeats}, so pass --ignore '{names[k]}'.",
            in_python=f"{repeats}, so pass `ignore={names[k]!r}`.",
        )
    matrix = f"[[1, {r:.2f}], [{r:.2f}, 1]]"
    group = f"{{inputs: [{names[i]}, {names[k]}], correlation: {matrix}}}"
    return Message(fact, f"State that in a spec, as in `groups: {{tied: {group}}}`.")


def _check_grid(values: Floats, results: ResultTable, source: str) -> None:
    cells = structure.grid_cells(ranks_of(values))
    assert cells is not None
    done = np.bincount(cells[results.runs - 1], results.done)
    if lost := results.as_given[done[cells[results.runs - 1]] == 0].tolist():
        raise InputError(
            f"{source}: a grid needs a result at every point, and these runs have none: "
            f"{listing(lost)}. Run them again, or remove all runs at a level that fails."
        )
