"""Let runs that followed some laws stand for others.

Points are drawn from the new laws, and each goes to the nearest run in the inputs whose laws have
changed. A run's weight is its share of the points. That needs no density, so it serves constraints,
data and rows of unknown origin alike. The weights only check and correct a fit to all the runs.
Where the laws are so narrow that few runs would count, each point is shared among several.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.designs.layouts import unpaired_design
from sobolrep.errors import InputError, Message, listing, percent
from sobolrep.estimators.between_levels import FEWEST_LEVELS, MANY_LEVELS
from sobolrep.estimators.borrowing import Borrowing
from sobolrep.estimators.sample import Sample, effective_size
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import Space

_POINTS = 2**14
_MOST_BEYOND = 0.1  # of the new laws, over what a sample leaves beyond its own extremes
_FAR, _MOST_FAR = 0.5, 0.005  # so little may lie beyond the runs by this share of their range
_GAP = 2.0  # a point this many times farther from a run than runs are from each other has none
_ENOUGH_RUNS = 30  # that count, or half of all; with fewer, the runs around them are borrowed
_GAPS_TO_AN_END = 8  # mean gaps between runs, from the last run to the end of its own law


def reweighted(
    sample: Sample,
    attempted: Mask,
    space: Space,
    changed: list[int],
    max_failed: float,
    rng: np.random.Generator,
) -> Sample:
    """The sample under `space`, whose inputs have other laws in the `changed` columns."""
    design = sample.design
    values = design.gather(design.values, sample.space.factor_of_input)
    weights, moved, beyond, borrowing = sample.done / sample.done.sum(), values.copy(), 0.0, None
    if changed:
        drawn = space.values(sobol_points(_POINTS, space.dimension, rng), rng)
        points = values[rng.integers(len(values), size=_POINTS)]
        points[:, changed] = sample.space.recoded(drawn, space)[:, changed]
        runs, places = (_spread_evenly(sample.space, x, changed) for x in (values, points))
        cells = _Cells(runs[attempted], places)
        beyond = _beyond(sample, space, values[attempted], points, changed, cells.lonely)
        own_runs = effective_size(cells.weights())
        cells.widen_to(min(_ENOUGH_RUNS, attempted.sum() / 2))
        weights = np.zeros(len(values))
        weights[attempted] = cells.weights()
        if (share := 1 - own_runs / effective_size(weights)) > 1e-9:
            borrowing = Borrowing(share, changed, _neighbours(runs, sample.done))
        # A run stands at one of its points, where the new laws' effects are defined.
        point_of_run = np.zeros(len(values), dtype=int)
        point_of_run[attempted] = cells.a_point_of_each_run(rng)
        moved[:, changed] = drawn[point_of_run][:, changed]
    failed = weights[~sample.done].sum() if changed else 1 - sample.done[attempted].mean()
    if failed > max_failed or not weights[sample.done].any():
        raise InputError(
            Message(
                f"Under these distributions, {percent(failed)} of the runs would still fail.",
                "Narrow them to where runs succeed (`sobolrep status` shows where), "
                "or raise --max-failed.",
                in_python="Narrow them to where runs succeed, or raise `max_failed`. "
                "In a terminal, `sobolrep status STUDY` shows where a study's runs fail.",
            )
        )
    weights = weights * sample.done / (weights * sample.done).sum()
    return replace(
        sample,
        space=space,
        design=unpaired_design(moved, len(space.factors), design.base_row),
        order=1,
        origin=sample,
        weights=weights,
        beyond=beyond,
        failed=float(failed),
        borrowing=borrowing,
    )


def _spread_evenly(space: Space, values: Floats, changed: list[int]) -> Floats:
    """The changed columns, on scales where the runs lie evenly and categories far apart."""
    columns = ((space.marginals[column], values[:, column]) for column in changed)
    return np.column_stack([10 * x if m.law.categories else m.cdf(x) for m, x in columns])


def _neighbours(runs: Floats, done: Mask) -> Ints:
    """For each row, the nearest other one that has a result."""
    rows = np.flatnonzero(done)
    first, second = rows[KDTree(runs[rows]).query(runs, k=2)[1]].T
    return np.asarray(np.where(first == np.arange(len(runs)), second, first))


class _Cells:
    """Runs that are equal in the changed inputs are one cell. Points go to their nearest cells."""

    def __init__(self, runs: Floats, points: Floats) -> None:
        distinct, cell_of_run = np.unique(runs, axis=0, return_inverse=True)
        self.tree, self.points, self.cell_of_run = KDTree(distinct), points, cell_of_run.ravel()
        distance, self.nearest = self.tree.query(points, k=[1])  # (points, cells of each)
        some = distinct[:: len(distinct) // 2000 + 1]
        usual = np.quantile(self.tree.query(some, k=2)[0][:, 1], 0.99)
        self.lonely: Mask = distance[:, 0] > min(_GAP * usual, 5)  # the points with no run near

    def weights(self) -> Floats:
        """Each run's share of the points."""
        points = np.bincount(self.nearest.ravel(), minlength=self.tree.n) / self.nearest.size
        return np.asarray((points / np.bincount(self.cell_of_run))[self.cell_of_run])

    def widen_to(self, runs: float) -> None:
        """Share each point among more cells, until as many runs count."""
        while effective_size(self.weights()) < runs and self.nearest.shape[1] < self.tree.n:
            count = min(self.nearest.shape[1] * 5 // 4 + 1, self.tree.n)
            self.nearest = self.tree.query(self.points, k=count)[1]

    def a_point_of_each_run(self, rng: np.random.Generator) -> Ints:
        """Any point at all, for a run that has none."""
        order = rng.permutation(self.nearest.size)
        point_of_cell = np.zeros(self.tree.n, dtype=int)
        point_of_cell[self.nearest.ravel()[order]] = order // self.nearest.shape[1]
        return np.asarray(point_of_cell[self.cell_of_run])


def _beyond(
    sample: Sample, new: Space, runs: Floats, points: Floats, changed: list[int], lonely: Mask
) -> float:
    """The share of the new laws that lies where no run does. Refuses a large one."""
    old = sample.space
    fix = "Keep the distributions within the runs, or design a study with them."
    by_chance, outside = 2 / (len(runs) + 1), np.zeros(len(points), dtype=bool)
    for column in changed:
        seen, x, marginal = runs[:, column], points[:, column], old.marginals[column]
        # The last level of a grid stands for half a step beyond it too.
        steps = np.diff(sample.levels[column]) if column in sample.levels else [0]
        excess = np.maximum(seen.min() - steps[0] / 2 - x, x - seen.max() - steps[-1] / 2)
        # An input may be held at an end of its range, where no run lies exactly.
        is_at_an_end = excess < _GAPS_TO_AN_END * np.ptp(seen) / len(seen)
        excess[is_at_an_end & (marginal.low <= x) & (x <= marginal.high)] = 0
        if excess.min() > 0 and not np.ptp(x):
            raise InputError(
                f"{marginal.name} is held at {x[0]:g}, but its runs go from {seen.min():.4g} to "
                f"{seen.max():.4g}. No run says what the model does there. Keep within the runs."
            )
        if (excess > 0).mean() > _MOST_BEYOND + by_chance or (
            (excess > _FAR * np.ptp(seen)).mean() > _MOST_FAR + by_chance
        ):
            raise InputError(
                f"The distribution of {marginal.name} reaches well beyond the runs: they go from "
                f"{seen.min():.4g} to {seen.max():.4g}, and {(excess > 0).mean():.0%} of it lies "
                f"outside. No run says what the model does there. {fix}"
            )
        fewest = FEWEST_LEVELS if column in sample.levels else MANY_LEVELS
        _check_between(marginal, new.marginals[column], seen, x, fewest, fix)
        outside |= excess > 0
    outside |= lonely | ~old.allows(points)
    beyond = max(outside.mean() - by_chance * len(changed), 0)
    if beyond > _MOST_BEYOND:
        names = listing([old.inputs[column] for column in changed])
        raise InputError(
            f"These distributions reach well beyond the runs: {outside.mean():.0%} of the "
            f"combinations of {names} lie where no run does. {fix}"
        )
    return float(beyond)


def _check_between(
    old: Marginal, new: Marginal, seen: Floats, x: Floats, fewest: int, fix: str
) -> None:
    levels = np.unique(seen)
    if len(levels) < fewest and np.isin(x, levels, invert=True).mean() > _MOST_BEYOND:
        raise InputError(
            f"The runs have only {len(levels)} values of {new.name} "
            f"({listing(old.spell(levels), 5)}), and say nothing of its others. {fix}"
        )
