"""Outputs by formula, beside the baseline, which fits them as it does any other output.

So a gain shows what predicting through the formula is worth. In the geometric mean, it divides the
error of a limit's first-order indices by 2.7, that of its totals by 6.2, and the width of the
chance's interval by 1.9. For the largest of several outputs, it divides the two errors by 8.4 and
8.1. It does not help where the output under the limit switches steeply, as that of the genes does.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import baseline
from benchmarks.markdown import print_table
from benchmarks.models.formulas import LARGEST, THRESHOLDS, FormulaCase
from benchmarks.repetitions import Repetitions, geometric_mean, in_parallel
from benchmarks.studies import FIRST_SEED, model_of
from sobolrep.arrays import Floats
from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.setup import Setup

Answers = dict[str, Floats]  # for first, total and mean: (3, figures), the estimates and both ends
_CHANCE_ERROR = 2e-4  # of a limit that is a quantile of 262,144 Sobol' points


def _named(case: FormulaCase, seed: int) -> Callable[[pd.DataFrame], pd.DataFrame]:
    model = model_of(case.simulator, seed)

    def named(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(model(rows)).rename(columns=lambda column: f"y{column + 1}")

    return named


def _answers(table: pd.DataFrame, mean: Any) -> Answers:
    rows = table[table["output"] == "result"].set_index("kind")[["estimate", "low", "high"]]
    found = {kind: rows.loc[kind].to_numpy().T for kind in ("first", "total")}
    return found | {"mean": np.reshape(mean, (3, 1))}


def once(case: FormulaCase, runs: int, seed: int) -> tuple[Answers, Answers]:
    """Ours and the baseline's, from the same runs."""
    spec = case.simulator.spec | {"outputs": {"result": {"formula": case.formula}}}
    spec["design"] = {"runs": runs, "seed": seed}
    if case.simulator.stochastic:
        spec["model"] = {"stochastic": True}
    setup, options = Setup.new(load_spec(spec)), Options(kinds=("total",))
    ours = analyze_in_memory(setup, _named(case, seed), options, Listener())
    before = baseline.analyze(spec, _named(case, seed), kinds=options.kinds)
    return (
        _answers(ours.table, ours.statistics(["result"])["result"][0]),
        _answers(before.table, before.means["result"]),
    )


def figures(case: FormulaCase, studies: list[tuple[Answers, Answers]]) -> dict[str, float]:
    result = case.result
    truths = {"first": result.exact.first, "total": result.exact.total - result.noise}
    if case.chance:
        truths["mean"] = np.array([case.chance])
    found = {}
    for kind, truth in truths.items():
        ours, before = (
            Repetitions(truth, *np.stack([study[tool][kind] for study in studies], axis=1))
            for tool in (0, 1)
        )
        error = _CHANCE_ERROR if kind == "mean" else result.reference_error
        found[f"{kind}: error"] = ours.rmse
        found[f"{kind}: gain"] = before.rmse / max(ours.rmse, error / 2)
        found[f"{kind}: narrower"] = before.width / ours.width
        found[f"{kind}: covered"] = 100 * ours.covered(error).mean()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=128)
    parser.add_argument("--seeds", type=int, default=8)
    arguments = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    for title, cases in (("Limits", THRESHOLDS), ("The largest of several outputs", LARGEST)):
        jobs = [(number, seed) for number in range(len(cases)) for seed in seeds]
        done = iter(
            in_parallel(lambda job, of=cases: once(of[job[0]], arguments.runs, job[1]), jobs)
        )
        table = pd.DataFrame(
            {case.simulator.name: figures(case, [next(done) for _ in seeds]) for case in cases}
        ).T
        means = {
            name: column.mean() if name.endswith("covered") else geometric_mean(column)
            for name, column in table.items()
        }
        table.loc["all"] = means
        print_table(
            f"{title}, at {arguments.runs} runs. A gain is the baseline's error over ours",
            ["model", *table.columns],
            ([name, *row] for name, row in table.iterrows()),
        )
