"""The inputs' laws in figures."""

from dataclasses import dataclass

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import Independent
from sobolrep.factors.marginals import Empirical
from sobolrep.factors.quadrature import unit_quadrature
from sobolrep.factors.space import Space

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
    for placed in space.joints:
        joint, rng = placed.joint, np.random.default_rng(0)
        if alone := type(joint) is Independent:
            nodes, weights = unit_quadrature(1024)
            sample = joint.values(nodes[:, None], rng)
            if isinstance(only := joint.marginals[0], Empirical):
                sample, weights = only.atoms[0][:, None], only.atoms[1]
        else:
            sample = joint.reference(8192, rng)
            weights = np.full(len(sample), 1 / len(sample))
        for marginal, column, values in zip(joint.marginals, placed.columns, sample.T, strict=True):
            categories = marginal.law.categories or ()
            is_held = len(marginal.law.values or ()) == 1
            law = "held at one value" if is_held else marginal.law.distribution
            summaries[column] = InputSummary(
                name=marginal.name,
                law=law + ("" if alone else f"; {joint.description}"),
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
