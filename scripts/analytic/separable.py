"""Sums of products of one-dimensional functions, whose indices are one-dimensional integrals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial

import numpy as np

from sobolrep.arrays import Floats

Function = Callable[[Floats], Floats]
Product = dict[int, Function]  # input: its function


@dataclass(frozen=True)
class ExactIndices:
    """In the order of the factors, and of their pairs."""

    first: Floats
    closed: Floats
    total: Floats

    @property
    def interaction(self) -> Floats:
        return np.asarray(self.closed - [one + other for one, other in combinations(self.first, 2)])


@dataclass(frozen=True)
class Separable:
    """f(x) = the sum of `products`, for inputs that are uniform on [0, 1].

    Each of `chains` lists inputs in ascending order. Each of `groups` only shares an index.
    """

    inputs: int
    products: Sequence[Product]
    chains: Sequence[Sequence[int]] = ()
    groups: Sequence[Sequence[int]] = ()

    def __call__(self, x: Floats) -> Floats:
        total: Floats = np.zeros(len(x))
        for product in self.products:
            total = total + np.prod([h(x[:, i]) for i, h in product.items()], axis=0)
        return total

    @cached_property
    def factors(self) -> list[Sequence[int]]:
        tied = [*self.chains, *self.groups]
        alone = [[i] for i in range(self.inputs) if not any(i in members for members in tied)]
        return sorted([*tied, *alone], key=min)

    @cached_property
    def exact(self) -> ExactIndices:
        products = [{}, *self.products]  # the constant gives the means
        grams = np.array([self._moments(members, products) for members in self.factors])
        shared = grams[:, 1:, 1:]
        apart = grams[:, 1:, :1] * grams[:, :1, 1:]
        everything = range(len(grams))

        def closed(subset: Sequence[int]) -> float:
            moments = np.where(np.isin(everything, subset)[:, None, None], shared, apart)
            return float(moments.prod(axis=0).sum() - apart.prod(axis=0).sum())

        variance = closed(everything)
        return ExactIndices(
            first=np.array([closed([f]) for f in everything]) / variance,
            closed=np.array([closed(pair) for pair in combinations(everything, 2)]) / variance,
            total=1
            - np.array([closed([g for g in everything if g != f]) for f in everything]) / variance,
        )

    def _moments(self, members: Sequence[int], products: list[Product]) -> Floats:
        """E[part of product s times part of product t], over one factor's inputs."""
        from scipy.integrate import cumulative_simpson

        from sobolrep.factors.quadrature import unit_quadrature

        ordered = members in self.chains
        nodes, weights = unit_quadrature(2000)
        if ordered:
            nodes = np.linspace(0, 1, 8001)
        moments = np.ones((len(products), len(products), 1))
        for i in members:
            table = np.array(
                [product.get(i, np.ones_like)(nodes) for product in products], dtype=float
            )
            if ordered:
                moments = cumulative_simpson(moments * table * table[:, None], x=nodes, initial=0)
            else:
                moments = moments * ((table * weights) @ table.T)[:, :, None]
        return np.asarray(moments[:, :, -1] * (factorial(len(members)) if ordered else 1))
