"""Compute and store the true indices of the models that have no formula for them."""

import argparse
import json
from functools import partial

import numpy as np

from benchmarks.models import ALL_CASES, FORMULA_RESULTS
from benchmarks.models.case import Case
from benchmarks.models.references import STORE, by_sobol_points, by_two_grids
from sobolrep.arrays import Floats

# With few inputs that matter, a grid of Gauss nodes beats Sobol' points by orders of magnitude.
_NODES = {
    "DampedOscillator": (14, 14, 24, 24, 5, 5, 3),
    "Flood": (8, 14, 4, 4, 2, 2, 3, 3),
    "Friedman6D": (10, 10, 4, 2, 2, 1),
    "GenzCornerPeak": (6, 7, 8, 8, 9, 9),
    "LinkletterDecCoeffs": (2,) * 10,
    "LinkletterSine": (12, 12, *(1,) * 8),
    "Moon3D": (2, 2, 2),
    "MorrisM": (*(2,) * 5, *(1,) * 25),
    "OTLCircuit": (7,) * 6,
    "Piston": (6, 10, 8, 8, 4, 3, 3),
    "SobolLevitan": (6,) * 6,
    "SolarCell": (5, 6, 5, 3, 4),
    "WingWeight": (4, 3, 4, 5, 4, 3, 5, 4, 4, 3),
    "reactor": (7, 5, 7, 6, 6, 6, 7, 5),
    "tracer": (22, 7, 8, 12, 7, 9, 7),
    "ngspice": (4, 9, 9, 14, 10, 5),
    "SWMM": (8, 6, 5, 4, 6, 8),
}


def _in_parts(case: Case, rng: np.random.Generator, values: Floats) -> Floats:
    parts = np.array_split(values, -(-len(values) // 4096))  # these fit in the processor's cache
    return np.concatenate([case.run(part, rng) for part in parts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: those that have none yet")
    parser.add_argument("--digits", type=int, default=19, help="each matrix has 2^digits rows")
    arguments = parser.parse_args()
    store = json.loads(STORE.read_text()) if STORE.exists() else {}
    cases = ALL_CASES | FORMULA_RESULTS
    lacking = [name for name, case in cases.items() if not (case.reference or name in store)]
    for name in arguments.models or lacking:
        case = cases[name]
        model = partial(_in_parts, case, np.random.default_rng(0))
        if name in _NODES:
            store[name] = by_two_grids(model, case.space, _NODES[name])
        else:
            store[name] = by_sobol_points(model, case.space, arguments.digits)
        print(name, store[name]["error"], flush=True)
        lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in store.items())
        STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
