"""Saltelli et al. (2010), as SALib and SciPy compute it, so that their users get their numbers.

It is Correlation 1 and Jansen's total on the rows A, B and AB alone, each over the variance of
A and B together.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Role
from sobolrep.errors import InputError, Message
from sobolrep.estimators import formulas
from sobolrep.estimators.formulas import Formula
from sobolrep.estimators.options import Options
from sobolrep.estimators.pick_freeze import PairedTerms, PickFreeze
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import Index


class Saltelli(PickFreeze):
    def __init__(self, sample: Sample, options: Options, rng: np.random.Generator) -> None:
        super().__init__(sample, options, rng, formulas.correlation1)
        design = sample.design
        if not (design.subsets(Role.AB) and design.subsets(Role.B)):
            raise InputError(
                Message(
                    "The saltelli estimator needs hybrid rows, which these runs lack.",
                    "`total: true` gives them. For these runs, use the estimator auto.",
                )
            )
        self.bases = np.array([design.rows(Role.A), design.rows(Role.B)])

    def _formula(self, index: Index) -> tuple[Formula, Ints]:
        formula, rows = super()._formula(index)
        design = self.sample.design
        whole = self.sample.done[self.bases[:, design.base_row[rows[0]]]].all(axis=0)
        return formula, rows[:, whole & (index.kind.of_pairs | (design.role[rows[1]] != Role.BA))]

    def _terms(self, index: Index, y: Floats) -> Iterator[PairedTerms]:
        for terms in super()._terms(index, y):
            a, b = y[self.bases[:, self.sample.design.base_row[terms.left]]]
            _, of_a, of_b = formulas.monod(a, b)
            yield (
                terms if terms.left is terms.right else replace(terms, of_left=of_a, of_right=of_b)
            )
