"""A sum of low polynomials, one for each input: the fit that wastes least on a noisy model.

    y = sum over inputs i and degrees k of w_ik P_k(x_i) + noise,    w_ik ~ N(0, noise / (a_i b_k))

The penalties a and b maximise the evidence (MacKay 1992), so many weak slopes support each other
where a search for single terms would drop them all.
"""

import numpy as np
from scipy import linalg

from sobolrep.arrays import Floats, Ints
from sobolrep.surrogates.expansion.dictionary import Dictionary, Term
from sobolrep.surrogates.protocol import FOLDS, Fit, Training

_HIGHEST_DEGREE = 4
_USUAL_TERMS, _MOST_TERMS = 250, 1000  # the degree falls to keep within the first
_MOST_RUNS = 20_000
_ROUNDS = 12
_ALIKE = 0.5  # in degrees of freedom: the prior belief that inputs matter equally


def additive_terms(dictionary: Dictionary, degree: int, most: int) -> dict[Term, tuple[int, int]]:
    """Each with its input and its degree, which is lowered to give about `most` terms."""
    degree = int(np.clip(most // len(dictionary.variables), 1, degree))
    return {
        (dictionary.atom(i, form),): (i, 1 if form.family == "category" else form.place)
        for i, variable in dictionary.variables.items()
        for form in variable.smooth_forms(degree)
    }


def additive(training: Training, y: Floats, rng: np.random.Generator) -> Fit | None:
    terms = additive_terms(training.rows.dictionary, _HIGHEST_DEGREE, _USUAL_TERMS)
    if not 0 < len(terms) <= _MOST_TERMS:
        return None
    table = training.rows[:_MOST_RUNS].points.terms(list(terms))
    inputs, degrees = np.transpose(list(terms.values()))
    folds = (training.seen_by(fold, _MOST_RUNS) for fold in range(FOLDS))
    weights = np.transpose([_ridge(table[:, rows], y[rows], inputs, degrees) for rows in folds])
    return Fit.of_terms(training.rows.dictionary, dict(zip([(), *terms], weights, strict=True)))


def _ridge(table: Floats, y: Floats, inputs: Ints, degrees: Ints) -> Floats:
    """The constant and the weights of the rows of `table`, (terms, runs)."""
    means = table.mean(axis=1)
    table, centred = table - means[:, None], y - y.mean()
    gram, products = table @ table.T, table @ centred
    by_input, penalty = np.ones(len(table)), 3.0**degrees
    for _ in range(_ROUNDS):
        covariance = linalg.inv(gram + np.diag(penalty), check_finite=False)
        weights = covariance @ products
        freedom = np.maximum(1 - penalty * covariance.diagonal(), 1e-9)
        error = np.sum((centred - weights @ table) ** 2) + 1e-12
        sizes = weights**2 / error * max(len(y) - 1 - freedom.sum(), 1) + 1e-12
        by_degree = _total(freedom, degrees) / _total(sizes * by_input, degrees)
        by_input = (_total(freedom, inputs) + _ALIKE) / (_total(sizes * by_degree, inputs) + _ALIKE)
        penalty = np.clip(by_input * by_degree, 1e-6, 1e9)
    return np.append(y.mean() - weights @ means, weights)


def _total(values: Floats, groups: Ints) -> Floats:
    """For each value, the sum over its group."""
    return np.asarray(np.bincount(groups, values)[groups], dtype=float)
