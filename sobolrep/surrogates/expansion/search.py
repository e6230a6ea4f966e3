"""Grow a sparse expansion of one response on one training set, a round at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.surrogates.expansion import stepwise, tuning
from sobolrep.surrogates.expansion.dictionary import Atom, Points, Term
from sobolrep.surrogates.expansion.variables import GRID, POLYNOMIALS, Form, Readings


@dataclass(frozen=True)
class Sum:
    terms: list[Term]
    coefficients: Floats

    def predict(self, points: Points) -> Floats:
        return self.coefficients @ points.terms(self.terms)


class Candidates:
    """One training set with its starting atoms evaluated."""

    def __init__(self, points: Points, rng: np.random.Generator) -> None:
        self.points, self.dictionary = points, points.dictionary
        dictionary = self.dictionary
        self._steps = {
            i: _step_places(readings, rng) for i, readings in self.points.readings.items()
        }
        variables = dictionary.variables.items()
        coarse = {i: [dictionary.atom(i, form) for form in v.coarse_forms()] for i, v in variables}
        self.coarse = [atom for atoms in coarse.values() for atom in atoms]
        self.fine: list[int] = []
        if len(coarse) <= tuning.MOST_FOR_FINE_FORMS:
            self.fine = [self.atom(i, form) for i, v in variables for form in v.fine_forms()]
        self.coarse_table, self.fine_table = self._table(self.coarse), self._table(self.fine)
        # An interaction's parents may have no effect of their own, so some are always tried.
        lowest = [atom for atoms in coarse.values() for atom in atoms[:2]]
        self.seeds: list[Term] = [(atom,) for atom in lowest[: 4 * tuning.MOST_FOR_FINE_FORMS]]
        if len(coarse) <= tuning.MOST_FOR_TRIPLES:
            self.seeds += combinations(sorted(atoms[0] for atoms in coarse.values() if atoms), 2)
        self.distinct = {i: len(np.unique(points.readings[i].values)) for i in coarse}

    def atom(self, variable: int, form: Form) -> Atom:
        if form.family == "step":
            form = Form("step", self._steps[variable][form.place])
        return self.dictionary.atom(variable, form)

    def _table(self, atoms: list[Atom]) -> Floats:
        table = np.empty((len(atoms), len(self.points)), dtype=np.float32)
        for row, atom in zip(table, atoms, strict=True):
            row[:] = self.points.atom(atom, keep=False)
        return table


def _step_places(readings: Readings, rng: np.random.Generator) -> list[int]:
    """For each place on the grid, a random one in the same gap between the training values.

    The runs cannot tell these apart. Folds then differ by as much as a step's place is in doubt.
    """
    gaps = np.searchsorted(np.sort(readings.scale("rank")), np.arange(GRID) / GRID, side="right")
    _, first, gap, size = np.unique(gaps, True, True, True)
    return list(np.maximum(first + rng.integers(size), 1)[gap].tolist())


class Search:
    def __init__(self, candidates: Candidates, response: Floats) -> None:
        self.candidates, self.response = candidates, response
        self.dictionary, self.points = candidates.dictionary, candidates.points
        self.most_terms = min(len(response) // tuning.RUNS_FOR_A_TERM, tuning.MOST_TERMS)
        self.shapes: dict[int, Atom] = {}
        self._refit([()])

    @property
    def fit(self) -> Sum:
        return Sum(self.terms, self.coefficients)

    def advance(self, penalty: float) -> None:
        """Add the terms whose F statistic passes `penalty`, then drop those that no longer do."""
        if self.error < tuning.EXACT:
            return
        self._learn_shapes()
        present = set(self.terms)
        proposed = dict.fromkeys([*self._scanned(), *self._nearby(), *self._jumps()])
        fresh = [term for term in proposed if term not in present and self._resolved(term)]
        room = min(
            max(len(self.terms), tuning.FIRST_ROUND_TERMS),
            self.most_terms + tuning.SPARE_TERMS - len(self.terms),
            len(self.response) // (2 * tuning.RUNS_FOR_A_TERM),
        )
        if not fresh or room < 1:
            return
        table = self.points.terms(fresh)
        cross = self.table @ table.T
        costs = penalty * self._costs(fresh)
        chosen = stepwise.forward(self.gram, cross, table, self.residual, costs, room)
        added = table[chosen]
        gram = np.block([[self.gram, cross[:, chosen]], [cross[:, chosen].T, added @ added.T]])
        self._refit(self.terms + [fresh[i] for i in chosen], np.vstack([self.table, added]), gram)
        self._prune(penalty)

    def adopt(self, terms: list[Term]) -> None:
        if self.error >= tuning.EXACT:
            self._refit(terms)

    def _refit(
        self, terms: list[Term], table: Floats | None = None, gram: Floats | None = None
    ) -> None:
        self.terms = terms
        self.table = self.points.terms(terms) if table is None else table
        self.gram = self.table @ self.table.T if gram is None else gram
        self.coefficients = stepwise.solve(self.gram, self.table @ self.response)
        self.residual = self.response - self.coefficients @ self.table
        self.error = float(self.residual @ self.residual) / max(len(self.response) - len(terms), 1)

    def _prune(self, penalty: float) -> None:
        thresholds = (
            tuning.STAYING_SHARE * penalty * self._costs(self.terms) * max(self.error, tuning.EXACT)
        )
        self._keep(stepwise.backward(self.gram, self.table @ self.response, thresholds))
        if self.error > tuning.EXACT:
            thresholds = tuning.JACKKNIFE_SHARE * penalty * self._costs(self.terms)
            expected = len(self.response) * self._expected_gram(self.terms)
            # A plain product of heavy-tailed inputs lies mostly beyond the rows, and is real.
            definitions = self.dictionary.definitions
            plain = [
                all(definitions[atom] == Form("value", 1) for atom in term) for term in self.terms
            ]
            thresholds[plain] = 0
            self._keep(
                stepwise.well_supported(self.gram, expected, self.table, self.response, thresholds)
            )

    def _expected_gram(self, terms: list[Term]) -> Floats:
        expected = np.ones((len(terms), len(terms)))
        for _, which, gram in self.dictionary.grams(terms, batch=0):
            expected *= gram[which][:, which]
        return expected

    def _keep(self, kept: Ints) -> None:
        if len(kept) < len(self.terms):
            terms = [self.terms[i] for i in kept]
            self._refit(terms, self.table[kept], self.gram[np.ix_(kept, kept)])

    def _costs(self, terms: list[Term]) -> Floats:
        """In units of the penalty. Terms from larger families are likelier to fit by chance."""
        definitions = self.dictionary.definitions
        return np.array(
            [tuning.TERM_COST + sum(_cost(definitions[atom]) for atom in term) for term in terms]
        )

    def _resolved(self, term: Term) -> bool:
        """Whether the runs have enough distinct values to pin down the term's polynomials."""
        for atom in term:
            form, variable = self.dictionary.definitions[atom], self.dictionary.variable_of[atom]
            distinct = self.candidates.distinct[variable]
            if distinct < self.dictionary.variables[variable].distinct and isinstance(form, Form):
                if form.family in POLYNOMIALS and form.place > max(
                    1, min(distinct - 2, tuning.DEGREE_FOR_LEVELS * distinct**0.5)
                ):
                    return False
                if form.width and form.width * distinct < 2 * GRID:
                    return False
        return True

    def _learn_shapes(self) -> None:
        """Blend each main effect into one atom. In a product, interactions have that same shape."""
        variable_of = self.dictionary.variable_of
        effects: dict[int, list[tuple[Atom, float]]] = {}
        for term, coefficient in zip(self.terms, self.coefficients, strict=True):
            if len(term) == 1:
                effects.setdefault(variable_of[term[0]], []).append((term[0], coefficient))
        renamed = {}
        for variable, parts in effects.items():
            if len(parts) > 1:
                size = np.std(sum(weight * self.points.atom(atom) for atom, weight in parts)) or 1
                blend = tuple((atom, float(weight / size)) for atom, weight in parts)
                new = self.dictionary.define(variable, blend)
                renamed[self.shapes.get(variable, new)], self.shapes[variable] = new, new
        terms = [tuple(sorted(renamed.get(atom, atom) for atom in term)) for term in self.terms]
        if terms != self.terms:
            self._refit(terms)

    def _ranked(self) -> list[Term]:
        return [self.terms[i] for i in np.argsort(-np.abs(self.coefficients)) if self.terms[i]]

    def _scanned(self) -> list[Term]:
        """The products of a parent and one more atom that follow the residual best."""
        candidates, variable_of = self.candidates, self.dictionary.variable_of
        ranked = self._ranked()
        shapes = list(self.shapes.values())
        relatives = [part for term in ranked for part in (term, *combinations(term, len(term) - 1))]
        family = list(dict.fromkeys([(), *((shape,) for shape in shapes), *relatives]))
        parents = list(dict.fromkeys([*family[: tuning.PARENTS + len(shapes)], *candidates.seeds]))
        used = {atom for term in ranked for atom in term}.difference(candidates.coarse)
        own = sorted(used.union(shapes))
        atoms = candidates.coarse + own
        table = np.vstack(
            [candidates.coarse_table, self.points.terms([(a,) for a in own]).astype(np.float32)]
        )

        weighted = self.points.terms(parents)
        residual = self.residual / np.sqrt(self.error)
        weighted *= residual / np.sqrt(np.einsum("ij,ij->i", weighted, weighted) + 1e-9)[:, None]
        scores = np.abs(weighted.astype(np.float32) @ table.T)
        variables = np.array([variable_of[atom] for atom in atoms], dtype=int)
        in_parent = np.zeros((len(parents), len(self.dictionary.variables)), dtype=bool)
        for row, parent in enumerate(parents):
            in_parent[row, [variable_of[atom] for atom in parent]] = True
        scores[in_parent[:, variables]] = 0
        scores[0, [not isinstance(self.dictionary.definitions[atom], Form) for atom in atoms]] = 0
        best = zip(
            *np.unravel_index(_largest(scores.ravel(), tuning.SCANNED), scores.shape), strict=True
        )
        found = [
            tuple(sorted((*parents[row], atoms[column])))
            for row, column in best
            if scores[row, column]
        ]

        # Fine forms overlap, so each variable sends only a few.
        fine = np.abs(candidates.fine_table @ residual.astype(np.float32))
        sent: Counter[int] = Counter()
        for position in _largest(fine, 4 * tuning.SCANNED):
            atom = candidates.fine[position]
            sent[variable_of[atom]] += 1
            if (
                sent[variable_of[atom]] <= tuning.FINE_FORMS_OF_AN_INPUT
                and len(found) < 1.5 * tuning.SCANNED
            ):
                found.append((atom,))
        return found

    def _jumps(self) -> Iterator[Term]:
        """A step where a main effect of many terms jumps most: they may be mimicking one."""
        for variable in self.shapes:
            rows = [
                k
                for k, term in enumerate(self.terms)
                if len(term) == 1 and self.dictionary.variable_of[term[0]] == variable
            ]
            if (
                len(rows) > 1
                and self.dictionary.variables[variable].recurrences
                and len(self.residual) > 4 * tuning.JUMP_WINDOW
            ):
                rank = self.points.readings[variable].scale("rank")
                order = np.argsort(rank)
                effect = (self.residual + self.coefficients[rows] @ self.table[rows])[order]
                contrast = np.convolve(effect, np.repeat([1, -1], tuning.JUMP_WINDOW), "valid")
                edge = int(np.argmax(np.abs(contrast))) + tuning.JUMP_WINDOW
                place = round(GRID * rank[order[edge - 1 : edge + 1]].mean())
                yield (self.candidates.atom(variable, Form("step", min(max(place, 1), GRID - 1))),)

    def _nearby(self) -> list[Term]:
        """Terms with one atom moved: the scan misses those that overlap a present term."""
        dictionary, present = self.dictionary, set(self.terms)
        found: dict[Term, None] = {}
        for term in sorted(self._ranked(), key=lambda term: len(term) > 1):
            for atom in term:
                variable, form = dictionary.variable_of[atom], dictionary.definitions[atom]
                if not isinstance(form, Form):
                    continue
                forms = dictionary.variables[variable].neighbours(form)
                others = [self.candidates.atom(variable, other) for other in forms]
                if len(term) > 1 and variable in self.shapes:
                    others = [self.shapes[variable], *others]
                rest = [other for other in term if other != atom]
                moved = (tuple(sorted([*rest, other])) for other in others)
                found.update(dict.fromkeys(term for term in moved if term not in present))
            if len(found) > tuning.NEARBY:
                break
        return list(found)


def _cost(definition: object) -> float:
    if not isinstance(definition, Form):
        return tuning.ATOM_COSTS["learnt shape"]
    if definition.family in POLYNOMIALS:
        return tuning.ATOM_COSTS["low degree" if definition.place <= 2 else "high degree"]
    return tuning.ATOM_COSTS["category" if definition.family == "category" else "local"]


def _largest(scores: Floats, count: int) -> Ints:
    top = np.argpartition(-scores, count)[:count] if len(scores) > count else np.arange(len(scores))
    return top[np.argsort(-scores[top], kind="stable")]
