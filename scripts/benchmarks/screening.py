"""Finding the inputs that can be fixed: totals from the fit beside Morris' method, at equal runs.

Morris' measure has no threshold of its own, so each method only ranks the inputs. It then fixes as
many as truly have a total under 0.01, and is scored by how many of those it got wrong.
"""

import numpy as np

from benchmarks.markdown import print_table
from benchmarks.models import GROUPS
from benchmarks.peers import salib_morris
from benchmarks.studies import FIRST_SEED, parser_with_studies, repetitions, studies
from sobolrep.arrays import Floats

NEGLIGIBLE = 0.01


def mistakes(scores: list[Floats], totals: Floats) -> tuple[float, float]:
    """The mean number of inputs that were fixed wrongly, and the mean sum of their totals."""
    fixed = totals[np.argsort(scores, axis=1)[:, : (totals < NEGLIGIBLE).sum()]]
    wrong = fixed >= NEGLIGIBLE
    return float(wrong.sum(axis=1).mean()), float((fixed * wrong).sum(axis=1).mean())


def main() -> None:
    arguments, rows = parser_with_studies(__doc__, ["screening"]).parse_args(), []
    cases = [case for group in arguments.groups for case in GROUPS[group]]
    for runs in arguments.runs:
        done = studies(cases, "order-1", runs, arguments)
        for case in cases:
            ours = repetitions(case, done[case.name], "ours", "total")
            assert ours is not None
            answers = [salib_morris(case, runs, FIRST_SEED + seed) for seed in range(16)]
            theirs = [answer.mu_star for answer in answers if answer]
            morris = mistakes(theirs, ours.truth) if theirs else (np.nan, np.nan)
            own = mistakes(list(ours.estimate), ours.truth)
            proven = float((ours.high < NEGLIGIBLE).sum(axis=1).mean())
            negligible = int((ours.truth < NEGLIGIBLE).sum())
            rows.append(
                [case.name, f"{runs:,}", negligible, own[0], morris[0], own[1], morris[1], proven]
            )
    header = [
        "model",
        "runs",
        "negligible inputs",
        "wrongly fixed",
        "by Morris",
        "their totals",
        "by Morris",
        "shown to be negligible",
    ]
    print_table("Screening", header, rows)
