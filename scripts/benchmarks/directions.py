"""How often the column `direction` is right, empty or wrong, on models that are drawn at random.

A model is a sum of six curves of one input each, a product of two centred inputs, and noise. So
each input's mean effect is its curve, whose direction is known. A second output says whether the
first is over a limit. An input that is not in the product moves that chance in the same direction.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import sobolrep
from benchmarks.markdown import print_table
from sobolrep.arrays import Floats

Curve = Callable[[Floats], Floats]

_INPUTS = 6
_GRID = np.linspace(0, 1, 2001)
_NOTABLE = 0.05  # a first-order index


class Outcome(NamedTuple):
    output: str
    truth: str  # empty for an input with no effect
    given: str
    index: float  # for y


def drawn_curve(rng: np.random.Generator) -> tuple[Curve, str]:
    """Those that turn go back by at least a quarter of their main movement."""
    place, steepness = rng.uniform(0.34, 0.66), rng.uniform(1, 6)
    curves: list[tuple[Curve, str]] = [
        (lambda x: x, "rises"),
        (lambda x: np.exp(steepness * x), "rises"),
        (lambda x: np.maximum(x, place), "rises"),
        (lambda x: 1.0 * (x > place), "rises"),
        (lambda x: (x - place) ** 2, "both"),
        (lambda x: np.abs(x - place), "both"),
        (lambda x: np.sin((5 + steepness) * (x - place)), "both"),
        (lambda x: 0 * x, ""),
    ]
    curve, word = curves[rng.integers(len(curves))]
    size = rng.choice([-1, 1]) * np.exp(rng.uniform(-2, 0)) / (curve(_GRID).std() or 1)
    if word == "rises" and size < 0:
        word = "falls"
    return lambda x: size * curve(x), word


def outcomes(seed: int, runs: int, estimator: str) -> Iterator[Outcome]:
    rng = np.random.default_rng([seed, runs])
    curves, words = zip(*(drawn_curve(rng) for _ in range(_INPUTS)), strict=True)
    interaction, noise = rng.uniform(0, 0.7), rng.choice([0, 0, 0.2, 0.7])

    def model(frame: pd.DataFrame) -> Floats:
        x = frame.to_numpy().T
        y = sum(curve(column) for curve, column in zip(curves, x, strict=True))
        y += interaction * 12 * (x[0] - 0.5) * (x[1] - 0.5)
        return y + noise * rng.standard_normal(len(frame))

    law = {"distribution": "uniform", "low": 0, "high": 1}
    limit = np.quantile(model(pd.DataFrame(rng.random((1000, _INPUTS)))), rng.uniform(0.5, 0.9))
    spec = {
        "inputs": {f"x{i}": law for i in range(_INPUTS)},
        "outputs": {"y": {}, "over": {"formula": f"y > {limit:.6f}"}},
    }
    with warnings.catch_warnings(action="ignore", category=sobolrep.SobolrepWarning):
        table = sobolrep.analyze(spec, model, estimator, runs=runs, seed=seed, jobs=1).indices
    variances = np.array([curve(_GRID).var() for curve in curves])
    indices = variances / (variances.sum() + interaction**2 + noise**2)
    for output, first in (("y", 0), ("over", 2)):
        given = table.loc[table["output"] == output, "direction"].tolist()
        yield from (Outcome(output, words[i], given[i], indices[i]) for i in range(first, _INPUTS))


def summary(found: list[Outcome]) -> list[object]:
    wrong = Counter(
        f"{one.given} for {one.truth or 'none'}"
        for one in found
        if one.given and one.given != one.truth
    )
    notable = [bool(one.given) for one in found if one.index >= _NOTABLE]
    mistakes = ", ".join(f"{count} {what}" for what, count in wrong.items())
    return [f"{np.mean(notable):.0%}", sum(bool(one.given) for one in found), mistakes or 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--runs", type=int, nargs="+", default=[64, 256, 1024])
    parser.add_argument("--estimators", nargs="+", default=["auto", "pick-freeze"])
    arguments, rows = parser.parse_args(), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.models)
    for estimator in arguments.estimators:
        for runs in arguments.runs:
            found = [one for seed in seeds for one in outcomes(seed, runs, estimator)]
            for output in ("y", "over"):
                own = [one for one in found if one.output == output]
                rows.append([estimator, f"{runs:,}", output, *summary(own)])
    header = [
        "estimator",
        "runs",
        "output",
        f"given, of indices over {_NOTABLE}",
        "given in all",
        "wrong",
    ]
    print_table("Directions", header, rows)
