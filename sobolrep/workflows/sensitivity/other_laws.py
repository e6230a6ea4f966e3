"""A study's indices under other laws, groups or constraints, from the runs that it has."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sobolrep.errors import InputError, SobolrepError, listing
from sobolrep.estimators.options import Options
from sobolrep.factors.space import Space, space_of
from sobolrep.kinds import Kind
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import Spec
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Collector, Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.samples import OtherLaws
from sobolrep.workflows.setup import Setup

_ORIGINAL = {"estimate": "original", "low": "original_low", "high": "original_high"}


def analyze_under(
    experiment: Experiment, setup: Setup, results: ResultTable, options: Options, listener: Listener
) -> Analysis:
    """With the indices under the study's own laws in three more columns, where it has them."""
    laws = other_laws(experiment, setup)
    names = [setup.space.inputs[column] for column in laws.changed]
    listener.note(
        f"Other laws than the study's for {listing(names)}."
        if names
        else "The laws are the study's."
    )
    options = with_kinds_of(laws.spec, with_kinds_of(setup.spec, options))
    analysis = analyze_results(setup, results, options, listener, laws)
    try:
        own = analyze_results(setup, results, options, Collector(listener)).table
    except SobolrepError as error:
        listener.note(f"The study's own laws give no indices. {str(error).partition('. ')[0]}.")
        own = analysis.table.assign(**dict.fromkeys(_ORIGINAL, np.nan))
    keys = ["output", "kind", "factor"]
    beside = own[[*keys, *_ORIGINAL]].rename(columns=_ORIGINAL)
    return replace(analysis, table=pd.merge(analysis.table, beside, "left", keys))


def with_kinds_of(spec: Spec, options: Options) -> Options:
    """What `order` and `total` ask for, to be had from the fit."""
    kinds = [*[Kind.CLOSED, Kind.INTERACTION] * (spec.order == 2), *[Kind.TOTAL] * bool(spec.total)]
    return replace(options, kinds=tuple(dict.fromkeys([*options.kinds, *kinds])))


def other_laws(experiment: Experiment, setup: Setup) -> OtherLaws:
    given, own = experiment.spec, setup.spec
    if differing := sorted(given.inputs.keys() ^ own.inputs.keys()):
        raise InputError(
            f"{experiment.source.name} and the study differ in their inputs: {listing(differing)}. "
            "Give each of the study's inputs a law; to hold one still, give it a narrow one."
        )
    if moved := [name for name, v in given.constants.items() if own.constants.get(name, v) != v]:
        raise InputError(
            f"{experiment.source.name} has other values of {listing(moved)} than the runs had. "
            "Only laws, groups and constraints can change without new runs."
        )
    spec = given.model_copy(update={"inputs": {name: given.inputs[name] for name in own.inputs}})
    space = space_of(replace(experiment, spec=spec))
    before, after = _definitions(setup.space), _definitions(space)
    changed = {column for column in before if before[column] != after[column]}
    return OtherLaws(spec, space, with_their_ties(changed, setup.space, space))


def _definitions(space: Space) -> dict[int, object]:
    """For each input, all that decides its law and its ties."""
    definitions: dict[int, object] = {}
    for placed in space.joints:
        factor, laws = space.factor_specs[placed.factor], placed.joint.marginals
        names = {marginal.name for marginal in laws}
        definition = (
            {m.name: (m.law.distribution, m.law.parameters) for m in laws},
            [
                (c.coefficients, c.relation, c.bound)
                for c in factor.constraints
                if names >= {*c.coefficients}
            ],
            [group for group in factor.correlated if names >= set(group.inputs)],
        )
        definitions |= dict.fromkeys(placed.columns, definition)
    return definitions


def with_their_ties(columns: set[int], *spaces: Space) -> list[int]:
    """These inputs, and all that depend on them in any of the spaces."""
    joints = [set(placed.columns) for space in spaces for placed in space.joints]
    while (tied := columns.union(*(joint for joint in joints if joint & columns))) != columns:
        columns = tied
    return sorted(columns)
