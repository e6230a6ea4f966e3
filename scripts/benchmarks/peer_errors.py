"""Compute and store the peers' errors of first-order indices, which are slow to come by.

Only what is missing is computed. Delete a model's line when the model or its reference changes.
"""

import argparse
import json
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.models import ALL_CASES, HELD_OUT, SCREENING
from benchmarks.models.case import Case
from benchmarks.peers import FIRST_ORDER_PEERS

STORE = Path(__file__).with_name("peer_errors.json")
OURS = "sobolrep"  # `accuracy` stores our own errors too, for the README's plot
_FIRST_SEED = 1000


class PeerError(NamedTuple):
    rmse: float  # over the factors and the seeds
    seeds: int
    runs: int  # that the peer really took
    seconds: float  # of the processor, for one estimate


def _load() -> dict[str, dict[str, dict[str, list[float]]]]:
    """By model, runs and peer."""
    return json.loads(STORE.read_text()) if STORE.exists() else {}


def stored_errors(model: str, runs: int) -> dict[str, PeerError]:
    """By tool, without those that cannot take the model or have not been run on it."""
    entries = _load().get(model, {}).get(str(runs), {})
    return {peer: PeerError(*entry) for peer, entry in entries.items()}


def save_error(model: str, runs: int, peer: str, error: PeerError) -> None:
    store = _load()
    store.setdefault(model, {}).setdefault(str(runs), {})[peer] = list(error)
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in store.items())
    draft = STORE.with_suffix(".tmp")  # so that an interruption cannot cut the store short
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(STORE)


def _extended(known: PeerError, case: Case, runs: int, peer: str, seeds: int) -> PeerError | None:
    """`known`, with as many more seeds as it takes to have `seeds`."""
    squares, seconds = known.rmse**2 * known.seeds, known.seconds * known.seeds
    for seed in range(known.seeds, seeds):
        answer = FIRST_ORDER_PEERS[peer](case, runs, _FIRST_SEED + seed)
        if answer is None:
            return None
        squares += np.mean((answer.first - case.exact.first) ** 2)
        seconds += answer.seconds
    rmse = float(f"{np.sqrt(squares / seeds):.3g}")
    return PeerError(rmse, seeds, answer.runs, float(f"{seconds / seeds:.2g}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="default: all but those for screening")
    parser.add_argument("--runs", type=int, nargs="+", default=[256, 1024])
    parser.add_argument("--peers", nargs="+", choices=FIRST_ORDER_PEERS, default=FIRST_ORDER_PEERS)
    parser.add_argument("--seeds", type=int, default=16, help="of SALib")
    parser.add_argument("--slow-seeds", type=int, default=2, help="of the surrogates")
    parser.add_argument("--minutes", type=float, default=np.inf, help="start nothing after these")
    arguments = parser.parse_args()
    if unknown := set(arguments.models) - set(ALL_CASES):
        parser.error(f"unknown models: {', '.join(sorted(unknown))}")
    names = arguments.models or [name for name, case in ALL_CASES.items() if case not in SCREENING]
    deadline = time.monotonic() + 60 * arguments.minutes
    for runs, name, peer in product(arguments.runs, names, arguments.peers):
        if time.monotonic() > deadline:
            return
        seeds = arguments.seeds if peer.startswith("SALib") else arguments.slow_seeds
        known = stored_errors(name, runs).get(peer, PeerError(0, 0, runs, 0))
        if known.seeds >= seeds:
            continue
        with threadpool_limits(1):
            error = _extended(known, ALL_CASES[name], runs, peer, seeds)
        if error:
            save_error(name, runs, peer, error)
            shown = "held out" if name in HELD_OUT else error.rmse
            print(f"{name}, {runs} runs, {peer}: {shown} ({error.seconds} s)", flush=True)
