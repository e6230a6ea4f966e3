"""From a spec and a budget of runs to the next blocks."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from sobolrep import limits
from sobolrep.arrays import Floats, Ints
from sobolrep.designs import bratley_fox, latin, optimised, orthogonal, sobol
from sobolrep.designs.blocks import Block, Design, Role
from sobolrep.designs.hybrids import Hybrid, hybrid_block
from sobolrep.designs.method import Exhausted, Method
from sobolrep.errors import InputError, Message
from sobolrep.factors.space import Space
from sobolrep.spec.schema import ARRAY_METHODS, Scheme, Spec

METHODS: dict[str, type[Method]] = {
    "lhs": latin.LatinHypercubes,
    "sobol-lhs": sobol.SobolLatinHypercubes,
    "nested-lhs": latin.NestedLatinHypercubes,
    "collision-free-lhs": latin.CollisionFreeLatinHypercubes,
    "tang-lhs": orthogonal.TangHypercubes,
    "maximin-lhs": optimised.MaximinHypercubes,
    "discrepancy-lhs": optimised.DiscrepancyHypercubes,
    "monte-carlo": latin.MonteCarlo,
    "sobol": sobol.MultiplicativeSobol,
    "additive-sobol": sobol.AdditiveSobol,
    "bratley-fox-sobol": bratley_fox.ReplicatedNets,
    "bratley-fox-independent": bratley_fox.IndependentNets,
    "oa": orthogonal.OrthogonalArrays,
    "algebraic-oa": orthogonal.AlgebraicArrays,
    "accept-reject-oa": orthogonal.AcceptRejectArrays,
    "lhs+oa": orthogonal.HypercubesAndArrays,
}
DOUBLING_NETS = ("sobol", "bratley-fox-sobol", "bratley-fox-independent")
_SCHEME_TITLES = {
    "replicated": "",
    "saltelli": ", with Saltelli's hybrid rows",
    "saltelli2": ", with Saltelli's hybrid rows in both directions",
    "owen": ", with Owen's two sets of hybrid rows",
    "sobol": ", in Sobol's standard scheme",
}


def scheme_for(spec: Spec) -> Scheme:
    if spec.design.scheme or not spec.total:
        return spec.design.scheme or "replicated"
    method = spec.design.method
    arrays = method in ARRAY_METHODS or (method == "auto" and spec.design.levels)
    return "saltelli2" if spec.order == 2 and spec.total is True and not arrays else "saltelli"


def method_for(spec: Spec) -> str:
    if spec.design.method == "bratley-fox-sobol" and _has_every_hybrid(spec):
        return "bratley-fox-independent"
    if spec.design.method != "auto":
        return spec.design.method
    if spec.walsh_variant:
        return "sobol"
    return (
        "lhs+oa"
        if spec.order == 2 and scheme_for(spec) not in ("saltelli2", "sobol")
        else "sobol-lhs"
    )


def _has_every_hybrid(spec: Spec) -> bool:
    """Then no index needs B to replicate A."""
    if scheme_for(spec) == "saltelli":
        return isinstance(spec.total, bool)
    return scheme_for(spec) != "replicated"


class Plan:
    """How one study's design grows. `added_totals` are factors that the spec did not ask for."""

    def __init__(
        self, spec: Spec, space: Space, method: str | None = None, added_totals: Sequence[str] = ()
    ) -> None:
        assert spec.design.seed is not None
        self.space, self.seed, self.order = space, spec.design.seed, spec.order
        self.scheme, self.replicates = scheme_for(spec), spec.replicates
        self.method_name = method or method_for(spec)
        self.method = METHODS[self.method_name](space, spec.design)
        asked = [*(space.factors if spec.total is True else spec.total or ()), *added_totals]
        everything = self.scheme not in ("replicated", "sobol") and not spec.total
        self.totals = [i for i, name in enumerate(space.factors) if everything or name in asked]

    @property
    def title(self) -> str:
        added = self.totals and self.scheme == "replicated"
        return self.method.title + _SCHEME_TITLES["saltelli" if added else self.scheme]

    def hybrids(self) -> list[Hybrid]:
        """The rows that each base row gets beside A and B."""
        singles = [(factor,) for factor in range(len(self.space.factors))]
        if self.scheme in ("saltelli2", "owen"):
            other = Role.ZA if self.scheme == "owen" else Role.BA
            return [(role, single) for role in (Role.AB, other) for single in singles]
        if self.scheme == "sobol":
            pairs = combinations(range(len(singles)), 2) if self.order == 2 else ()
            frozen: list[Hybrid] = [(Role.AB, subset) for subset in (*singles, *pairs)]
            return frozen + [(Role.BA, (factor,)) for factor in self.totals]
        return [(Role.AB, (factor,)) for factor in self.totals]

    def runs_per_base_row(self, hybrids: Collection[Hybrid] | None = None) -> int:
        hybrids = self.hybrids() if hybrids is None else hybrids
        return ((1 if self.scheme == "sobol" else 2) + len(hybrids)) * self.replicates

    def smallest(self, design: Design, hybrids: Collection[Hybrid] | None = None) -> int:
        """The fewest runs in all after one more block."""
        hybrids = self.hybrids() if hybrids is None else hybrids
        new = self.method.smallest(design) * self.runs_per_base_row(hybrids)
        return self.runs_with_hybrids(design, hybrids) + new

    def runs_with_hybrids(self, design: Design, hybrids: Collection[Hybrid]) -> int:
        """The runs in all once every base row so far has these hybrid rows."""
        owed = sum(map(len, _missing(design, hybrids).values())) if design.blocks else 0
        return (len(design) + owed) * self.replicates

    def start(self, runs: int) -> Design:
        return self.grow(Design(len(self.space.factors)), runs)

    def grow(self, design: Design, runs: int, hybrids: Collection[Hybrid] | None = None) -> Design:
        """The largest valid design of at most `runs` runs that begins with `design`."""
        hybrids = self.hybrids() if hybrids is None else hybrids
        self._check_budget(design, runs, hybrids)
        cost, start = self.runs_per_base_row(hybrids), design
        room = (runs - self.smallest(design, hybrids)) // cost + self.method.smallest(design)
        while room >= self.method.smallest(design):
            rng = self._rng(design)
            try:
                drawn = self.method.draw(design, room, rng)
            except Exhausted:
                if design is start:
                    raise
                break
            values: Floats = np.empty((0, len(self.space.inputs)))
            if len(drawn.unit):
                values = self.space.values(drawn.unit, rng)
            design = design.with_block(drawn.as_block(design, values))
            room -= len(drawn.first)
            if not self.method.continues():
                break
        design = self.with_hybrids(design, hybrids)
        if self.scheme == "sobol":
            design = Design(design.factors, tuple(map(_without_b, design.blocks)))
        return design

    def add_totals(self, design: Design, runs: int | None) -> Design:
        """Give the existing base rows their hybrid rows, as far as `runs` in all allows."""
        if self.scheme == "sobol":
            raise InputError(
                "Sobol's standard scheme keeps no second design to build total indices on. "
                "Start a study with `total: true`."
            )
        grown = self.with_hybrids(design, self.hybrids(), runs)
        if grown is design and _missing(design, self.hybrids()):
            least = (len(design) + len(_missing(design, self.hybrids()))) * self.replicates
            raise InputError(f"These totals need at least {least:,} runs in all; raise --runs.")
        return grown

    def _too_small(self, design: Design, runs: int, least: int) -> Message:
        budget = f"A budget of {runs:,} runs"
        if not design.blocks:
            return Message(
                f"{budget} is too small for {self.title}: the smallest that works is {least}.",
                f"Raise design.runs to {least} or more.",
            )
        return Message(
            f"{budget} in all is too small for another block of {self.title}: "
            f"the smallest that works is {least}.",
            f"Raise --runs to {least} or more; it counts the runs that the study has.",
            in_python=f"Pass `runs={least}` or more; it counts the runs that the study has.",
        )

    def _check_budget(self, design: Design, runs: int, hybrids: Collection[Hybrid]) -> None:
        least = self.smallest(design, hybrids)
        if runs < least:
            raise InputError(self._too_small(design, runs, least))
        if runs > limits.RUNS or runs * len(self.space.inputs) > limits.DESIGN_CELLS:
            raise InputError(
                f"{runs:,} runs are over the limits of {limits.RUNS:,} runs "
                f"and {limits.DESIGN_CELLS:,} runs times inputs. Ask for fewer."
            )

    def with_hybrids(
        self, design: Design, hybrids: Collection[Hybrid], runs: int | None = None
    ) -> Design:
        """No new base row, but the hybrid rows that the old ones lack, within `runs` in all."""
        wanted = _missing(design, hybrids)
        if wanted and runs is not None:
            affordable = max(runs // self.replicates - len(design), 0) // len(wanted)
            wanted = {
                kind: base_rows[:affordable] for kind, base_rows in wanted.items() if affordable
            }
        if not wanted:
            return design
        return design.with_block(hybrid_block(design, wanted, self.method, self._rng(design)))

    def _rng(self, design: Design) -> np.random.Generator:
        return np.random.default_rng([self.seed, 1 + len(design.blocks)])


def _missing(design: Design, hybrids: Collection[Hybrid]) -> dict[Hybrid, Ints]:
    base_rows = {kind: np.flatnonzero(design.rows(*kind) < 0) for kind in hybrids}
    return {kind: missing for kind, missing in base_rows.items() if len(missing)}


def _without_b(block: Block) -> Block:
    return replace(block.only(block.role != Role.B), strength=0)
