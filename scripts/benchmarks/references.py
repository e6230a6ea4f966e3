"""Compute and store the true indices of the models that have no formula for them."""

import argparse
import json
from functools import partial

import numpy as np

from benchmarks.models import CASES
from benchmarks.models.case import Case
from benchmarks.models.references import STORE, by_sobol_points
from sobolrep.arrays import Floats


def _in_parts(case: Case, rng: np.random.Generator, values: Floats) -> Floats:
    parts = np.array_split(values, -(-len(values) // 4096))  # these fit in the processor's cache
    return np.concatenate([case.run(part, rng) for part in parts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: those that have none yet")
    parser.add_argument("--digits", type=int, default=19, help="each matrix has 2^digits rows")
    arguments = parser.parse_args()
    store = json.loads(STORE.read_text()) if STORE.exists() else {}
    lacking = [name for name, case in CASES.items() if not case.reference and name not in store]
    for name in arguments.models or lacking:
        case = CASES[name]
        model = partial(_in_parts, case, np.random.default_rng(0))
        store[name] = by_sobol_points(model, case.space, arguments.digits)
        print(name, store[name]["error"], flush=True)
        lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in store.items())
        STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
