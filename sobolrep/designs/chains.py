"""Notice rows that each depend on those before them, as in a Markov chain or an optimiser's log."""

import numpy as np
from scipy import stats

from sobolrep.arrays import Floats

_BEYOND_CHANCE = 4.5  # standard deviations
_MEMORIES = 4  # make one stretch, so that neighbouring stretches are nearly independent
_MOST_COLUMNS = 100


def stretch_length(inputs: Floats, outputs: Floats) -> int:
    """How many rows in turn count as one independent unit; 1 if each row does."""
    if _is_sorted(np.hstack([inputs, outputs])):
        return 1
    ranks = stats.rankdata(inputs[:, :_MOST_COLUMNS], axis=0) - (len(inputs) + 1) / 2
    # An optimiser closes in on a point, which shows in the distance from the middle.
    correlations = _autocorrelations(np.hstack([ranks, np.abs(ranks)]))
    by_chance = _BEYOND_CHANCE / np.sqrt(len(inputs))
    # The points of Halton's and Sobol's sequences avoid the one before, in their first columns.
    is_spread_on_purpose = correlations[1, : ranks.shape[1]].min() < -by_chance
    if is_spread_on_purpose or correlations[1].max() < by_chance:
        return 1
    memory = max(_memory(column) for column in correlations.T if column[1] >= by_chance)
    return int(np.ceil(_MEMORIES * memory))


def is_a_walk(inputs: Floats, outputs: Floats) -> bool:
    """Whether rows with a structure are a chain's, and no design's.

    A Metropolis chain stays where it is for uneven spells. And any chain moves by random steps,
    while the steps along a curve are each much like the one before.
    """
    steps = np.diff(inputs, axis=0)
    moves = steps.any(axis=1)
    places = len(np.unique(inputs, axis=0))
    if places < moves.sum() + 1 or max(len(np.unique(own)) for own in inputs.T) < places / 2:
        return False  # it comes back to a point, or it has few levels
    if moves.mean() < 0.9:
        spells = np.diff(np.flatnonzero(np.concatenate([[True], moves, [True]])))
        are_replicates = np.nan_to_num(np.diff(outputs, axis=0))[~moves].any()
        return len(np.unique(spells)) > 2 and not are_replicates
    return bool(steps.all() and np.median(_autocorrelations(np.sign(steps))[1]) < 0.1)


def _is_sorted(columns: Floats) -> bool:
    """By any column. Their order then says nothing of how the rows were drawn."""
    steps = (np.diff(column[~np.isnan(column)]) for column in columns.T)
    return any(step.any() and ((step >= 0).all() or (step <= 0).all()) for step in steps)


def _autocorrelations(series: Floats) -> Floats:
    """(lags, columns)"""
    spectrum = np.fft.rfft(series - series.mean(axis=0), 2 * len(series), axis=0)
    sums = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: len(series)]
    return np.asarray(sums / np.maximum(sums[0], 1e-9))


def _memory(correlations: Floats) -> float:
    """The integrated autocorrelation time, by the initial positive sequence (Geyer 1992)."""
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return float(2 * pairs[np.minimum.accumulate(pairs) > 0].sum() - 1)
