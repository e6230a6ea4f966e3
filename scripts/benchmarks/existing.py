"""Answers from runs that exist: SALib's sample, other laws, Shapley effects, the output's law."""

import argparse
import pickle
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import sobolrep
from benchmarks.markdown import print_table
from benchmarks.models import ALL_CASES, GROUPS
from benchmarks.models.case import Case
from benchmarks.models.simulators import SIMULATORS
from benchmarks.repetitions import Repetitions, in_parallel
from benchmarks.studies import FIRST_SEED, model_of, parser_with_studies
from sobolrep.arrays import Floats
from sobolrep.estimators.distribution import QUANTILES
from sobolrep.estimators.options import Options
from sobolrep.factors.joint_laws import Independent, sobol_points
from sobolrep.factors.space import Space
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.sensitivity.other_laws import other_laws
from sobolrep.workflows.setup import Setup

_NARROWED, _KEPT = 3, (0.15, 0.75)  # the leading inputs, and the quantiles that they keep
_REPEATS, _POINTS = 8, 2**11  # of a reference
_SALTELLI_RUNS = 1400  # at most

Answers = dict[str, Floats]  # each (indices, 3): estimate, low, high


class Reference(NamedTuple):
    value: Floats
    error: Floats  # its standard error


def narrowed(case: Case) -> Case:
    """Its most important plain inputs keep 60% of their laws, so a fifth of the runs is left."""
    space, inputs = case.space, dict(case.spec["inputs"])
    plain = [
        p for p in space.joints if type(p.joint) is Independent and p.joint.marginals[0].continuous
    ]
    for placed in sorted(plain, key=lambda p: -case.exact.first[p.factor])[:_NARROWED]:
        (marginal,) = placed.joint.marginals
        law, (low, high) = inputs[marginal.name], marginal.quantile(np.array(_KEPT)).tolist()
        has_a_mode = law["distribution"] in ("triangular", "beta")
        inputs[marginal.name] = ({"distribution": "uniform"} if has_a_mode else law) | {
            "low": low,
            "high": high,
        }
    return replace(case, spec=case.spec | {"inputs": inputs})


def _repeated(once: Callable[[np.random.Generator], Floats]) -> Reference:
    values = np.array([once(np.random.default_rng([7, k])) for k in range(_REPEATS)])
    return Reference(values.mean(axis=0), values.std(axis=0, ddof=1) / _REPEATS**0.5)


def _two_samples(space: Space, rng: np.random.Generator) -> tuple[Floats, Floats]:
    a, b = np.hsplit(sobol_points(_POINTS, 2 * space.dimension, rng), 2)
    return space.values(a, rng), space.values(b, rng)


def _first_order(case: Case, rng: np.random.Generator) -> Floats:
    space, (a, b) = case.space, _two_samples(case.space, rng)
    y, other = case.run(a, rng), case.run(b, rng)
    mixed = (np.where(space.factor_of_input == f, a, b) for f in range(len(space.factors)))
    return np.array([np.mean((y - y.mean()) * (case.run(x, rng) - other)) for x in mixed]) / np.var(
        [y, other]
    )


def _shapley(case: Case, rng: np.random.Generator) -> Floats:
    """What each player adds to Cov(y(x), y(z)), as z takes the players from x in a random order."""
    space, (x, _) = case.space, _two_samples(case.space, rng)
    players = list(space.players.values())
    turn, unit = rng.random((len(x), len(players))).argsort(axis=1), rng.random(x.shape)
    y, walk = case.run(x, rng), []
    for step in range(len(players) + 1):
        kept, z = np.zeros(x.shape, dtype=bool), x.copy()
        for player, columns in enumerate(players):
            kept[:, columns] = turn[:, [player]] < step
        for placed in space.joints:
            own = placed.columns
            z[:, own] = placed.joint.given(x[:, own], kept[:, own], unit[:, own], rng)
        walk.append((y - case.run(z, rng)) ** 2 / 2)
    drops = -np.diff(walk, axis=0).T
    return np.take_along_axis(drops, turn, axis=1).mean(axis=0) / walk[0].mean()


def _statistics(case: Case, rng: np.random.Generator) -> Floats:
    y = case.run(case.space.values(sobol_points(8 * _POINTS, case.space.dimension, rng), rng), rng)
    return np.array([y.mean(), y.std(), *np.quantile(y, QUANTILES)])


def references(case: Case) -> dict[str, Reference]:
    """From the model itself, with no fit."""
    first = Reference(case.exact.first, np.array(case.reference_error))
    found = {"SALib's sample": first, "SALib's own": first}
    if case not in SIMULATORS:  # the real programs are too slow for more
        other = narrowed(case)
        found["other laws"] = _repeated(lambda rng: _first_order(other, rng))
        found["Shapley"] = _repeated(lambda rng: _shapley(case, rng))
        found["statistics"] = found["plain statistics"] = _repeated(
            lambda rng: _statistics(case, rng)
        )
    return found


def _rows(table: pd.DataFrame, kind: str) -> Floats:
    return table[table["kind"] == kind][["estimate", "low", "high"]].to_numpy()


def on_salibs_sample(case: Case, seed: int) -> Answers:
    """SALib draws the unit points. A dependent factor maps them as a whole, so pairs stay pairs."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    from benchmarks.peers import salib_problem

    space, rng, count = case.space, np.random.default_rng([seed, 98]), len(case.space.factors)
    size = 1 << (_SALTELLI_RUNS // (count + 2)).bit_length() - 1
    unit = sample(salib_problem(case), size, calc_second_order=False, seed=seed).reshape(
        size, count + 2, -1
    )
    a, b = (space.values(unit[:, member], rng)[:, None] for member in (0, -1))
    from_b = np.vstack(
        [
            space.factor_of_input < 0,
            np.eye(count)[:, space.factor_of_input],
            space.factor_of_input >= 0,
        ]
    )
    x = np.where(from_b, b, a).reshape(-1, len(space.inputs))
    y = case.run(x, rng)
    with warnings.catch_warnings(action="ignore"):
        own = analyze(salib_problem(case), y, calc_second_order=False, seed=1)
        ours = sobolrep.estimate(space.frame(x), y, case.spec).indices
    theirs = own["S1"][:, None] + own["S1_conf"][:, None] * [0, -1, 1]
    return {"SALib's sample": _rows(ours, "first"), "SALib's own": theirs}


def from_a_study(case: Case, runs: int, seed: int) -> Answers:
    setup, silent = Setup.new(load_spec(case.spec, design={"runs": runs, "seed": seed})), Listener()
    own: Analysis = analyze_in_memory(
        setup, model_of(case, seed), Options(kinds=("shapley",)), silent
    )
    laws = other_laws(load_spec(narrowed(case).spec), setup)
    plain = analyze_results(setup, own.results, Options("pick-freeze"), silent)
    return {
        "other laws": _rows(
            analyze_results(setup, own.results, Options(), silent, laws).table, "first"
        ),
        "Shapley": _rows(own.table, "shapley"),
        "statistics": own.statistics(["y"])["y"],
        "plain statistics": plain.statistics(["y"])["y"],
    }


def measured(
    cases: list[Case], arguments: argparse.Namespace
) -> dict[str, dict[str, tuple[Repetitions, Floats]]]:
    """By model and by question: the answers, and the reference's error."""

    def once(job: tuple[str, str, int]) -> dict:
        name, task, seed = job
        case, kept = ALL_CASES[name], arguments.cache and arguments.cache / "-".join(map(str, job))
        if kept and kept.exists():
            return pickle.loads(kept.read_bytes())
        if task == "reference":
            found: dict = references(case)
        else:
            found = (
                on_salibs_sample(case, seed)
                if task == "salib"
                else from_a_study(case, int(task), seed)
            )
        if kept:
            kept.parent.mkdir(exist_ok=True)
            kept.write_bytes(pickle.dumps(found))
        return found

    seeds = range(FIRST_SEED, FIRST_SEED + arguments.seeds)
    jobs = [(case.name, "reference", 0) for case in cases]
    jobs += [(case.name, "salib", seed) for case in cases for seed in seeds]
    jobs += [
        (c.name, str(arguments.runs[0]), seed)
        for c in cases
        if c not in SIMULATORS
        for seed in seeds
    ]
    done = dict(zip(jobs, in_parallel(once, jobs), strict=True))

    def of(name: str, question: str, reference: Reference) -> tuple[Repetitions, Floats]:
        answers = [
            found[question]
            for (n, task, _), found in done.items()
            if n == name and task != "reference" and question in found
        ]
        return Repetitions(reference.value, *np.transpose(answers, (2, 0, 1))), reference.error

    return {
        c.name: {q: of(c.name, q, r) for q, r in done[c.name, "reference", 0].items()}
        for c in cases
    }


def main() -> None:
    parser = parser_with_studies(__doc__, ["mechanistic", "held-out"])
    parser.set_defaults(runs=[512])
    arguments = parser.parse_args()
    for group in arguments.groups:
        results, rows = measured(GROUPS[group], arguments), []
        for name, by_question in results.items():
            ours, theirs = by_question["SALib's sample"][0], by_question["SALib's own"][0]
            row = [name, ours.rmse, theirs.rmse / ours.rmse]
            for question in ("SALib's sample", "other laws", "Shapley", "statistics"):
                found, error = by_question.get(question, (None, 0))
                row.append(found.covered(2 * error).mean() if found else np.nan)
            if "Shapley" in by_question:
                row += [by_question[question][0].rmse for question in ("other laws", "Shapley")]
                widths = [
                    np.mean((r := by_question[q][0]).high - r.low, axis=0)
                    for q in ("plain statistics", "statistics")
                ]
                row.append(float(np.median(widths[0] / widths[1])))
            rows.append(row + [np.nan] * (10 - len(row)))
        numbers = np.array([row[1:] for row in rows], dtype=float)
        rows += [
            [f.__name__[3:], *f(numbers, axis=0).tolist()]
            for f in (np.nanmedian, np.nanmean, np.nanmin)
        ]
        header = [
            "model",
            "error on SALib's sample",
            "gain on SALib",
            "covered: that sample",
            "other laws",
            "Shapley",
            "statistics",
        ]
        header += ["error: other laws", "Shapley", "statistics, times narrower by the fit"]
        print_table(f"{group}, {arguments.seeds} seeds", header, rows)
