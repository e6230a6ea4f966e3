"""First-order indices by other tools. Each returns None for a model that it cannot express."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import numpy as np
from scipy import stats

from benchmarks.models.case import Case
from sobolrep.arrays import Floats

_CHAOS_TERMS = 500
_CHAOS_INPUTS = 50  # with 100, one analysis takes minutes


@dataclass(frozen=True)
class Answer:
    first: Floats
    runs: int
    seconds: float = np.nan  # of the estimate alone


def _on_unit_cube(case: Case, seed: int) -> Callable[[Floats], Floats]:
    rng = np.random.default_rng([seed, 98])
    return lambda unit: case.run(case.space.values(unit, rng), rng)


def _problem(case: Case) -> dict[str, object]:
    count = case.space.dimension
    problem = {
        "num_vars": count,
        "names": [f"u{i}" for i in range(count)],
        "bounds": [[0, 1]] * count,
    }
    return problem | (
        {"groups": [f"g{f}" for f in case.space.factor_of_axis]} if _grouped(case) else {}
    )


def _grouped(case: Case) -> bool:
    return case.space.dimension > len(case.space.factors)


def _base_size(case: Case, runs: int) -> int:
    """Sobol' points need a power of two. Rounding up gives the peer up to twice the runs."""
    return max(2, 1 << (-(-runs // (len(case.space.factors) + 2)) - 1).bit_length())


def salib_saltelli(case: Case, runs: int, seed: int) -> Answer:
    from SALib.analyze import sobol as analyze
    from SALib.sample import sobol as sample

    unit = sample.sample(
        _problem(case), _base_size(case, runs), calc_second_order=False, seed=seed + 1
    )
    y = _on_unit_cube(case, seed)(unit)
    with warnings.catch_warnings(action="ignore"):
        result = analyze.analyze(
            _problem(case), y, calc_second_order=False, num_resamples=2, seed=1
        )
    return Answer(np.asarray(result["S1"]), len(y))


def salib_rbd_fast(case: Case, runs: int, seed: int) -> Answer | None:
    from SALib.analyze import rbd_fast
    from SALib.sample import latin

    if _grouped(case):
        return None
    unit = latin.sample(_problem(case), runs, seed=seed + 1)
    result = rbd_fast.analyze(
        _problem(case), unit, _on_unit_cube(case, seed)(unit), num_resamples=2, seed=1
    )
    return Answer(np.asarray(result["S1"]), runs)


def scipy_saltelli(case: Case, runs: int, seed: int) -> Answer | None:
    if _grouped(case):
        return None
    model, size, count = _on_unit_cube(case, seed), _base_size(case, runs), case.space.dimension
    result = stats.sobol_indices(
        func=lambda x: model(x.T), n=size, dists=[stats.uniform()] * count, rng=seed
    )
    return Answer(result.first_order, size * (count + 2))


def openturns_chaos(case: Case, runs: int, seed: int) -> Answer | None:
    """Sparse chaos by LARS with corrected leave-one-out, on a Latin hypercube.

    Inputs with unbounded laws get Hermite polynomials in their normal scores, the rest Legendre.
    """
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.Disable()
    space, count = case.space, case.space.dimension
    if count > _CHAOS_INPUTS:
        return None
    unit = stats.qmc.LatinHypercube(count, rng=seed).random(runs)
    y = _on_unit_cube(case, seed)(unit)
    bounded = np.array(
        [p.joint.marginals[0].bounded for p in space.joints for _ in range(p.joint.dimension)]
    )
    x = np.where(bounded, 2 * unit - 1, stats.norm.ppf(unit))
    laws = [ot.Uniform() if is_bounded else ot.Normal() for is_bounded in bounded]
    started = time.process_time()
    # The highest total degree within the limit; with many inputs, a hyperbolic set does better.
    ordering = ot.LinearEnumerateFunction(count)
    if comb(count + 3, 3) > _CHAOS_TERMS:
        ordering = ot.HyperbolicAnisotropicEnumerateFunction(count, 0.5)
    size = 1
    for stratum in range(1, 100):
        if (larger := ordering.getStrataCumulatedCardinal(stratum)) > _CHAOS_TERMS:
            break
        size = larger
    families = [
        ot.LegendreFactory() if is_bounded else ot.HermiteFactory() for is_bounded in bounded
    ]
    basis = ot.FixedStrategy(ot.OrthogonalProductPolynomialFactory(families, ordering), size)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        x, y[:, None], ot.JointDistribution(laws), basis, ot.LeastSquaresStrategy(selection)
    )
    algorithm.run()
    indices = ot.FunctionalChaosSobolIndices(algorithm.getResult())
    axes = [np.flatnonzero(space.factor_of_axis == f).tolist() for f in range(len(space.factors))]
    first = np.array([indices.getSobolGroupedIndex(group) for group in axes])
    # The chaos knows only its own variance; noise and misfit belong in the denominator too.
    missed = np.mean((np.ravel(algorithm.getResult().getMetaModel()(x)) - y) ** 2)
    return Answer(first * (1 - missed / y.var()), runs, time.process_time() - started)
