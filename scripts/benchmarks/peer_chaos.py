"""First-order indices by OpenTURNS' sparse polynomial chaos."""

from collections.abc import Iterator
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import openturns as ot
from scipy import special

from benchmarks.models.case import Case
from benchmarks.peer_inputs import quadrature, standardised
from sobolrep.arrays import Floats, Mask

_NORMS = (1.0, 0.6, 0.3)  # hyperbolic: from every interaction to nearly none
_PILOT_ROWS = 256
_PILOT_TERMS = 600
_FINAL_TERMS = 350  # the time grows with the cube of the terms that LARS takes up
_MOST_DEGREE = 20


class _Axis(NamedTuple):
    column: Floats
    family: Any  # of polynomials that are orthogonal for the column's law
    most_degree: int = _MOST_DEGREE


class _Chaos(NamedTuple):
    result: Any
    norm: float
    error: float  # by corrected leave-one-out
    involved: Mask  # (terms, axes)
    variances: Floats  # of the terms


def _axes(case: Case, unit: Floats) -> Iterator[_Axis]:
    space = case.space
    for factor in range(len(space.factors)):
        own = unit[:, space.factor_of_axis == factor].T
        marginals = [space.marginals[k] for k in np.flatnonzero(space.factor_of_input == factor)]
        if len(marginals) == 1:
            yield _axis_of_input(marginals[0], own[0])
        # Tied inputs are dependent, but the unit coordinates behind them are not.
        elif marginals[0].bounded:
            yield from (_Axis(2 * u - 1, ot.LegendreFactory()) for u in own)
        else:
            yield from (_Axis(special.ndtri(u), ot.HermiteFactory()) for u in own)


def _axis_of_input(marginal: Any, unit: Floats) -> _Axis:
    name, column = marginal.law.distribution, standardised(marginal, marginal.quantile(unit))
    if name in ("uniform", "loguniform"):
        return _Axis(2 * unit - 1, ot.LegendreFactory())
    if name in ("normal", "lognormal") and marginal.law.low is marginal.law.high is None:
        return _Axis(column, ot.HermiteFactory())
    # A quadrature rule has its law's moments, and so its orthogonal polynomials.
    values, masses = quadrature(marginal)
    law = ot.FiniteDiscreteDistribution(standardised(marginal, values)[:, None], masses)
    family = ot.StandardDistributionPolynomialFactory(ot.AdaptiveStieltjesAlgorithm(law))
    return _Axis(column, family, min(len(values) - 1, _MOST_DEGREE))


def _fit(axes: list[_Axis], y: Floats, costs: Floats, norm: float, terms: int) -> _Chaos:
    """To the first len(y) rows, from the `terms` polynomials whose degrees cost the least."""
    columns, families, degrees = map(list, zip(*axes, strict=True))
    ordering = ot.HyperbolicAnisotropicEnumerateFunction(costs, norm)
    ordering.setUpperBound(degrees)
    basis = ot.OrthogonalProductPolynomialFactory(families, ordering)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        np.column_stack(columns)[: len(y)],
        y[:, None],
        basis.getMeasure(),
        ot.FixedStrategy(basis, min(terms, prod(degree + 1 for degree in degrees) - 1)),
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    result = algorithm.getResult()
    involved = np.array([list(ordering(term)) for term in result.getIndices()]) > 0
    variances = np.ravel(result.getCoefficients()) ** 2 * involved.any(axis=1)
    return _Chaos(result, norm, min(result.getErrorHistory()), involved, variances)


def _selected(axes: list[_Axis], y: Floats) -> _Chaos:
    """Pilots choose the norm, and which axes deserve high degrees in a last fit to all rows."""
    even = np.ones(len(axes))
    pilots = [_fit(axes, y[:_PILOT_ROWS], even, norm, _PILOT_TERMS) for norm in _NORMS]
    pilot = min(pilots, key=attrgetter("error"))
    totals = pilot.variances @ pilot.involved
    # An axis that the pilot found idle may still hide in what it missed.
    costs = np.log(2 / np.sqrt(np.clip(totals + pilot.error / len(axes), 1e-6, 1)))
    final = _fit(axes, y, costs / costs.min(), pilot.norm, _FINAL_TERMS)
    return final if len(y) > _PILOT_ROWS else min(pilot, final, key=attrgetter("error"))


def chaos_indices(case: Case, unit: Floats, y: Floats) -> Floats:
    """From the outputs at these unit points."""
    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    # Twice as fast as the default, with the same results.
    ot.ResourceMap.Set("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    # By default LARS gives up when its first ten terms explain less than half of the variance.
    ot.ResourceMap.SetAsScalar("LeastSquaresMetaModelSelection-MaximumError", 10.0)
    # LARS goes astray unless the constant is the first term that it takes, so the mean is large.
    y = (y - y.mean()) / y.std() + 100
    chaos = _selected(list(_axes(case, unit)), y)
    outside = case.space.factor_of_axis[:, None] != np.arange(len(case.space.factors))
    first = chaos.variances @ ~(chaos.involved @ outside)
    # The chaos knows only its own variance; noise and misfit belong in the denominator too.
    fitted = np.ravel(chaos.result.getMetaModel()(chaos.result.getInputSample()))
    return first / (chaos.variances.sum() + np.mean((fitted - y) ** 2))
