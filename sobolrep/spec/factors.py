"""Which inputs are tied into one factor by groups and constraints."""

from dataclasses import dataclass

from sobolrep.spec.constraints import Linear, parse_constraint
from sobolrep.spec.schema import Group, Spec


@dataclass(frozen=True)
class FactorSpec:
    name: str
    inputs: tuple[str, ...]
    correlated: tuple[Group, ...]
    constraints: tuple[Linear, ...]


def connected(names: tuple[str, ...], links: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Split `names` into the sets that `links` join, keeping their order."""
    sets = {name: {name} for name in names}
    for link in links:
        joined = set[str]().union(*(sets[name] for name in link))
        sets.update(dict.fromkeys(joined, joined))
    parts: dict[int, list[str]] = {}
    for name in names:
        parts.setdefault(id(sets[name]), []).append(name)
    return [tuple(part) for part in parts.values()]


def factor_specs_of(spec: Spec) -> list[FactorSpec]:
    """One factor for each factor, in the order of their first inputs."""
    constraints = [c for text in spec.constraints for c in parse_constraint(text, spec.inputs)]
    links = [group.inputs for group in spec.groups.values()]
    links += [tuple(constraint.coefficients) for constraint in constraints]
    factor_specs = []
    for inputs in connected(tuple(spec.inputs), links):
        groups = {name: group for name, group in spec.groups.items() if group.inputs[0] in inputs}
        own_name = [name for name, group in groups.items() if len(group.inputs) == len(inputs)]
        factor_specs.append(
            FactorSpec(
                name=own_name[0] if own_name else "+".join(inputs),
                inputs=inputs,
                correlated=tuple(group for group in groups.values() if group.correlation),
                constraints=tuple(c for c in constraints if next(iter(c.coefficients)) in inputs),
            )
        )
    return factor_specs
