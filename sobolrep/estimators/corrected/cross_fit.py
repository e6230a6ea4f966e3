"""Fit each fold's expansion on the other folds, so that no run is predicted by its own fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.pairing import array_rows
from sobolrep.estimators.corrected import stepwise
from sobolrep.estimators.corrected.dictionary import BATCHES, Dictionary, Points
from sobolrep.estimators.corrected.expansion import Expansion
from sobolrep.estimators.corrected.search import Fit, Search, Training
from sobolrep.estimators.sample import Sample

FOLDS = 5
_MOST_ROUNDS = 10
_PROGRESS = 0.93  # a round that cuts the held-out error by less has stalled
_SEARCH_ROWS = 6000  # terms are chosen on at most this many runs, then fitted on all
_SEARCH_CELLS = 400_000  # runs times inputs
_FEWEST_JUDGES = 60
_CHUNK = 8192
_MOST_SEPARATE_FITS = 8
_MOST_COMPONENTS = 12
_PENALTY = 2.0  # times the logarithm of the number of atoms, as in the risk inflation criterion

Part = Callable[[Expansion, Points | None], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Component:
    """One part of the fit, such as a main effect, for some outputs."""

    variance: Floats  # (folds, outputs)
    values: Floats  # (runs, outputs), each from its own fold's fit; 0 for a run without result
    by_batch: (
        Floats  # (batches, outputs): the variance under each joint law of the reference samples
    )


class CrossFit:
    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        design, space = sample.design, sample.space
        self.dictionary = Dictionary(space, rng)
        # Hybrid rows resemble their base row, so they stay in its fold.
        shuffled = rng.permutation(design.base_size)[design.base_row]
        self.fold_of = shuffled % FOLDS
        done = np.flatnonzero(sample.done)
        coordinates = self.dictionary.coordinates(
            design.gather(design.values, space.factor_of_input),
            design.gather(design.unit, space.factor_of_axis),
        )
        responses, self.loadings = _responses(np.nan_to_num(sample.outputs))
        most = min(_SEARCH_ROWS, max(_SEARCH_CELLS // len(space.inputs), 1000))
        searched = done[np.argsort(shuffled[done], kind="stable")[:most]]
        # A row of an array shares its values with rows of other folds, so it cannot show whether
        # a fit holds between them. Where there are enough other rows, they alone judge the fits.
        alone = searched[~np.isin(searched, array_rows(design))]
        judges = alone if len(alone) >= _FEWEST_JUDGES else searched
        fits = self._search(
            coordinates, responses, searched, judges, len(design) / design.base_size / 2, rng
        )
        self.held_out = [done[self.fold_of[done] == fold] for fold in range(FOLDS)]
        self.points = [self.dictionary.at(coordinates[rows]) for rows in self.held_out]
        if len(searched) < len(done):
            fits = [
                self._refitted(of_fold, coordinates, responses, done[self.fold_of[done] != fold])
                for fold, of_fold in enumerate(fits)
            ]
        joined = [
            (
                [term for fit in of_fold for term in fit.terms],
                linalg.block_diag(*(fit.coefficients[:, None] for fit in of_fold)),
            )
            for of_fold in fits
        ]
        self.expansions = [Expansion(self.dictionary, *both) for both in joined]
        sampled = any(len(cluster.batches) > 1 for cluster in self.dictionary.clusters)
        self.batches = [Expansion(self.dictionary, *joined[0], i) for i in range(BATCHES * sampled)]

    def component(self, part: Part, columns: slice) -> Component:
        loadings = self.loadings[:, columns]
        values = np.zeros((len(self.fold_of), len(loadings)))
        covariances = []
        for expansion, points, rows in zip(
            self.expansions, self.points, self.held_out, strict=True
        ):
            covariance, values[rows] = part(expansion, points)
            covariances.append(covariance)
        covariances += [part(expansion, None)[0] for expansion in self.batches]
        variances = (np.array(covariances) @ loadings * loadings).sum(axis=1)
        return Component(variances[:FOLDS], values @ loadings, variances[FOLDS:])

    def means(self, columns: slice) -> Floats:
        """(folds, outputs)."""
        return (
            np.array([expansion.mean() for expansion in self.expansions])
            @ self.loadings[:, columns]
        )

    def _search(
        self,
        coordinates: Floats,
        responses: Floats,
        rows: Ints,
        judges: Ints,
        overlap: float,
        rng: np.random.Generator,
    ) -> list[list[Fit]]:
        """The fits by fold and response."""
        tests = [judges[self.fold_of[judges] == fold] for fold in range(FOLDS)]
        trains = [rows[self.fold_of[rows] != fold] for fold in range(FOLDS)]
        trainings = [Training(self.dictionary, coordinates[train], rng) for train in trains]
        points = [self.dictionary.at(coordinates[test]) for test in tests]
        fits = []
        for response in responses.T:
            searches = [
                Search(t, response[train]) for t, train in zip(trainings, trains, strict=True)
            ]
            held_out = [(at, response[test]) for at, test in zip(points, tests, strict=True)]
            fits.append(_best_round(searches, held_out, overlap))
            for at in (*points, *(training.points for training in trainings)):
                at.forget()
            self.dictionary.forget()
        return [list(of_fold) for of_fold in zip(*fits, strict=True)]

    def _refitted(
        self, fits: list[Fit], coordinates: Floats, responses: Floats, rows: Ints
    ) -> list[Fit]:
        grams = [np.zeros((len(fit.terms),) * 2) for fit in fits]
        products = [np.zeros(len(fit.terms)) for fit in fits]
        for start in range(0, len(rows), _CHUNK):
            chunk = rows[start : start + _CHUNK]
            points = self.dictionary.at(coordinates[chunk])
            for k, fit in enumerate(fits):
                table = points.terms(fit.terms)
                grams[k] += table @ table.T
                products[k] += table @ responses[chunk, k]
        return [
            Fit(f.terms, stepwise.solve(g, p))
            for f, g, p in zip(fits, grams, products, strict=True)
        ]


def _best_round(
    searches: list[Search], held_out: list[tuple[Points, Floats]], overlap: float
) -> list[Fit]:
    """Advance all folds in step, and keep the round with the least held-out error.

    Rows that overlap count for less than independent ones, so the penalty then starts higher.
    """

    def errors(fits: list[Fit]) -> Floats:
        pairs = zip(fits, held_out, strict=True)
        return np.concatenate([(fit.predict(at) - y) ** 2 for fit, (at, y) in pairs])

    lowest = _PENALTY * np.log(40 * len(searches[0].dictionary.variables))
    penalty, stalls = lowest * max(overlap, 1), 0
    best = constant = [search.fit for search in searches]
    least = unfitted = errors(constant)
    for _ in range(_MOST_ROUNDS):
        for search in searches:
            search.advance(penalty)
        fits = [search.fit for search in searches]
        found = errors(fits)
        if not found.sum() < _PROGRESS * least.sum():
            stalls += penalty <= lowest
            penalty *= 0.6
        if found.sum() < least.sum():
            best, least = fits, found
        if stalls == 2:
            break
    # A fit that gains no more than chance would only add noise to pick-freeze.
    gains = unfitted - least
    return (
        best
        if gains.mean() > min(3 * gains.std() / np.sqrt(len(gains)), 0.1 * unfitted.mean())
        else constant
    )


def _responses(outputs: Floats) -> tuple[Floats, Floats]:
    """What to fit (runs, responses), and the loadings (responses, outputs) that rebuild outputs.

    Many outputs, such as the steps of a time series, share their leading principal components.
    """
    count = outputs.shape[1]
    if count <= _MOST_SEPARATE_FITS:
        return outputs, np.eye(count)
    # A randomised range finder: its cost is linear in both runs and outputs.
    basis = np.random.default_rng(0).normal(size=(count, min(count, 2 * _MOST_COMPONENTS)))
    for _ in range(3):
        basis = np.linalg.qr(outputs.T @ (outputs @ basis))[0]
    scores, sizes, rotation = np.linalg.svd(outputs @ basis, full_matrices=False)
    kept = int(np.clip((sizes > 1e-6 * sizes[0]).sum(), 1, _MOST_COMPONENTS))
    scale = np.sqrt(len(outputs))
    return scores[:, :kept] * scale, (sizes[:, None] * rotation @ basis.T)[:kept] / scale
