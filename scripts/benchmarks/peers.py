"""Sensitivity by other tools, each at its best. A tool that cannot take a model returns None."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.models.case import Case
from benchmarks.peer_inputs import sobol_rows
from benchmarks.peer_process import process_indices
from sobolrep.arrays import Floats

_SALTELLI_ALLOWANCE = 1.5  # times the runs, to reach a power of two
_MORRIS_LEVELS = 4
_MORRIS_CANDIDATES = 4  # trajectories drawn for each one kept


@dataclass(frozen=True)
class Answer:
    first: Floats  # NaN from Morris' method
    runs: int  # that it really took
    seconds: float = np.nan  # of the estimate alone
    mu_star: Floats | None = None  # from Morris' method only


Peer = Callable[[Case, int, int], Answer | None]


def _simulate(case: Case, unit: Floats, seed: int) -> tuple[Floats, Floats]:
    """The inputs' values at these unit points, and the outputs there."""
    rng = np.random.default_rng([seed, 98])
    values = case.space.values(unit, rng)
    return values, case.run(values, rng)


def _grouped(case: Case) -> bool:
    return case.space.dimension > len(case.space.factors)


def salib_problem(case: Case) -> dict[str, object]:
    count = case.space.dimension
    problem = {
        "num_vars": count,
        "names": [f"u{i}" for i in range(count)],
        "bounds": [[0, 1]] * count,
    }
    return problem | (
        {"groups": [f"g{f}" for f in case.space.factor_of_axis]} if _grouped(case) else {}
    )


def _timed(runs: int, estimate: Callable[[], Floats]) -> Answer:
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        first = np.asarray(estimate())
    return Answer(first, runs, time.process_time() - started)


def salib_saltelli(case: Case, runs: int, seed: int) -> Answer | None:
    """On scrambled Sobol' points, with the largest power of two within its allowance."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    most = int(_SALTELLI_ALLOWANCE * runs) // (len(case.space.factors) + 2)
    if most < 2:
        return None
    size = 1 << (most.bit_length() - 1)
    unit = sample(salib_problem(case), size, calc_second_order=False, seed=seed + 1)
    _, y = _simulate(case, unit, seed)
    settings = {"calc_second_order": False, "num_resamples": 2, "seed": 1}
    return _timed(len(y), lambda: analyze(salib_problem(case), y, **settings)["S1"])


def salib_rbd_fast(case: Case, runs: int, seed: int) -> Answer | None:
    """On a Latin hypercube, with more harmonics as the runs grow.

    Sobol' points do no better, because its bias correction then removes noise that is not there.
    """
    from SALib.analyze.rbd_fast import analyze
    from SALib.sample.latin import sample

    if _grouped(case):
        return None
    unit = sample(salib_problem(case), runs, seed=seed + 1)
    _, y = _simulate(case, unit, seed)
    settings = {"M": round(runs ** (1 / 3)), "num_resamples": 2, "seed": 1}
    return _timed(runs, lambda: analyze(salib_problem(case), unit, y, **settings)["S1"])


def openturns_chaos(case: Case, runs: int, seed: int) -> Answer:
    from benchmarks.peer_chaos import chaos_indices

    unit = sobol_rows(runs, case.space.dimension, seed)
    _, y = _simulate(case, unit, seed)
    return _timed(runs, lambda: chaos_indices(case, unit, y))


def gaussian_process(case: Case, runs: int, seed: int) -> Answer:
    values, y = _simulate(case, sobol_rows(runs, case.space.dimension, seed), seed)
    return _timed(runs, lambda: process_indices(case, values, y))


def salib_morris(case: Case, runs: int, seed: int) -> Answer | None:
    """Each factor's mean absolute elementary effect, in the output's unit."""
    from SALib.analyze.morris import analyze
    from SALib.sample.morris import sample

    factors = len(case.space.factors)
    count = runs // (factors + 1)
    if not count:
        return None
    # Choosing spread-out trajectories helps when they are few, and is slow when they are many.
    drawn, kept = (_MORRIS_CANDIDATES * count, count) if 2 <= count <= 12 else (count, None)
    grid = sample(salib_problem(case), drawn, _MORRIS_LEVELS, kept, seed=seed + 1)
    # The levels move to the middles of equally likely cells, since 0 and 1 may be infinite.
    _, y = _simulate(case, (grid * (_MORRIS_LEVELS - 1) + 0.5) / _MORRIS_LEVELS, seed)
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        result = analyze(salib_problem(case), grid, y, 2, num_levels=_MORRIS_LEVELS, seed=1)
    seconds = time.process_time() - started
    return Answer(np.full(factors, np.nan), len(y), seconds, np.array(result["mu_star"]))


FIRST_ORDER_PEERS: dict[str, Peer] = {
    "SALib Saltelli": salib_saltelli,
    "SALib RBD-FAST": salib_rbd_fast,
    "Gaussian process": gaussian_process,
    "OpenTURNS": openturns_chaos,
}
