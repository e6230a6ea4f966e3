"""How often intervals hold the truth in studies that were drawn at random, class by class."""

import argparse
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from benchmarks.drawn import curves
from benchmarks.drawn.ablation import SOURCES, answers_without_each_source
from benchmarks.drawn.studies import HELD, ROUTES, Study, draw_study
from benchmarks.markdown import print_table
from benchmarks.repetitions import in_parallel

FIRST_SEED = 10_000  # the intervals were built on seeds under 400
KINDS = ("first", "total", "interaction", "closed", "shapley", "noise", "statistics")
SHAPES = (*curves.AWKWARD, "category")
_OF_ONE_FACTOR = ("first", "total", "shapley")
# Only a warning that bears on the intervals counts, not the one that any failed run draws.
_WARNINGS = "may be too narrow|understates sharp effects|depend on extrapolation"


def intervals_of(studies: Iterable[tuple[int, int, int, str]]) -> pd.DataFrame:
    """A row for each interval of each study, with the classes that it is in.

    Each study is given by the arguments of `draw_study`.
    """
    tables = in_parallel(lambda arguments: labelled(draw_study(*arguments)), studies)
    return pd.concat(tables, ignore_index=True)


def labelled(study: Study) -> pd.DataFrame:
    model = study.model_asked
    if study.route == HELD and not (model.ranges and model.variance > 1e-6):
        return pd.DataFrame()  # no input can be held, or none would be left to matter
    rows = answers_without_each_source(study)
    if rows.empty:
        return rows
    features = {curve.shape for term in model.terms for curve in term.curves.values()}
    others = {"group": model.groups, "noise": study.noise, "failed runs": study.failures}
    features |= {name for name, present in others.items() if present}
    return rows.assign(
        route=study.route,
        features=[features] * len(rows),
        warned=rows["warnings"].map(" ".join).str.contains(_WARNINGS),
    )


def classes(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "all intervals", rows
    is_index = rows["kind"] != "statistics"
    yield "indices over 0.05", rows[is_index & (rows["truth"] > 0.05)]
    for kind in KINDS:
        yield f"kind: {kind}", rows[rows["kind"] == kind]
    for route in (*ROUTES, HELD):
        yield f"runs: {route}", rows[rows["route"] == route]
    for feature in (*SHAPES, "group", "noise", "failed runs"):
        yield f"model with: {feature}", rows[rows["features"].map({feature}.issubset)]
    of_one_factor = rows[rows["kind"].isin(_OF_ONE_FACTOR)]
    for shape in SHAPES:
        own = of_one_factor[of_one_factor["shapes"].map({shape}.issubset)]
        yield f"input with: {shape}", own
        yield f"input with: {shape}, first order", own[own["kind"] == "first"]
    yield "the group itself", of_one_factor[of_one_factor["factor"] == "g1"]
    unwarned = rows[~rows["warned"]]
    yield "no warning", unwarned
    yield (
        "no warning, indices over 0.05",
        unwarned[is_index[unwarned.index] & (unwarned["truth"] > 0.05)],
    )


def summary(name: str, rows: pd.DataFrame) -> list[object]:
    misses = rows[~rows["covered"]]
    return [
        name,
        f"{rows['seed'].nunique():,}",
        f"{len(rows):,}",
        f"{rows['covered'].mean():.1%}",
        f"{misses['warned'].mean():.0%}" if len(misses) else "",
        f"{rows.groupby('seed')['warned'].first().mean():.0%}",
    ]


def worth_of(source: str, rows: pd.DataFrame) -> list[object]:
    """The coverage without it, overall and in the class that loses most."""
    losses = {
        name: (own["covered"].mean(), own[source].mean()) for name, own in classes(rows) if len(own)
    }
    name = max(losses, key=lambda name: losses[name][0] - losses[name][1])
    with_it, without = losses[name]
    return [source, f"{rows[source].mean():.1%}", f"{name}: {with_it:.0%} to {without:.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--save", type=Path, help="a CSV file for every interval")
    parser.add_argument("--most-inputs", type=int, default=50)
    parser.add_argument("--most-runs", type=int, default=2000)
    parser.add_argument("--held", action="store_true", help="hold one or two leading inputs")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.studies)
    sizes, route = (arguments.most_inputs, arguments.most_runs), HELD if arguments.held else ""
    rows = intervals_of((seed, *sizes, route) for seed in seeds)
    if arguments.save:
        rows.to_csv(arguments.save, index=False)
    print_table(
        f"Coverage of 95% intervals; {rows['seed'].nunique()} of {arguments.studies} studies",
        ["class", "studies", "intervals", "covered", "misses with a warning", "studies with one"],
        (summary(name, own) for name, own in classes(rows) if len(own)),
    )
    print_table(
        "With one source of error switched off",
        ["source", "covered", "the class that loses most"],
        (worth_of(source, rows) for source in SOURCES),
    )
