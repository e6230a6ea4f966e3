"""What a fit for each output costs and gives: series, cores, kept fits, and many outputs.

Each series has 100 steps, and is estimated from 200 runs with 2 seeds. Ten of its steps are also
fitted alone, and their first-order errors are compared. The three series take 14 to 18 fits. The
choice of key steps was changed once after a look at the moving front, so that series is not an
independent test.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy import special

from benchmarks.markdown import print_table
from benchmarks.models import ALL_CASES
from benchmarks.models.case import Case, numbered, uniform
from benchmarks.models.references import by_tensor_quadrature
from benchmarks.repetitions import in_parallel, plan_for
from benchmarks.studies import FIRST_SEED
from sobolrep.arrays import Floats
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.fitting import Target
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample

_STEPS = 100
_COMPARED = range(5, _STEPS, 10)
_TIMES = np.linspace(0, 1, _STEPS + 1)[1:]
_NODES = (40, 24, 12, 6)


def moving_front(x: Floats, t: Floats) -> Floats:
    """A solute reaches a well, at a time that varies by ten times the front's width."""
    speed, retardation, dispersion, strength = x.T[:, :, None]
    arrival = (1 + retardation) / (1.6 + 9 * speed)
    return (1 + 0.3 * strength) * special.expit((t - arrival) / (0.03 + 0.05 * dispersion))


def ringing(x: Floats, t: Floats) -> Floats:
    pitch, damping, phase, drift = x.T[:, :, None]
    return np.exp(-(1 + 2 * damping) * t) * np.cos((9 + 6 * pitch) * t + phase) + 0.2 * drift * t


def flood_wave(x: Floats, t: Floats) -> Floats:
    lag, shape, loss, base = x.T[:, :, None]
    late = t / (0.15 + 0.3 * lag)
    return (1 - 0.5 * loss) * (late * np.exp(1 - late)) ** (2 + 4 * shape) + 0.1 * base


SERIES = {model.__name__.replace("_", " "): model for model in (moving_front, ringing, flood_wave)}


def _series_errors(name: str, runs: int, seed: int) -> tuple[Floats, Floats, int]:
    """Mean squares for the compared steps, within the series and alone; and the series' fits."""
    model = SERIES[name]
    case = Case(name, "", numbered(*[uniform()] * len(_NODES)), model)
    plan = plan_for(case, seed)
    design = plan.start(runs)
    y = model(design.gather(design.values, case.space.factor_of_input), _TIMES)
    series = Target(y, list(range(_STEPS)))
    together = estimate(Sample(case.space, design, y), Options(), seed, targets=[series])
    alone = estimate(Sample(case.space, design, y[:, _COMPARED]), Options(), seed)
    exact = np.transpose(
        [
            by_tensor_quadrature(lambda x, t=t: model(x, t)[:, 0], case.space, _NODES).first
            for t in _TIMES[_COMPARED]
        ]
    )
    within, own = (
        np.mean((found[: len(exact)] - exact) ** 2, axis=0)
        for found in (together.estimate[:, _COMPARED], alone.estimate)
    )
    return within, own, len(together.fits[0].loadings)


def series(runs: int = 200, seeds: int = 2) -> None:
    jobs = [(name, runs, FIRST_SEED + seed) for name in SERIES for seed in range(seeds)]
    done, rows = iter(in_parallel(lambda job: _series_errors(*job), jobs)), []
    for name in SERIES:
        within, own, fits = (
            np.mean(part, axis=0) for part in zip(*[next(done) for _ in range(seeds)], strict=True)
        )
        ratios = np.sqrt(np.maximum(within, 1e-10) / np.maximum(own, 1e-10))
        rows.append([name, fits, np.median(np.sqrt(within)), np.median(ratios), ratios.max()])
    print_table(
        f"Series of {_STEPS} steps, from {runs} runs: first-order errors of {len(_COMPARED)} steps",
        ["series", "fits", "error: median", "over a fit of the step alone: median", "most"],
        rows,
    )


def _study(folder: Path, runs: int, outputs: int) -> Callable[..., float]:
    """A function that times a command on it. The outputs are the room's on ever hotter days."""
    case, program = ALL_CASES["room"], [sys.executable, "-m", "sobolrep"]

    def seconds(*arguments: str) -> float:
        started = time.perf_counter()
        subprocess.run([*program, *arguments], cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started

    spec = case.spec | {"design": {"runs": runs, "seed": FIRST_SEED}}
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
    seconds("design", "spec.yaml", "-o", "study")
    rows = pd.read_csv(folder / "study" / "design.csv", index_col="run")
    columns = {
        f"y{k + 1}": case.model(rows.assign(x1=rows["x1"] * sun).to_numpy())
        for k, sun in enumerate(np.linspace(0.5, 2, outputs))
    }
    pd.DataFrame(columns, rows.index).to_csv(folder / "study" / "collected.csv")
    return seconds


def _timings(folder: Path) -> Iterator[tuple[str, float]]:
    seconds = _study(folder, 1000, 8)
    yield "the first `estimate`, on one core", seconds("estimate", "study", "-j", "1")
    shutil.rmtree(folder / "study" / "fits")
    yield "the first `estimate`, on two", seconds("estimate", "study", "-j", "2")
    yield "the second", seconds("estimate", "study", "-j", "2")
    yield "with `--kinds total`", seconds("estimate", "study", "-j", "2", "--kinds", "total")


def times(repeats: int = 3) -> None:
    rounds = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            rounds.append(dict(_timings(Path(folder))))
    seconds = pd.DataFrame(rounds)
    on_one, on_two = seconds.iloc[:, 0], seconds.iloc[:, 1]
    print_table(
        f"Whole commands, for 8 outputs of 1,000 runs: medians of {repeats}",
        ["command", "seconds", "over the first on one core", "over the first on two"],
        (
            [name, *(np.median(own / base) for base in (1, on_one, on_two))]
            for name, own in seconds.items()
        ),
    )


def many() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds = _study(Path(folder), 256, 2000)
        rows = [[name, seconds("estimate", "study")] for name in ("first", "second")]
    print_table("2,000 single outputs of 256 runs", ["`estimate`", "seconds"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (series, times, many)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    for name in parser.parse_args().only:
        parts[name]()
