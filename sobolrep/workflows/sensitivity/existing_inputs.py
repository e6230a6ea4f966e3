"""The inputs of runs that were made elsewhere: as a spec names them, or as their rows show them."""

from dataclasses import replace
from typing import Any

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import InputError, listing, suggest
from sobolrep.existing.columns import Columns
from sobolrep.existing.runs import check_inputs
from sobolrep.files.numbers import parse_number
from sobolrep.files.tables import header_key
from sobolrep.spec.schema import Group, Law, Spec
from sobolrep.workflows.listener import Listener

_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_QUANTILES = 512  # that stand for a longer column


def varying(x: Columns, listener: Listener) -> Columns:
    check_inputs(x)
    names = [name for name, column in zip(x.names, x.values.T, strict=True) if np.ptp(column)]
    if not names:
        raise InputError(f"{x.source}: no column varies. Is it the right file?")
    if constant := [name for name in x.names if name not in names]:
        listener.warn(f"These columns never change and are left out: {listing(constant)}.")
    return x.only(names)


def as_in_spec(x: Columns, spec: Spec, listener: Listener) -> Columns:
    """In the spec's order, and with its names and codes of categories."""
    found = list(map(x.find, spec.inputs)) if x.are_named else []
    if not any(found):
        if len(x.names) != len(spec.inputs):
            raise InputError(
                f"{x.source} has {len(x.names)} columns of inputs, and the spec {len(spec.inputs)} "
                "inputs. Head the columns with the spec's names."
            )
        if x.are_named:
            listener.warn(
                f"The columns {listing(x.names, 4)} are taken as the spec's inputs in turn."
            )
        found = list(x.names)
    for name, column in zip(spec.inputs, found, strict=True):
        if column is None:
            raise InputError(f"{x.source} has no column '{name}'; {suggest(name, x.names)}")
    others = [n for n, v in zip(x.names, x.values.T, strict=True) if n not in found and np.ptp(v)]
    if others := [name for name in others if name not in spec.derived]:
        listener.warn(
            "These columns are not in the spec, so any effect of theirs counts as noise: "
            f"{listing(others)}."
        )
    x = x.only(list(map(str, found)))
    check_inputs(x)
    columns = zip(spec.inputs.items(), x.names, x.values.T, strict=True)
    values = [_coded(name, law, v, x.words.get(own), x.source) for (name, law), own, v in columns]
    words = {
        name: list(map(str, law.categories)) for name, law in spec.inputs.items() if law.categories
    }
    return replace(x, names=list(spec.inputs), values=np.column_stack(values), words=words)


def _coded(name: str, law: Law, values: Floats, words: list[str] | None, source: str) -> Floats:
    if not np.ptp(values):
        raise InputError(
            f"{source}: {name} never changes, so the runs say nothing of its distribution."
        )
    if law.categories is None:
        if words:
            raise InputError(
                f"{source}: {name} contains words. Give it a categorical distribution."
            )
        return values
    distinct, position = np.unique(values, return_inverse=True)
    codes: dict[object, int] = {}
    for code, category in enumerate(map(str, law.categories)):
        codes |= {header_key(category): code, parse_number(category): code}
        if category.lower() in _TRUTH_VALUES:  # a DataFrame's column of them is read as numbers
            codes.setdefault(_TRUTH_VALUES[category.lower()], code)
    seen = [header_key(words[int(value)]) if words else value for value in distinct.tolist()]
    if unknown := [word for word in seen if word not in codes]:
        raise InputError(
            f"{source}: {name} is '{unknown[0]}' in some run. Add that to its `values`."
        )
    return np.array([codes[word] for word in seen], dtype=float)[position]


def laws_as_seen(x: Columns, groups: list[list[int]], spec: Spec | None) -> Spec:
    """Independent laws that the columns follow, with all else that a `spec` says of them."""
    base, inputs = spec or Spec(), {}
    for name, column in zip(x.names, x.values.T, strict=True):
        stated = base.inputs.get(name)
        law: dict[str, Any] = stated.model_dump(include={"label", "unit"}) if stated else {}
        if words := (stated and stated.categories) or x.words.get(name):
            weights = np.bincount(column.astype(int), minlength=len(words)) + 1e-9
            law |= {"distribution": "categorical", "values": words, "weights": weights.tolist()}
        else:
            ordered = np.sort(column)[
                np.linspace(0, len(column) - 1, min(len(column), _QUANTILES)).astype(int)
            ]
            law |= {"distribution": "empirical", "values": ordered.tolist()}
        inputs[name] = Law.model_validate(law)
    members = [tuple(x.names[column] for column in group) for group in groups if len(group) > 1]
    named = {"+".join(names): Group(inputs=names) for names in members}
    return base.model_copy(update={"inputs": inputs, "groups": named, "constraints": ()})
