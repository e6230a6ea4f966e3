"""A study's indices under other laws, groups or constraints, from the runs that it has."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sobolrep.errors import InputError, Message, SobolrepError, listing, suggest
from sobolrep.estimators.options import Options
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import Space, space_of
from sobolrep.files.numbers import parse_number
from sobolrep.kinds import Kind
from sobolrep.spec.laws import category_of
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import Law, Spec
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
        f"Other distributions than the study's for {listing(names)}."
        if names
        else "The distributions are the study's."
    )
    for warning in _untied(setup, laws.held):
        listener.warn(warning)
    options = with_kinds_of(laws.spec, with_kinds_of(setup.spec, options))
    analysis = analyze_results(setup, results, options, listener, laws)
    try:
        own = analyze_results(setup, results, options, Collector(listener)).table
    except SobolrepError as error:
        listener.note(f"The study's own distributions give no indices. {Message.of(error).fact}")
        own = analysis.table.assign(**dict.fromkeys(_ORIGINAL, np.nan))
    keys = ["output", "kind", "factor"]
    beside = own[[*keys, *_ORIGINAL]].rename(columns=_ORIGINAL)
    table = pd.merge(analysis.table, beside, "left", keys)
    table["direction"] = table.pop("direction")  # released columns keep their places
    return replace(analysis, table=table)


def with_kinds_of(spec: Spec, options: Options) -> Options:
    """What `order` and `total` ask for, to be had from the fit."""
    kinds = [Kind.CLOSED, Kind.INTERACTION] if spec.order == 2 else []
    if spec.total:
        kinds.append(Kind.TOTAL)
    return replace(options, kinds=tuple(dict.fromkeys([*options.kinds, *kinds])))


def other_laws(experiment: Experiment, setup: Setup) -> OtherLaws:
    given, own = experiment.spec, setup.spec
    held = {
        marginal.name: _one_value(marginal, given.constants[marginal.name], experiment.source.name)
        for marginal in setup.space.marginals
        if marginal.name in given.constants
    }
    inputs = given.inputs | held
    if differing := sorted(inputs.keys() ^ own.inputs.keys()):
        raise InputError(
            f"{experiment.source.name} and the study differ in their inputs: {listing(differing)}. "
            "Give each of the study's inputs a distribution, or a value under `constants`."
        )
    if moved := [name for name, v in given.constants.items() if own.constants.get(name, v) != v]:
        raise InputError(
            f"{experiment.source.name} has other values of {listing(moved)} than the runs had. "
            "Only distributions, groups and constraints can change without new runs."
        )
    constants = {name: value for name, value in given.constants.items() if name not in held}
    inputs = {name: inputs[name] for name in own.inputs}
    spec = given.model_copy(update={"inputs": inputs, "constants": constants})
    space = space_of(replace(experiment, spec=spec))
    before, after = _definitions(setup.space), _definitions(space)
    changed = {column for column in before if before[column] != after[column]}
    held_columns = tuple(map(space.inputs.index, held))
    return OtherLaws(spec, space, with_their_ties(changed, setup.space, space), held_columns)


def _one_value(marginal: Marginal, value: object, source: str) -> Law:
    """The law of an input that is held."""
    law, name = marginal.law, marginal.name
    described = law.model_dump(include={"label", "unit"})
    if law.categories is not None:
        if (position := category_of(law, value)) is None:
            fix = suggest(str(value), list(map(str, law.categories)))
            raise InputError(f"{source} sets {name} to '{value}', which no run has; {fix}")
        return Law(distribution="categorical", values=(law.categories[position],), **described)
    number = parse_number(str(value))
    if number is None or not math.isfinite(number):
        raise InputError(f"{source} sets {name} to '{value}'. Give it a number.")
    if marginal.discrete and not marginal.distribution.pmf(number):
        raise InputError(
            f"{source} sets {name} to {value}. Give it a value that its distribution has."
        )
    return Law(distribution="empirical", values=(number,), **described)


def _untied(setup: Setup, held: tuple[int, ...]) -> Iterator[str]:
    for placed in setup.space.joints:
        names = {column: setup.space.inputs[column] for column in placed.columns}
        fixed = [name for column, name in names.items() if column in held]
        free = [name for column, name in names.items() if column not in held]
        if fixed and free:
            yield (
                f"In the study, {listing(fixed)} was tied to {listing(free)}. Making it constant "
                f"does not change the distribution of {listing(free)}: that is taken as this spec "
                "states it."
            )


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
