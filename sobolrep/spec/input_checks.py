"""Mistakes in a spec's inputs, groups and constraints."""

from collections.abc import Collection, Iterator

import numpy as np

from sobolrep.errors import InputError, suggest
from sobolrep.spec.constraints import parse_constraint
from sobolrep.spec.laws import is_discrete, law_problems
from sobolrep.spec.schema import Group, Spec
from sobolrep.spec.source import KeyPath, Problem

_RESERVED = ("run", "spec_dir", "(all)")


def input_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    """`declared` also names the inputs whose laws could not be read."""
    if not declared:
        example = "x: {distribution: uniform, low: 0, high: 1}"
        yield Problem(("inputs",), f"no inputs are given; add some, like `{example}`")
    checked: dict[str, list[Problem]] = {}  # large specs repeat a few laws
    for name, law in spec.inputs.items():
        if repr(law) not in checked:
            checked[repr(law)] = law_problems(law)
        yield from (Problem(("inputs", name, *p.path), p.message) for p in checked[repr(law)])
    yield from _name_problems(spec, declared)
    yield from _group_problems(spec, declared)
    yield from _constraint_problems(spec, declared)


def _name_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    sections = {
        "inputs": declared,
        "constants": spec.constants,
        "derived": spec.derived,
        "groups": spec.groups,
        "outputs": spec.outputs,
    }
    for section, names in sections.items():
        for name in names:
            if name.lower() in _RESERVED:
                yield Problem((section, name), "this name is reserved; choose another")
            elif (
                not name or name != name.strip() or not name.isprintable() or set(name) & set(":{}")
            ):
                yield Problem(
                    (section, name),
                    "a name cannot contain ':', braces, padding or unprintable characters; rename "
                    "it",
                )
            elif section != "inputs" and name in declared:
                fix = "choose another"
                if section == "constants":
                    fix += ", or to keep that input constant, remove it from `inputs`"
                yield Problem((section, name), f"an input has this name already; {fix}")
            elif section == "derived" and (name in spec.constants or name in spec.outputs):
                yield Problem((section, name), "this name is taken already; choose another")


def _group_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    owner: dict[str, str] = {}
    for name, group in spec.groups.items():
        path = ("groups", name)
        if not group.inputs:
            yield Problem(path, "is empty; list its inputs")
        for member in group.inputs:
            if member not in declared:
                yield Problem(path, f"'{member}' is not an input; {suggest(member, declared)}")
            elif member in owner:
                yield Problem(
                    path, f"'{member}' is in group '{owner[member]}' already; list it once"
                )
            owner[member] = name
        if group.correlation is not None:
            yield from _correlation_problems(group, (*path, "correlation"))


def _correlation_problems(group: Group, path: KeyPath) -> Iterator[Problem]:
    size, rows = len(group.inputs), group.correlation or ()
    if len(rows) != size or any(len(row) != size for row in rows):
        yield Problem(path, f"needs {size} rows of {size} numbers, one for each input")
        return
    matrix = np.array(rows).reshape(size, size)
    if not (np.allclose(matrix, matrix.T) and np.allclose(matrix.diagonal(), 1)):
        yield Problem(path, "must be symmetric, with 1 on the diagonal")
    elif size and np.linalg.eigvalsh(matrix)[0] < 1e-10:
        yield Problem(path, "is not positive definite; move the correlations closer to 0")


def _constraint_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    correlated = {name for g in spec.groups.values() if g.correlation for name in g.inputs}
    for position, text in enumerate(spec.constraints):
        path = ("constraints", position)
        try:
            relations = parse_constraint(text, declared)
        except InputError as error:
            yield Problem(path, str(error))
            continue
        for relation in relations:
            laws = {
                name: spec.inputs[name] for name in relation.coefficients if name in spec.inputs
            }
            for name, law in laws.items():
                if law.distribution == "categorical":
                    yield Problem(path, f"'{name}' is categorical; constrain only numeric inputs")
                elif law.distribution == "empirical" and relation.relation == "=":
                    yield Problem(path, f"'{name}' takes only its data; use an inequality")
                elif name in correlated and is_discrete(law) and relation.relation == "=":
                    yield Problem(path, f"'{name}' is discrete and correlated; use an inequality")
            if relation.relation == "=" and len(relation.coefficients) == 1:
                yield Problem(path, "fixes an input; move that input to `constants`")
