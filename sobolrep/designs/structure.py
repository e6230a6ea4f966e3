"""Notice rows that were not drawn independently, since binning them gives wrong indices.

Ties alone prove nothing: discrete and rounded inputs have them too. So each sign is held against
what independent columns with the same values would show.
"""

from itertools import combinations

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.layouts import hashed, moving_together, ranks_of

ONE_AT_A_TIME = "leave one base point in one input at a time"

_MOST_COLUMNS = 30  # a structure shows in any of them
_BEYOND_CHANCE = 5  # standard deviations
_MANY_VALUES = 10
_MANY_FOR_A_LEVEL = 100  # rows; balance then moves a binned index by under 0.01


def grid_cells(ranks: Ints) -> Ints | None:
    """Each row's cell, if the rows hold every combination of the values equally often."""
    levels = ranks.max(axis=0) + 1
    if len(levels) < 2 or np.log(levels).sum() > np.log(len(ranks) + 0.5):
        return None
    cells = np.asarray(np.ravel_multi_index(tuple(ranks.T), levels))
    return None if np.ptp(np.bincount(cells, minlength=levels.prod())) else cells


def structure_of(values: Floats) -> str | None:
    """What ties the rows together, to follow "its rows"; None if they may be independent."""
    ranks = ranks_of(values)
    tied = _tied_columns(ranks)
    drawn = int((ranks.max(axis=0) == len(ranks) - 1).sum())  # columns without a tie
    if _one_at_a_time(ranks[:, tied]) and drawn < 2:
        return ONE_AT_A_TIME
    if drawn:
        ranks = _without_defaults(ranks)
        tied = _tied_columns(ranks)
    if _has_holes(ranks):
        return "are a grid with some combinations missing"
    if _balanced(ranks[:, tied], values[:, tied]):
        return "are orthogonal arrays or a fraction of a grid"
    if _on_trajectories(ranks) or _follow_each_other(ranks[:, tied]):
        return "are made from one another, as in Saltelli's or Morris's design or in arrays"
    if reason := shared_rows(ranks):
        return reason
    if _reused(values[:, :_MOST_COLUMNS]):
        return "use the same values again and again, as replicated or accumulated blocks do"
    if _on_a_curve(ranks):
        return "follow a curve, as in FAST or a Markov chain"
    return None


def shared_rows(ranks: Ints) -> str | None:
    """Whether far more pairs of rows agree in all inputs, or all but one, than chance allows."""
    ranks = ranks[:, _tied_columns(ranks)]
    count, width = ranks.shape
    chance = np.array([_tie_chance(column) for column in ranks.T])
    codes = hashed(ranks)
    whole = codes.sum(axis=1)

    def crowded(share: float, by_chance: float) -> bool:
        found, expected = (count * (count - 1) / 2 * x for x in (share, by_chance))
        # A few runs that were made twice do no harm.
        return bool(found - 2 * expected > max(_BEYOND_CHANCE * np.sqrt(expected + 1), count / 20))

    if width > 1 and crowded(_tie_chance(whole), chance.prod()):
        return "repeat one another"
    if width > 2 and crowded(
        sum(_tie_chance(whole - column) for column in codes.T), (chance.prod() / chance).sum()
    ):
        return "share all inputs but one with other rows, as in Saltelli's or Morris's design"
    return None


def _without_defaults(ranks: Ints) -> Ints:
    """An input that a run does not use often holds one default value. Such ties mean nothing."""
    untied = ranks.copy()
    for column, own in enumerate(ranks.T):
        counts = np.sort(np.bincount(own))
        if len(counts) >= _MANY_VALUES and counts[-1] > len(own) / 20 and counts[-2] <= 2:
            untied[:, column] = own.argsort(kind="stable").argsort()
    return untied


def _tied_columns(ranks: Ints) -> list[int]:
    """The columns with ties, and only one from each group of inputs."""
    count, width = ranks.shape
    groups = [g for g in moving_together(ranks) if 0 < ranks[:, g[0]].max() < count - 1]
    # If all ties are those of one large group, it is whole rows that repeat.
    if len(groups) == 1 and (len(groups[0]) == width or ranks[:, groups[0][0]].max() ** 2 > count):
        return groups[0]
    return [group[0] for group in groups]


def _tie_chance(column: np.ndarray) -> float:
    """The share of all pairs of rows that have the same value."""
    counts = np.unique(column, return_counts=True)[1]
    return float(counts @ (counts - 1.0) / max(len(column) * (len(column) - 1), 1))


def _one_at_a_time(ranks: Ints) -> bool:
    moved = ranks != [np.bincount(column).argmax() for column in ranks.T]
    shares = moved.mean(axis=0)
    several_by_chance = 1 - (1 - shares).prod() * (1 + (shares / (1 - shares)).sum())
    return bool(several_by_chance > 1 / 8 and moved.sum(axis=1).max() < 2)


def _has_holes(ranks: Ints) -> bool:
    """Independent rows would fall in the same cell many times before they filled half a grid."""
    log_cells = np.log(ranks.max(axis=0) + 1).sum()
    dense = ranks.shape[1] > 1 and len(ranks) >= 20 and log_cells < np.log(1.5 * len(ranks))
    return bool(dense and len(np.unique(ranks, axis=0)) == len(ranks) > ranks.max() + 1)


def _balanced(ranks: Ints, values: Floats) -> bool:
    """Whether the columns with the most levels form a full grid two by two."""
    levels = int(ranks.max(initial=0)) + 1
    widest = np.flatnonzero(ranks.max(axis=0) == levels - 1)[:_MOST_COLUMNS]
    pairs = list(combinations(widest, 2))
    return (
        len(pairs) * (levels - 1) ** 2 > 5  # fewer cells may balance by luck
        and (len(ranks) < _MANY_FOR_A_LEVEL * levels or _drawn(values[:, widest[0]]))
        and all(grid_cells(ranks[:, pair]) is not None for pair in pairs)
    )


def _on_trajectories(ranks: Ints) -> bool:
    """Morris's steps span half the levels, so each class modulo that has whole trajectories."""
    levels, length = ranks.max(axis=0) + 1, ranks.shape[1] + 1
    if np.ptp(levels) or levels[0] % 2 or len(ranks) % length:
        return False
    counts = np.unique(ranks % (levels[0] // 2), axis=0, return_counts=True)[1]
    unlikely = (len(counts) - 1) * np.log10(length) > 3
    stratified = not any(np.ptp(np.bincount(column)) for column in ranks.T)
    return bool(unlikely and not stratified and not (counts % length).any())


def _follow_each_other(ranks: Ints) -> bool:
    """Whether rows keep values from the row or the block before. This sees discrete inputs too."""
    count, width = ranks.shape
    if width < 2:
        return False
    chance = np.array([_tie_chance(column) for column in ranks.T])
    blocks = [count // parts for parts in range(2, 2 * width + 3) if count % parts == 0]
    if width < 3 or (ranks[1:] == ranks[:-1]).all(axis=1).mean() > 2 * chance.prod() + 0.02:
        blocks = []  # sorted rows, and Sobol' points in a plane, also come back to their values
    for lag in [1, *blocks]:
        same = ranks[lag:] == ranks[:-lag]
        same = same[~same.all(axis=1)]  # sorting brings equal rows together
        excess = (same.sum(axis=0) - len(same) * chance) / np.sqrt(len(same) * chance + 1)
        if excess.min() > 1 and np.median(excess) > _BEYOND_CHANCE / np.sqrt(width) + 1:
            return True
    return False


def _drawn(column: Floats) -> bool:
    """Whether the values are uneven and long, unlike rounded, counted or listed ones."""
    distinct = np.unique(column)
    gaps = np.diff(distinct)
    uneven = len(gaps) > 3 and np.isclose(gaps[1:], gaps[:-1], rtol=1e-3, atol=0).mean() < 0.2
    return bool(uneven and np.mean([float(f"{v:.3g}") != v for v in distinct[-50:]]) > 0.5)


def _reused(values: Floats) -> bool:
    """Whether in two columns many drawn values each come back a set number of times."""
    tallies = [
        np.bincount(counts)
        for column in values.T
        if 2 * len(counts := np.unique(column, return_counts=True)[1]) ** 2 >= len(column)
        and _drawn(column)
    ]
    regular = [t for t in tallies if t.sum() >= 20 and t[2:].max(initial=0) > 0.7 * t.sum()]
    # Blocks of several sizes repeat their values unequally, but alike in all columns.
    repeated = [tally.tobytes() for tally in tallies if not tally[1]]
    return len(regular) > 1 or len(set(repeated)) < len(repeated)


def _on_a_curve(ranks: Ints) -> bool:
    """Sorting can make one input change slowly, but not all of them."""
    centred = ranks - ranks.mean(axis=0)
    slow = (centred[1:] * centred[:-1]).sum(axis=0) > 0.7 * (centred**2).sum(axis=0)
    continuous = ranks.max(axis=0).min() >= 50
    return bool(ranks.shape[1] > 2 and continuous and slow.all())
