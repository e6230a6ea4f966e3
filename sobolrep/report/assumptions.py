"""The inputs' laws and ties, in words."""

from collections.abc import Iterator
from itertools import combinations

from sobolrep.errors import counted, listing
from sobolrep.factors.space import Space
from sobolrep.report.labels import Labels
from sobolrep.spec.schema import Law


def law_in_words(law: Law) -> str:
    if law.values and len(law.values) == 1:
        return f"held at {str(law.values[0]).removesuffix('.0')}"
    if law.values:
        return f"{law.distribution} with {counted(len(law.values), 'value')}"
    numbers = (f"{key.replace('_', ' ')} {value}" for key, value in law.parameters.items())
    stated = ", ".join(text.removesuffix(".0") for text in numbers)
    return f"{law.distribution} ({stated})" if stated else law.distribution


def ties(space: Space, labels: Labels) -> Iterator[str]:
    correlations = [
        f"{labels(group.inputs[i])} with {labels(group.inputs[k])}, {group.correlation[i][k]:g}"
        for factor in space.factor_specs
        for group in factor.correlated
        for i, k in combinations(range(len(group.inputs)), 2)
        if group.correlation and group.correlation[i][k]
    ]
    if correlations:
        yield f"Correlations, of a Gaussian copula: {'; '.join(correlations)}."
    if constraints := [c.text for factor in space.factor_specs for c in factor.constraints]:
        yield f"The inputs were conditioned on: {'; '.join(dict.fromkeys(constraints))}."


def members(space: Space, labels: Labels) -> list[str]:
    """Of the factors whose names do not give them."""
    return [
        f"{factor.name} contains {listing([*map(labels, factor.inputs)], 6)}"
        for factor in space.factor_specs
        if len(factor.inputs) > 1 and factor.name != "+".join(factor.inputs)
    ]


def changes(before: Space, after: Space, labels: Labels) -> list[str]:
    found = [
        f"{labels(new.name)} is {law_in_words(new.law)}, "
        f"where the runs had {law_in_words(old.law)}."
        for old, new in zip(before.marginals, after.marginals, strict=True)
        if (old.law.distribution, old.law.parameters) != (new.law.distribution, new.law.parameters)
    ]
    old_ties, new_ties = (list(ties(space, labels)) for space in (before, after))
    if old_ties != new_ties:
        found += new_ties or ["The inputs are independent, where the runs had them tied."]
    return found
