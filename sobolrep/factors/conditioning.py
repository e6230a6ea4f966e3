"""Choose the most even exact sampler for a set of dependent inputs."""

from collections.abc import Sequence

import numpy as np

from sobolrep.errors import InputError
from sobolrep.factors.joint_laws import GaussianCopula, Independent, JointLaw
from sobolrep.factors.marginals import Empirical, Marginal
from sobolrep.factors.markov import MarkovChains
from sobolrep.factors.region import Region
from sobolrep.factors.rejection import LOWEST_ACCEPTANCE, Rejection
from sobolrep.factors.simplex import Chain, Shares
from sobolrep.spec.constraints import Linear
from sobolrep.spec.schema import ChainSampling


def conditioned(
    laws: Independent, constraints: Sequence[Linear], chains: ChainSampling
) -> JointLaw:
    region = Region(laws.marginals, constraints)
    region.inner_point  # noqa: B018 - refuses an infeasible region
    proposals: list[JointLaw] = [laws]
    if not isinstance(laws, GaussianCopula):
        if ascending := _chain_order(laws.marginals, constraints):
            return Chain(ascending, chains)
        shares = _shares(region)
        if shares and len(constraints) == 1 and _fits_the_ranges(shares, region):
            return shares
        laws = Independent(region.tightened())
        proposals = [laws, *filter(None, [shares])]
    best = max((Rejection(joint, region) for joint in proposals), key=lambda r: r.acceptance)
    if best.acceptance >= LOWEST_ACCEPTANCE:
        return best
    if isinstance(laws, GaussianCopula) and region.discrete.any():
        raise InputError(
            f"'{region.texts}' is almost never met by these correlated inputs; loosen it"
        )
    if any(isinstance(marginal, Empirical) for marginal in laws.marginals):
        raise InputError(f"'{region.texts}' is almost never met by these data; loosen it")
    markov = MarkovChains(laws, region)
    markov.sweeps_to_forget  # noqa: B018 - refuses chains that do not mix
    return markov


def _chain_order(marginals: Sequence[Marginal], constraints: Sequence[Linear]) -> list[Marginal]:
    """The inputs in ascending order if they share a law and the constraints only order them."""
    first = marginals[0]
    same_law = all(
        (m.law.distribution, m.law.parameters) == (first.law.distribution, first.law.parameters)
        or (m.uniform and first.uniform and (m.low, m.high) == (first.low, first.high))
        for m in marginals
    )
    if not (first.continuous and same_law):
        return []
    above: dict[str, str] = {}
    for constraint in constraints:
        terms = constraint.coefficients
        if constraint.relation == "=" or constraint.bound or len(terms) != 2 or sum(terms.values()):
            return []
        upper, lower = sorted(terms, key=terms.__getitem__)
        if above.setdefault(lower, upper) != upper:
            return []
    order = [m.name for m in marginals if m.name not in above.values()]
    if len(order) != 1:
        return []
    while order[-1] in above:
        order.append(above[order[-1]])
    return sorted(marginals, key=lambda marginal: order.index(marginal.name))


def _shares(region: Region) -> Shares | None:
    """For uniform laws, the simplex that a constraint on all inputs cuts from the box's corner."""
    rows = np.flatnonzero(region.matrix.all(axis=1))
    if not len(rows) or not all(marginal.uniform for marginal in region.marginals):
        return None
    row = rows[np.argmax(region.equal[rows])]
    weights, exact = region.matrix[row], bool(region.equal[row])
    corners = [np.where(weights > 0, region.low, region.high)]
    if exact:
        corners.append(np.where(weights > 0, region.high, region.low))
    corner = min(corners, key=lambda corner: abs(region.bounds[row] - weights @ corner))
    steps = (region.bounds[row] - weights @ corner) / weights
    return Shares(region.marginals, corner, steps, exact=exact)


def _fits_the_ranges(shares: Shares, region: Region) -> bool:
    return bool(np.all(np.abs(shares.steps) <= region.high - region.low))
