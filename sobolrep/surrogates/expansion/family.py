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
from sobolrep.surrogates.expansion.dictionary import Atom, Points, Term
from sobolrep.surrogates.expansion.search import Candidates, Search, Sum
from sobolrep.surrogates.expansion.variables import GRID, Form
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
    shares = (rng.random((rows.values.shape[1], FOLDS)).argsort() + 0.5).T / FOLDS
    for fold, (found, share) in enumerate(zip(sums, shares, strict=True)):
        moved = [tuple(sorted(_within_gap(a, rows.points, share) for a in t)) for t in found.terms]
        if len(y) > most or moved != list(found.terms):
            found = _refitted(moved, rows, y, training.seen_by(fold))
        for term, coefficient in zip(found.terms, found.coefficients, strict=True):
            terms[term][fold] += coefficient
    return Fit.of_terms(rows.dictionary, terms)


def _within_gap(atom: Atom, runs: Points, share: Floats) -> Atom:
    """A step may lie anywhere between two runs. The folds share out that gap, and so show it."""
    dictionary = runs.dictionary
    variable, form = dictionary.variable_of[atom], dictionary.definitions[atom]
    if not isinstance(form, Form) or form.family != "step":
        return atom
    if runs.readings[variable].variable.marginal.discrete:
        return atom
    ranks = runs.readings[variable].scale("rank") * GRID
    first = np.ceil(ranks[ranks <= form.place].max(initial=1))
    beyond = np.ceil(ranks[ranks > form.place].min(initial=GRID))
    return dictionary.atom(variable, Form("step", int(first + share[variable] * (beyond - first))))


def _refitted(terms: list[Term], rows: Rows, y: Floats, seen: Ints) -> Sum:
    gram, products = np.zeros((len(terms),) * 2), np.zeros(len(terms))
    for some in np.array_split(seen, -(-len(seen) // _CHUNK)):
        table = rows[some].points.terms(terms)
        gram += table @ table.T
        products += table @ y[some]
    return Sum(terms, stepwise.solve(gram, products))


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
