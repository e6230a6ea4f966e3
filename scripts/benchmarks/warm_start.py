"""Runs to come near the minimum after a study, beside the last release and SciPy's COBYQA."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from analytic import functions
from scipy import optimize

from benchmarks import baseline
from benchmarks.calibrated import LAND_USE, calibrated, land_use
from benchmarks.markdown import print_table
from benchmarks.models.case import numbered, uniform
from sobolrep.arrays import Floats
from sobolrep.models.land_use import PLANTED

_BUDGET, _IDLE = 60, 4
_NEAR = 0.01  # of the way from the minimum to the value at the nominal inputs
# For a process that finds the release's package first.
_IN_THE_RELEASE = """
import json, sys
from benchmarks.warm_start import PROBLEMS, runs_needed
goals, seeds = json.load(sys.stdin)
found = {name: [runs_needed(PROBLEMS[name], goals[name], s)[0] for s in seeds] for name in goals}
print(json.dumps(found))
"""


class Problem(NamedTuple):
    spec: dict[str, Any]
    model: Callable[[pd.DataFrame], Floats]
    active: list[str]


def with_idle_inputs(model: Callable[[Floats], Floats], *bounds: tuple[float, float]) -> Problem:
    spec = numbered(*(uniform(*ends) for ends in (*bounds, *[(0, 1)] * _IDLE)))
    active = list(spec["inputs"])[: len(bounds)]
    return Problem(spec | {"design": {"runs": 128}}, lambda x: model(x[active].to_numpy()), active)


def camel(x: Floats) -> Floats:
    a, b = x.T
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def decay_misfit(x: Floats) -> Floats:
    """Of a damped oscillation's size, decay and frequency."""
    times = np.linspace(0, 4, 20)

    def curve(size: Any, decay: Any, frequency: Any) -> Floats:
        return size * np.exp(-decay * times) * np.cos(frequency * times)

    return np.sqrt(((curve(*x.T[:, :, None]) - curve(1.3, 0.4, 2.4)) ** 2).mean(axis=1))


PROBLEMS = {
    "Branin": with_idle_inputs(functions.branin, (-5, 10), (0, 15)),
    "six-hump camel": with_idle_inputs(camel, (-2, 3), (-1, 2)),
    "Rosenbrock, 3 inputs": with_idle_inputs(lambda x: optimize.rosen(x.T), *[(-2, 2)] * 3),
    "damped oscillation": with_idle_inputs(decay_misfit, (0.5, 2.5), (0.1, 1.5), (0.5, 3)),
    "land use": Problem(
        {"inputs": LAND_USE["inputs"], "design": {"runs": 256}},
        lambda x: land_use(x)["variance"].to_numpy(),
        PLANTED,
    ),
}


class Reached(Exception):
    """It ends a search, whose further runs would not count."""


class Counted:
    """The model, which keeps the study's runs and counts those after it."""

    def __init__(self, problem: Problem, goal: float) -> None:
        self.problem, self.goal, self.runs = problem, goal, 0
        self.study: pd.DataFrame | None = None

    def __call__(self, rows: pd.DataFrame) -> Floats:
        values = self.problem.model(rows)
        if self.study is None:
            self.study = rows.assign(y=values)
            return values
        for value in values:
            self.runs += 1
            if value <= self.goal:
                raise Reached
        return values


def on_unit_cube(problem: Problem, model: Callable[[pd.DataFrame], Floats]) -> Callable[..., float]:
    """Of the active inputs, with the others at their nominal values."""
    laws = pd.DataFrame(problem.spec["inputs"]).T
    low, high = (laws.loc[problem.active, end].to_numpy(float) for end in ("low", "high"))
    nominal = laws.get("nominal", (laws["low"] + laws["high"]) / 2).astype(float).to_frame().T

    def value(unit: Floats | None = None) -> float:
        moved = (
            {}
            if unit is None
            else dict(zip(problem.active, low + unit * (high - low), strict=True))
        )
        return float(model(nominal.assign(**moved))[0])

    return value


def goal_of(problem: Problem) -> float:
    value = on_unit_cube(problem, problem.model)
    starts = np.random.default_rng(0).random((8, len(problem.active)))
    bounds = [(0, 1)] * len(problem.active)
    least = min(optimize.minimize(value, start, bounds=bounds).fun for start in starts)
    return least + _NEAR * (value() - least)


def runs_needed(problem: Problem, goal: float, seed: int) -> tuple[float, float]:
    """By sobolrep, and by COBYQA from the best run of the same study."""
    model = Counted(problem, goal)
    settings = {"minimize": "y", "select": problem.active, "max_runs": _BUDGET}
    ours = _until_reached(
        model, lambda: calibrated(problem.spec | {"calibrate": settings}, model, seed)
    )
    assert model.study is not None
    best, laws = model.study.loc[model.study["y"].idxmin()], problem.spec["inputs"]
    start = [
        (best[n] - laws[n]["low"]) / (laws[n]["high"] - laws[n]["low"]) for n in problem.active
    ]
    options = {"maxfev": _BUDGET, "initial_tr_radius": 0.1}
    search = {"method": "COBYQA", "bounds": [(0, 1)] * len(start), "options": options}
    value = on_unit_cube(problem, model)
    return ours, _until_reached(model, lambda: optimize.minimize(value, start, **search))


def _until_reached(model: Counted, search: Callable[[], object]) -> float:
    model.runs = 0
    try:
        search()
    except Reached:
        return model.runs
    return np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds, rows = range(parser.parse_args().seeds), []
    goals = {name: goal_of(problem) for name, problem in PROBLEMS.items()}
    found = subprocess.check_output(
        [sys.executable, "-c", _IN_THE_RELEASE],
        input=json.dumps([goals, list(seeds)]).encode(),
        cwd=baseline.unpacked(),
        env=os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])},
    )
    for name, earlier in json.loads(found).items():
        ours, library = zip(
            *(runs_needed(PROBLEMS[name], goals[name], s) for s in seeds), strict=True
        )
        rows.append([name, *map(_summary, (ours, earlier, library))])
    header = ["problem", "sobolrep", baseline.COMMIT, "COBYQA"]
    print_table(f"Median runs after the study, of {len(seeds)} seeds", header, rows)


def _summary(runs: Any) -> str:
    median = f"{np.median(runs):g}" if np.median(runs) < np.inf else f"over {_BUDGET}"
    missed = int(np.isinf(runs).sum())
    return f"{median} ({missed} never)" if missed else median
