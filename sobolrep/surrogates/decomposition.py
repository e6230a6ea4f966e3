"""The variances of a surrogate's effects, for any surrogate that can predict.

Sampling alone would need millions of points. So g is split into an expansion e, whose integrals
are exact, and a small remainder d = g - e. For the effect of the factors u:

    Var g_u = Var e_u + 2 E[e_u d] + Var d_u

The second term is a mean over Sobol' points, and the third is pick-freeze on d (Saltelli 2002).
Arrays have an axis of versions: each fold's surrogate, and last their mean.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.stats import qmc

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import sobol_points
from sobolrep.kinds import Index, Kind
from sobolrep.surrogates.additive import additive_terms
from sobolrep.surrogates.ensemble import Ensemble, leading_products
from sobolrep.surrogates.expansion.dictionary import BATCHES, Points, Product
from sobolrep.surrogates.expansion.family import sparse_expansion
from sobolrep.surrogates.expansion.integrals import Expansion
from sobolrep.surrogates.protocol import FOLDS, Rows, Training

_POINTS_FOR_EACH_RUN = 4  # if d is as large as the residuals; keeps their error under the runs'
FEWEST_POINTS, _MOST_POINTS, _MOST_CELLS = 2**13, 2**17, 2**22
_SIGNIFICANT = 3.0  # standard errors, beyond which Var d_u counts; e leaves little of it
_HYBRID_ROWS, _BASE_ROWS = 2**15, (256, 4096)  # in all, and for each factor
_MOST_ENLARGEMENT = 4  # of those, where d is large beside the surrogate's own error
_OWN_TERMS = 1500  # of all responses' expansions together
_PROJECTED_PRODUCTS = 150
_PROJECTED_DEGREE, _PROJECTED_CURVES = 8, 300
_PROBES = 512
_RIDGE = 0.1  # times a term's largest square


class Effect(NamedTuple):
    """Covariances are (responses, responses), and values (runs, responses)."""

    covariance: Floats  # of the mean surrogate
    by_fold: Floats  # (folds, ...)
    by_batch: Floats  # (batches, ...): under each part of the points that integrate it
    disagreement: Floats  # the covariance of the folds' `held_out` about their mean
    fitted: Floats
    held_out: Floats


class Integrals(NamedTuple):
    """The costly part of a decomposition, for the effects that every estimate needs."""

    products: tuple[Product, ...]  # of e
    coefficients: Floats  # (products, folds, responses)
    remainders: tuple[Floats, ...]  # of `_of_remainder`, for the whole and then factor by factor


class Decomposition:
    def __init__(
        self,
        ensembles: Sequence[Ensemble],
        training: Training,
        rng: np.random.Generator,
        known: Integrals | None = None,
    ) -> None:
        """With what is `known` from an earlier one, it gives the same numbers sooner."""
        self.ensembles, self.training = ensembles, training
        # Each use has its own stream, so that none depends on whether another was needed.
        sequence, self._for_points, self._for_hybrids, self._for_probes = rng.spawn(4)
        self.space = training.rows.dictionary.space
        self._sobol = qmc.Sobol(self.space.dimension, rng=sequence)
        most = max(_OWN_TERMS // len(ensembles), _PROJECTED_PRODUCTS)
        self.is_exact = all(g.is_expansion and len(g.coefficients) <= most for g in ensembles)
        self._products, self._by_fold = known[:2] if known else self._expansions(most)
        self._remainders = (
            dict(zip(self._usual_indices, known.remainders, strict=False)) if known else {}
        )
        dictionary = training.rows.dictionary
        terms = [dictionary.atoms_of(product) for product in self._products]
        coefficients = _with_mean(self._by_fold).reshape(len(terms), -1)
        self.expansion = Expansion(dictionary, terms, coefficients)
        sampled = any(len(cluster.batches) > 1 for cluster in dictionary.clusters)
        mean = coefficients[:, -len(ensembles) :]
        self.batches = [Expansion(dictionary, terms, mean, k) for k in range(BATCHES * sampled)]

    def integrals(self) -> Integrals:
        indices = [] if self.is_exact else self._usual_indices
        return Integrals(self._products, self._by_fold, tuple(map(self._of_remainder, indices)))

    @cached_property
    def _usual_indices(self) -> list[Index]:
        factors = range(len(self.space.factors))
        singles = (Index(kind, (f,)) for f in factors for kind in (Kind.FIRST, Kind.TOTAL))
        return [Index(Kind.CLOSED, tuple(factors)), *singles]

    def effect(self, index: Index) -> Effect:
        """A first-order, interaction or total effect."""
        exact = self._own_blocks(self.expansion.covariance(index))
        by_batch = np.array([exact] * BATCHES)
        for batch, expansion in zip(by_batch, self.batches, strict=False):
            batch[-1] = expansion.covariance(index)
        covariance = exact
        if not self.is_exact:
            remainder = self._of_remainder(index)
            covariance, by_batch = exact + remainder.mean(axis=0), by_batch + remainder
        values = self.values(index, self.training.rows.points)
        held_out = self.training.own_fold(values.transpose(1, 0, 2))
        disagreement = exact[:-1].mean(axis=0) - exact[-1]
        return Effect(
            covariance[-1], covariance[:-1], by_batch[:, -1], disagreement, values[:, -1], held_out
        )

    def whole(self) -> Effect:
        """All of the surrogate's variation."""
        effect = self.effect(Index(Kind.CLOSED, tuple(range(len(self.space.factors)))))
        fitted = np.column_stack([ensemble.fitted for ensemble in self.ensembles])
        held_out = np.column_stack([ensemble.held_out for ensemble in self.ensembles])
        disagreement = effect.by_fold.mean(axis=0) - effect.covariance
        return effect._replace(disagreement=disagreement, fitted=fitted, held_out=held_out)

    def _of_remainder(self, index: Index) -> Floats:
        if index.kind == Kind.INTERACTION:  # there may be thousands, each needed once
            return self._sampled(index)
        if index not in self._remainders:
            self._remainders[index] = self._sampled(index)
        return self._remainders[index]

    def _sampled(self, index: Index) -> Floats:
        """2 E[e_u d] + Var d_u, as (batches, versions, responses, responses)."""
        chunks = self._chunks
        if index.kind == Kind.CLOSED:  # of all the factors
            own = np.mean([moments(remainder, remainder) for _, remainder in chunks], axis=0)
        elif index.kind == Kind.TOTAL:
            own = moments(*[self._changes_of_b[index.subset[0]]] * 2) / 2
        else:
            changes = self._changes_of_b[index.subset[0]]
            if index.kind.of_pairs:
                own = moments(changes, self._changes_of_a[index.subset[1]])
            else:
                own = moments(changes, self._remainder_at_a)
            traces = np.trace(own[:, -1], axis1=1, axis2=2)
            if traces.mean() <= _SIGNIFICANT * traces.std(ddof=1) / BATCHES**0.5:
                # e has curves for every factor, but may lack a pair: there the doubt stays.
                own = own - own.mean(axis=0) if index.kind.of_pairs else np.zeros_like(own)
        if not self.expansion.has(index):
            return np.asarray(own)
        if index.kind not in (Kind.FIRST, Kind.CLOSED):
            chunks = chunks[:2]
        cross = []
        for rows, remainder in chunks:
            cross.append(moments(self.values(index, rows.points), remainder))
            rows.points.forget()
        return np.asarray(own + 2 * np.mean(cross, axis=0))

    def values(self, index: Index, points: Points) -> Floats:
        """Of the expansion's effect, (points, versions, responses)."""
        return self.expansion.values(index, points).reshape(len(points), FOLDS + 1, -1)

    def _own_blocks(self, covariance: Floats) -> Floats:
        """Each version's covariance with itself."""
        count = len(self.ensembles)
        return np.asarray(np.einsum("vivj->vij", covariance.reshape((FOLDS + 1, count) * 2)))

    def _expansions(self, most: int) -> tuple[tuple[Product, ...], Floats]:
        """The products of all responses, and their coefficients (products, folds, responses)."""
        expansions = [self._expansion_of(k, most) for k in range(len(self.ensembles))]
        products = tuple(dict.fromkeys(product for one in expansions for product in one))
        absent = np.zeros(FOLDS)
        by_fold = np.array([[one.get(p, absent) for one in expansions] for p in products])
        return products, by_fold.transpose(0, 2, 1).copy()

    def _expansion_of(self, response: int, most: int) -> dict[Product, Floats]:
        """The ensemble's own terms, and a least-squares fit to what it has beyond them."""
        ensemble, dictionary = self.ensembles[response], self.training.rows.dictionary
        ranked = ensemble.leading_products or self._probed_products(ensemble)
        own = {p: ensemble.coefficients[p] for p in ranked[:most] if p in ensemble.coefficients}
        if ensemble.is_expansion:
            return own or {(): np.zeros(FOLDS)}
        curves = additive_terms(dictionary, _PROJECTED_DEGREE, _PROJECTED_CURVES)
        wanted = [(), *map(dictionary.product_of, curves), *ranked[:_PROJECTED_PRODUCTS]]
        products = list(dict.fromkeys(wanted))
        points, rest = self._first_points.points, self._at_first_points[:, :FOLDS, response]
        own_table, table = (
            points.terms([dictionary.atoms_of(product) for product in some])
            for some in (own, products)
        )
        rest = rest - own_table.T @ np.reshape(list(own.values()), (-1, FOLDS))
        # Terms that peak at a few points could cancel there, and go wild beyond them.
        gram = table @ table.T + np.diag(_RIDGE * (table**2).max(axis=1) + 1e-9)
        fitted = linalg.cho_solve(linalg.cho_factor(gram), table @ rest)
        return own | {p: own.get(p, 0) + row for p, row in zip(products, fitted, strict=True)}

    def _probed_products(self, ensemble: Ensemble) -> tuple[Product, ...]:
        """For an ensemble that names none: those of an expansion of its predictions."""
        rng = self._for_probes
        unit = rng.permutation(sobol_points(_PROBES, self.space.dimension, rng))
        rows = self.training.blank().rows.at(self.space.values(unit, rng))
        y = ensemble.predict(rows).mean(axis=0)
        if y.std() < 1e-9:
            return ()
        probes = Training(rows, np.arange(_PROBES) % FOLDS, np.ones(_PROBES, dtype=bool), 1)
        fit = sparse_expansion(probes, (y - y.mean()) / y.std(), rng)
        return leading_products([fit.predict])

    def _next_points(self) -> Rows:
        unit = self._sobol.random(FEWEST_POINTS)
        return self.training.rows.at(self.space.values(unit, self._for_points))

    @cached_property
    def _first_points(self) -> Rows:
        return self._next_points()

    @cached_property
    def _at_first_points(self) -> Floats:
        return self.predicted(self._first_points)

    @cached_property
    def _a_and_b(self) -> list[Floats]:
        """The two samples of pick-freeze. Batches of one scrambling would hide a shared error."""
        size = int(np.clip(_HYBRID_ROWS // len(self.space.factors), *_BASE_ROWS))
        size *= min(len(self._chunks), _MOST_ENLARGEMENT)
        batch, width = (1 << (size - 1).bit_length()) // BATCHES, 2 * self.space.dimension
        unit = np.vstack([sobol_points(batch, width, self._for_hybrids) for _ in range(BATCHES)])
        return [self.space.values(half, self._for_hybrids) for half in np.hsplit(unit, 2)]

    @cached_property
    def _remainder_at_a(self) -> Floats:
        remainder = self._remainder(self.training.rows.at(self._a_and_b[0]))
        return np.asarray(remainder - remainder.mean(axis=0))

    @cached_property
    def _chunks(self) -> list[tuple[Rows, Floats]]:
        """Points and d at them: the more, the larger d is beside the surrogate's own error."""
        rows = [self._first_points]
        remainders: list[Floats] = [self._at_first_points - self._expanded(rows[0])]
        errors = np.array([ensemble.error for ensemble in self.ensembles]) + 1e-300
        excess = np.median(remainders[0][:, -1].var(axis=0) / errors)
        wanted = _POINTS_FOR_EACH_RUN * len(self.training.rows) * excess
        most = min(_MOST_POINTS, _MOST_CELLS // max(self.space.dimension, 8 * len(errors)))
        count = 2 ** round(np.log2(max(min(wanted, most) / FEWEST_POINTS, 1)))
        for _ in range(count - 1):
            rows.append(self._next_points())
            remainders.append(self._remainder(rows[-1]))
        mean = np.mean(remainders, axis=(0, 1))
        return [(some, remainder - mean) for some, remainder in zip(rows, remainders, strict=True)]

    @cached_property
    def _changes_of_b(self) -> Floats:
        a, b = self._a_and_b
        return self._changes(b, donor=a)

    @cached_property
    def _changes_of_a(self) -> Floats:
        a, b = self._a_and_b
        return self._changes(a, donor=b)

    def _changes(self, base: Floats, donor: Floats) -> Floats:
        """(factors, base rows, versions, responses): how d moves with one factor of `donor`."""
        factors = np.arange(-1, len(self.space.factors))  # the first takes none
        remainders = []
        at_a_time = max(FEWEST_POINTS // len(base), 1)
        for some in np.split(factors, range(at_a_time, len(factors), at_a_time)):
            taken = (self.space.factor_of_input == some[:, None])[:, None]
            hybrids = np.where(taken, donor, base).reshape(-1, base.shape[1])
            remainders.append(self._remainder(self.training.rows.at(hybrids)))
        stacked = np.concatenate(remainders).reshape(len(factors), len(base), FOLDS + 1, -1)
        return np.asarray(stacked[1:] - stacked[0])

    def predicted(self, rows: Rows) -> Floats:
        """(rows, versions, responses)."""
        return _with_mean(np.transpose([ensemble.predict(rows) for ensemble in self.ensembles]))

    def _remainder(self, rows: Rows) -> Floats:
        return self.predicted(rows) - self._expanded(rows)

    def _expanded(self, rows: Rows) -> Floats:
        values = rows.points.terms(self.expansion.terms).T @ self.expansion.coefficients
        rows.points.forget()
        return values.reshape(len(rows), FOLDS + 1, -1)


def _with_mean(by_fold: Floats) -> Floats:
    """From (..., folds, responses) to (..., versions, responses)."""
    return np.concatenate([by_fold, by_fold.mean(axis=1, keepdims=True)], axis=1)


def moments(a: Floats, b: Floats) -> Floats:
    """E[a b'] in each batch of points, made symmetric."""
    a, b = (values.reshape(BATCHES, -1, *values.shape[1:]) for values in (a, b))
    products = a.transpose(0, 2, 3, 1) @ b.transpose(0, 2, 1, 3) / a.shape[1]
    return np.asarray((products + products.swapaxes(2, 3)) / 2)
