"""Atoms are functions of one input; a term is a product of atoms of different inputs."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.factors.joint_laws import GaussianCopula, Independent
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import PlacedLaw, Space
from sobolrep.spec.schema import Law
from sobolrep.surrogates.expansion.variables import Form, Readings, Variable

Atom = int
Term = tuple[Atom, ...]  # ascending; () is the constant
Blend = tuple[tuple[Atom, float], ...]

BATCHES = 8  # their spread gives the error of integrating over a sample
_REFERENCE_POINTS = 2**15
_CENTRING_POINTS = 2048


class Curve(NamedTuple):
    """An atom written out as a weighted sum of forms, so that any dictionary can read it."""

    variable: int
    parts: tuple[tuple[Form, float], ...]


Product = tuple[Curve, ...]  # a term, written out


@dataclass(frozen=True)
class VariableCluster:
    """Variables that are independent of all others, with points that integrate their joint law."""

    factor: int
    batches: list["Points"]  # one exact quadrature, or equal parts of a sample
    weights: Floats  # of the points in one batch

    def gram(self, parts: list[Term], batch: int | None) -> Floats:
        """E[part times part] over one batch, or over all. The first part is the constant."""
        exact = len(self.batches) == 1
        batches = self.batches if exact or batch is None else [self.batches[batch]]
        tables = (points.terms(parts) * np.sqrt(self.weights) for points in batches)
        gram = np.mean([table @ table.T for table in tables], axis=0)
        if exact:  # atoms are centred; exact zeros keep later sums sparse
            gram[0, 1:] = gram[1:, 0] = 0
        return np.asarray(gram)


class Dictionary:
    """All the atoms of one space. Variable i is input i."""

    def __init__(self, space: Space, rng: np.random.Generator) -> None:
        self.space = space
        self.variable_of: list[int] = []
        self.definitions: list[Form | Blend] = []
        self._atoms: dict[tuple[int, Form], Atom] = {}
        self._atoms_of_curves: dict[Curve, Atom] = {}
        self.variables: dict[int, Variable] = {}
        self.clusters: list[VariableCluster] = []
        self.cluster_of: dict[int, int] = {}
        self._by_law: dict[str, Variable] = {}
        for placed in space.joints:
            if _is_normal(placed):
                standard = Marginal.of(
                    "", Law.model_validate({"distribution": "normal", "mean": 0, "sd": 1})
                )
                for column in placed.columns:
                    self._add_independent(column, standard, placed.factor)
            elif type(placed.joint) is Independent:
                self._add_independent(placed.columns[0], placed.joint.marginals[0], placed.factor)
            else:
                self._add_dependent(placed, rng)

    def _add_independent(self, column: int, marginal: Marginal, factor: int) -> None:
        law = repr((marginal.law, marginal.low, marginal.high))
        variable = self.variables[column] = self._by_law.get(law) or Variable(marginal)
        self._by_law[law] = variable
        self.cluster_of[column] = len(self.clusters)
        points = Points(self, {column: variable.on_nodes})
        self.clusters.append(VariableCluster(factor, [points], variable.weights))

    def _add_dependent(self, placed: PlacedLaw, rng: np.random.Generator) -> None:
        sample = placed.joint.reference(_REFERENCE_POINTS, rng)
        size = len(sample) // BATCHES
        for column, values in zip(placed.columns, sample.T, strict=True):
            self.variables[column] = Variable(
                self.space.marginals[column], values[:_CENTRING_POINTS]
            )
            self.cluster_of[column] = len(self.clusters)
        batches = [
            self._points(placed.columns, part)
            for part in np.split(sample[: size * BATCHES], BATCHES)
        ]
        self.clusters.append(VariableCluster(placed.factor, batches, np.full(size, 1 / size)))

    def atom(self, variable: int, form: Form) -> Atom:
        if (variable, form) not in self._atoms:
            self._atoms[variable, form] = self.define(variable, form)
        return self._atoms[variable, form]

    def define(self, variable: int, definition: Form | Blend) -> Atom:
        self.variable_of.append(variable)
        self.definitions.append(definition)
        return len(self.definitions) - 1

    def product_of(self, term: Term) -> Product:
        return tuple(sorted(Curve(self.variable_of[a], tuple(self._parts(a, 1.0))) for a in term))

    def _parts(self, atom: Atom, weight: float) -> Iterator[tuple[Form, float]]:
        definition = self.definitions[atom]
        if isinstance(definition, Form):
            yield definition, weight
        else:
            for part, own_weight in definition:
                yield from self._parts(part, weight * own_weight)

    def atoms_of(self, product: Product) -> tuple[Atom, ...]:
        """In the product's order, so that not even rounding depends on the atoms' numbers."""
        for curve in product:
            if curve not in self._atoms_of_curves:
                blend = tuple((self.atom(curve.variable, f), weight) for f, weight in curve.parts)
                is_plain = len(blend) == 1 and blend[0][1] == 1
                self._atoms_of_curves[curve] = (
                    blend[0][0] if is_plain else self.define(curve.variable, blend)
                )
        return tuple(self._atoms_of_curves[curve] for curve in product)

    def blank(self) -> "Dictionary":
        """With the same variables and no atoms. A search depends on the order of their numbers."""
        blank = copy.copy(self)
        blank.variable_of, blank.definitions, blank._atoms, blank._atoms_of_curves = [], [], {}, {}
        blank.clusters = [
            replace(cluster, batches=[Points(blank, batch.readings) for batch in cluster.batches])
            for cluster in self.clusters
        ]
        return blank

    def at(self, values: Floats) -> "Points":
        """Correlated normal inputs become independent scores, which is what their variables are."""
        coordinates = values.copy()
        for placed in self.space.joints:
            if isinstance(joint := placed.joint, GaussianCopula) and _is_normal(placed):
                means, sds = np.transpose([m.distribution.args for m in joint.marginals])
                scores = (values[:, placed.columns] - means) / sds
                root = np.linalg.cholesky(joint.correlation)
                coordinates[:, placed.columns] = np.linalg.solve(root, scores.T).T
        return self._points(range(len(self.variables)), coordinates)

    def _points(self, variables: Iterable[int], coordinates: Floats) -> "Points":
        columns = zip(variables, coordinates.T.copy(), strict=True)
        return Points(self, {i: Readings(self.variables[i], column) for i, column in columns})

    def grams(
        self, terms: list[Term], batch: int | None = None
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """For each cluster in use: its factor, each term's part of it, and their Gram matrix."""
        parts: dict[int, dict[int, Term]] = {}
        for position, term in enumerate(terms):
            for atom in term:
                of_cluster = parts.setdefault(self.cluster_of[self.variable_of[atom]], {})
                of_cluster[position] = (*of_cluster.get(position, ()), atom)
        for number, of_cluster in parts.items():
            distinct = {part: i for i, part in enumerate(dict.fromkeys([(), *of_cluster.values()]))}
            which = np.zeros(len(terms), dtype=int)
            which[list(of_cluster)] = [distinct[part] for part in of_cluster.values()]
            cluster = self.clusters[number]
            yield cluster.factor, which, cluster.gram(list(distinct), batch)

    def forget(self) -> None:
        """Free the columns that one search has left at the quadrature points."""
        for cluster in self.clusters:
            for points in cluster.batches:
                points.forget()


def _is_normal(placed: PlacedLaw) -> bool:
    return isinstance(placed.joint, GaussianCopula) and placed.joint.is_multivariate_normal


class Points:
    """Atoms and terms at some points."""

    def __init__(self, dictionary: Dictionary, readings: dict[int, Readings]) -> None:
        self.dictionary, self.readings = dictionary, readings
        self.ones = np.ones(len(next(iter(readings.values())).values))
        self._columns: dict[Atom, Floats] = {}

    def __len__(self) -> int:
        return len(self.ones)

    def atom(self, atom: Atom, *, keep: bool = True) -> Floats:
        column = self._columns.get(atom)
        if column is None:
            definition = self.dictionary.definitions[atom]
            if isinstance(definition, Form):
                column = self.readings[self.dictionary.variable_of[atom]].standard(definition)
            else:
                column = reduce(np.add, (weight * self.atom(part) for part, weight in definition))
            if keep:
                self._columns[atom] = column
        return column

    def forget(self) -> None:
        self._columns.clear()

    def terms(self, terms: list[Term]) -> Floats:
        """(terms, points)."""
        table = np.empty((len(terms), len(self)))
        for row, term in zip(table, terms, strict=True):
            if len(term) < 2:
                row[:] = self.atom(term[0]) if term else 1
                continue
            np.multiply(self.atom(term[0]), self.atom(term[1]), out=row)
            for atom in term[2:]:
                row *= self.atom(atom)
        return table
