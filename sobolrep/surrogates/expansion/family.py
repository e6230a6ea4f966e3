"""Search for each fold's expansion, and keep the round with the least held-out error.

    g(x) = sum over terms t of c_t * (product over the inputs i in t of one function of x_i)

The c_t are least squares. Terms enter and leave stepwise, as in MARS (Friedman 1991) and sparse
polynomial chaos (Blatman and Sudret 2010), under a penalty for the number of candidates (Foster
and George 1994).
"""

from collections import defaultdict

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.surrogates.expansion import stepwise, tuning
from sobolrep.surrogates.expansion.dictionary import Points, Term
from sobolrep.surrogates.expansion.search import Candidates, Search, Sum
from sobolrep.surrogates.protocol import FOLDS, Fit, Rows, Training

_CHUNK = 8192


def sparse_expansion(training: Training, y: Floats, rng: np.random.Generator) -> Fit:
    rows = training.rows
    most = int(np.clip(tuning.SEARCH_CELLS // rows.values.shape[1], *tuning.SEARCH_RUNS))
    seen = (training.seen_by(fold, most) for fold in range(FOLDS))
    searches = [Search(Candidates(rows[some].points, rng), y[some]) for some in seen]
    tests = (training.judging(fold, most) for fold in range(FOLDS))
    sums = _best_round(searches, [(rows[some].points, y[some]) for some in tests], training.overlap)
    rows.dictionary.forget()
    terms: dict[Term, Floats] = defaultdict(lambda: np.zeros(FOLDS))
    for fold, found in enumerate(sums):
        if len(y) > most:
            found = _refitted(found, rows, y, training.seen_by(fold))
        for term, coefficient in zip(found.terms, found.coefficients, strict=True):
            terms[term][fold] += coefficient
    return Fit.of_terms(dict(terms))


def _refitted(found: Sum, rows: Rows, y: Floats, seen: Ints) -> Sum:
    gram, products = np.zeros((len(found.terms),) * 2), np.zeros(len(found.terms))
    for some in np.array_split(seen, -(-len(seen) // _CHUNK)):
        table = rows[some].points.terms(found.terms)
        gram += table @ table.T
        products += table @ y[some]
    return Sum(found.terms, stepwise.solve(gram, products))


def _best_round(
    searches: list[Search], held_out: list[tuple[Points, Floats]], overlap: float
) -> list[Sum]:
    """Advance all folds in step, and keep the round with the least held-out error.

    Rows that overlap count for less than independent ones, so the penalty then starts higher.
    """

    def errors(fits: list[Sum]) -> Floats:
        pairs = zip(fits, held_out, strict=True)
        return np.concatenate([(fit.predict(at) - y) ** 2 for fit, (at, y) in pairs])

    lowest = tuning.PENALTY * np.log(
        tuning.ATOMS_OF_AN_INPUT * len(searches[0].dictionary.variables)
    )
    penalty, stalls = lowest * max(overlap, 1), 0
    best = [search.fit for search in searches]
    least = errors(best)
    for _ in range(tuning.MOST_ROUNDS):
        for search in searches:
            search.advance(penalty)
        # Terms that are exact even on a fold's unseen runs are the model itself, and no overfit.
        for search, (at, y) in zip(searches, held_out, strict=True):
            if search.error < tuning.EXACT and np.allclose(search.fit.predict(at), y, 0, 1e-6):
                for other in searches:
                    other.adopt(search.fit.terms)
                break
        fits = [search.fit for search in searches]
        found = errors(fits)
        if not found.sum() < tuning.PROGRESS * least.sum():
            stalls += penalty <= lowest
            penalty *= tuning.RELAXATION
        if found.sum() < least.sum():
            best, least = fits, found
        if stalls == tuning.MOST_STALLS:
            break
    return best
