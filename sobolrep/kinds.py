"""The kinds of index, and what the rest of the package needs to know of each."""

from enum import StrEnum
from typing import NamedTuple, Self

Subset = tuple[int, ...]  # one factor or two


class Kind(StrEnum):
    """A value is the word in the table's `kind` column. Tables show the kinds in this order.

    With V = Var y, u a set of factors and -i all factors but i (Sobol' 1993):

        first(i) = Var E[y | x_i] / V
        total(i) = 1 - Var E[y | x_-i] / V
        closed(i, j) = Var E[y | x_i, x_j] / V
        interaction(i, j) = closed(i, j) - first(i) - first(j)
        shapley(i) = the mean, over all orders of the inputs, of what i adds to a closed index
        noise = E Var[y | x] / V, for a stochastic model; its totals are then net of it
    """

    label: str
    of_pairs: bool
    is_row: bool

    FIRST = "first", "first order", False
    TOTAL = "total", "total", False
    INTERACTION = "interaction", "interaction", True
    CLOSED = "closed", "closed second order", True
    SHAPLEY = "shapley", "Shapley effect", False  # its subset is a player's first input
    NOISE = "noise", "noise", False
    # Its interval fills two columns of the first-order rows.
    TOTAL_BOUNDS = "bounds", "total (bounds)", False, False

    def __new__(cls, word: str, label: str, of_pairs: bool, is_row: bool = True) -> Self:
        kind = str.__new__(cls, word)
        kind._value_, kind.label, kind.of_pairs, kind.is_row = word, label, of_pairs, is_row
        return kind


class Index(NamedTuple):
    kind: Kind
    subset: Subset


KINDS = {kind.value: kind for kind in Kind if kind.is_row}
