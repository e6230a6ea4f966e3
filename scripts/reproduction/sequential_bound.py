"""Algorithm 1 of Jiménez Rugama and Gilquin (2018), without the product's improvements.

Outputs are not centred, an index may settle on the first block, and a settled index keeps its
value. As in the paper's equation 17, a factor's two indices settle apart.
"""

from collections.abc import Callable

import numpy as np

from reproduction import authors_nets
from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Role
from sobolrep.designs.sobol import digital_net
from sobolrep.estimators import formulas
from sobolrep.estimators.walsh import FIRST_BASE_SIZE, index_range, integral_and_bound
from sobolrep.kinds import Kind

INPUTS = 6
SMALL_INDEX = 0.1
_MOST_ROWS = 2**19  # four times the most that the paper's examples need
_MATRICES = authors_nets.matrices()


class _Runs:
    """The model's outputs on three nets and their hybrids. No row is run twice."""

    def __init__(self, model: Callable[[Floats], Floats], seed: int, *, replicated: bool) -> None:
        self.model, self.replicated = model, replicated
        plain = _MATRICES[:, : (2 if replicated else 3) * INPUTS]
        self.matrices, self.shift = authors_nets.scrambled(
            plain, 2 if replicated else 1, np.random.default_rng(seed)
        )
        self.outputs: dict[tuple[Role, int], Floats] = {}

    def __len__(self) -> int:
        return sum(map(len, self.outputs.values()))

    def grow(self, size: int) -> None:
        self.net = digital_net(self.matrices[: size.bit_length() - 1]) ^ self.shift

    def at(self, role: Role, factor: int = 0) -> Floats:
        if role == Role.AB and self.replicated:
            in_a, in_b = np.argsort(self.net[:, factor]), np.argsort(self.net[:, INPUTS + factor])
            reordered = np.empty(len(self.net))
            reordered[in_a] = self.at(Role.B)[in_b]
            return reordered
        columns = np.arange(INPUTS) + INPUTS * (role in (Role.B, Role.AB))
        columns[factor] += {Role.AB: -INPUTS, Role.ZA: 2 * INPUTS}.get(role, 0)
        known = self.outputs.get((role, factor), np.empty(0))
        if len(known) < len(self.net):
            points = (self.net[len(known) :, columns] + 0.5) / 2**authors_nets.DIGITS
            self.outputs[role, factor] = np.append(known, self.model(points))
        return self.outputs[role, factor]

    def integrand(self, kind: Kind, factor: int, *, correlation2: bool = False) -> Floats:
        mixed, b = self.at(Role.AB, factor), self.at(Role.B)
        if kind == Kind.TOTAL:
            return (mixed - b) ** 2 / 2
        if correlation2:
            return formulas.correlation2(self.at(Role.A), mixed, b, self.at(Role.ZA, factor))[0]
        return formulas.correlation1(self.at(Role.A), mixed, b)[0]


def sequential_estimates(
    model: Callable[[Floats], Floats], variant: str, tolerance: float, seed: int
) -> tuple[int, Floats]:
    """The count of runs; and the first-order indices, then under variants A the total ones."""
    runs, size = _Runs(model, seed, replicated=variant == "B"), FIRST_BASE_SIZE
    runs.grow(size)
    kinds = [Kind.FIRST] if variant == "B" else [Kind.FIRST, Kind.TOTAL]
    indices = [(kind, factor) for kind in kinds for factor in range(INPUTS)]
    small = [
        variant == "A.b"
        and runs.integrand(Kind.FIRST, factor).mean() < SMALL_INDEX * runs.at(Role.A).var()
        for factor in range(INPUTS)
    ]
    estimates, pending = {}, indices
    while pending and size <= _MOST_ROWS:
        runs.grow(size)
        y = runs.at(Role.A)[:, None]
        square, mean = integral_and_bound(y**2), integral_and_bound(y)
        unsettled = []
        for kind, factor in pending:
            integrand = runs.integrand(kind, factor, correlation2=small[factor])
            top = integral_and_bound(integrand[:, None])
            (low,), (high,) = index_range(top, square, mean, np.eye(1))
            estimates[kind, factor] = (low + high) / 2
            if high - low > 2 * tolerance:
                unsettled.append((kind, factor))
        pending, size = unsettled, 2 * size
    return len(runs), np.array([estimates[index] for index in indices])
