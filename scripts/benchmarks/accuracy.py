"""Errors of first-order indices beside the best peer's and the baseline's, at equal runs."""

from typing import NamedTuple

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.models import GROUPS
from benchmarks.models.case import Case
from benchmarks.peer_errors import OURS, PeerError, save_error, stored_errors
from benchmarks.repetitions import geometric_mean
from benchmarks.studies import Study, parser_with_studies, repetitions, studies

_EXACT = 0.99999  # of the variance, explained out of sample; such fits are counted apart


class Row(NamedTuple):
    """A gain is the other's error over ours, so one under 1 is a loss."""

    model: str
    error: float
    gain_on_baseline: float
    gain_on_pick_freeze: float
    best_peer: str
    gain_on_best_peer: float
    gain_on_process: float
    gain_on_rbd_fast: float
    gain_on_saltelli: float
    covered: float
    narrower_than_baseline: float
    seconds: float
    exact: str


def row(case: Case, runs: int, done: list[Study]) -> Row:
    found = {tool: repetitions(case, done, tool, "first") for tool in done[0].tables}
    # No error can be told from the reference's own, nor is one under 1e-5 of use to anyone.
    floor = max(case.reference_error / 2, 1e-5)
    errors = {tool: max(of.rmse, floor) for tool, of in found.items() if of}
    widths = {tool: of.width for tool, of in found.items() if of}
    stored = stored_errors(case.name, runs)
    peers = {peer: max(of.rmse, floor) for peer, of in stored.items() if peer != OURS}
    best, ours = min(peers, key=peers.__getitem__, default=""), errors["ours"]
    return Row(
        case.name,
        ours,
        errors.get("baseline", np.nan) / ours,
        errors["pick-freeze"] / ours,
        best,
        peers.get(best, np.nan) / ours,
        peers.get("Gaussian process", np.nan) / ours,
        peers.get("SALib RBD-FAST", np.nan) / ours,
        peers.get("SALib Saltelli", np.nan) / ours,
        100 * found["ours"].covered(case.reference_error).mean(),
        widths.get("baseline", np.nan) / widths["ours"],
        float(np.mean([study.seconds for study in done])),
        "exact" if np.median([study.explained for study in done]) > _EXACT else "",
    )


def summary(rows: list[Row]) -> list[object]:
    inexact = [row for row in rows if not row.exact] or rows

    def of(column: str) -> list[float]:
        return [getattr(row, column) for row in inexact]

    return [
        f"{len(inexact)} of {len(rows)}",
        float(np.nanmedian(of("gain_on_best_peer"))),
        float(np.nanmin(of("gain_on_best_peer"))),
        *(
            float(np.nanmedian(of(f"gain_on_{peer}")))
            for peer in ("process", "rbd_fast", "saltelli")
        ),
        f"{np.mean(of('covered')):.1f}%",
        geometric_mean(of("gain_on_baseline")),
        min(of("gain_on_baseline")),
        geometric_mean(of("narrower_than_baseline")),
    ]


def main() -> None:
    parser = parser_with_studies(__doc__, [g for g in GROUPS if g != "screening"])
    parser.add_argument("--store", action="store_true", help="keep our errors for the pictures")
    parser.add_argument("--no-baseline", dest="baseline", action="store_false")
    arguments = parser.parse_args()
    summaries, doubts = [], []
    for runs in arguments.runs:
        for group in arguments.groups:
            done = studies(GROUPS[group], "order-1", runs, arguments)
            rows = [row(case, runs, done[case.name]) for case in GROUPS[group]]
            for one in rows if arguments.store else ():
                error, seconds = float(f"{one.error:.3g}"), round(one.seconds, 1)
                save_error(one.model, runs, OURS, PeerError(error, arguments.seeds, runs, seconds))
            header = [name.replace("_", " ") for name in Row._fields]
            print_table(f"{group}, {runs:,} runs", header, rows)
            summaries.append([group, f"{runs:,}", *summary(rows)])
            doubted = {name: sum(bool(s.doubts) for s in of) for name, of in done.items()}
            which = "; ".join(f"{name} {count}" for name, count in doubted.items() if count)
            total = sum(map(len, done.values()))
            doubts.append([group, f"{runs:,}", f"{sum(doubted.values())} of {total}", which])
    print_table(
        "Without exact fits",
        [
            "models",
            "runs",
            "counted",
            "gain on best peer, median",
            "least",
            "on the process, median",
            "on RBD-FAST, median",
            "on Saltelli, median",
            "covered",
            "on baseline, geometric mean",
            "least",
            "narrower than baseline",
        ],
        summaries,
    )
    print_table("Sound studies that were doubted", ["models", "runs", "studies", "which"], doubts)
