"""All the factors of a study, and how their columns are laid out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.errors import InputError
from sobolrep.factors.conditioning import conditioned
from sobolrep.factors.joint_laws import GaussianCopula, Independent, JointLaw
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.region import Region
from sobolrep.kinds import Index, Kind
from sobolrep.spec.factors import FactorSpec, connected, factor_specs_of
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import Problem

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class PlacedLaw:
    """A joint law, its factor, and its columns among the unit coordinates and among the inputs."""

    joint: JointLaw
    factor: int
    axes: slice
    columns: list[int]


class Space:
    """Unit points are (n, dimension); values are (n, inputs), in the spec's order."""

    def __init__(self, spec: Spec) -> None:
        self.marginals = [Marginal.of(name, law) for name, law in spec.inputs.items()]
        self.inputs = list(spec.inputs)
        self.factor_specs = factor_specs_of(spec)
        self.factors = [factor_spec.name for factor_spec in self.factor_specs]
        self.joints: list[PlacedLaw] = []
        self.dimension = 0
        position = {name: column for column, name in enumerate(self.inputs)}
        for factor, factor_spec in enumerate(self.factor_specs):
            marginals = {name: self.marginals[position[name]] for name in factor_spec.inputs}
            for joint in _joint_laws(factor_spec, marginals, spec):
                axes = slice(self.dimension, self.dimension + joint.dimension)
                columns = [position[marginal.name] for marginal in joint.marginals]
                self.joints.append(PlacedLaw(joint, factor, axes, columns))
                self.dimension = axes.stop
        self.factor_of_axis: Ints = np.empty(self.dimension, dtype=int)
        self.factor_of_input: Ints = np.empty(len(self.inputs), dtype=int)
        for placed in self.joints:
            self.factor_of_axis[placed.axes] = self.factor_of_input[placed.columns] = placed.factor
        self.lead_axes: Ints = np.searchsorted(self.factor_of_axis, range(len(self.factors)))

    @cached_property
    def players(self) -> dict[str, list[int]]:
        """The columns that each Shapley effect is of: one input, or a group with no other tie."""
        column_of = {name: column for column, name in enumerate(self.inputs)}
        players: dict[str, list[int]] = {}
        for factor in self.factor_specs:
            is_tied = factor.correlated or factor.constraints
            parts = (
                {name: [name] for name in factor.inputs}
                if is_tied
                else {factor.name: factor.inputs}
            )
            players |= {name: [column_of[i] for i in inputs] for name, inputs in parts.items()}
        return dict(sorted(players.items(), key=lambda player: player[1]))

    def name_of(self, index: Index) -> str:
        if index.kind == Kind.SHAPLEY:
            return self._player_at[index.subset[0]]
        return ":".join(self.factors[factor] for factor in index.subset)

    @cached_property
    def _player_at(self) -> dict[int, str]:
        return {columns[0]: name for name, columns in self.players.items()}

    def recoded(self, values: Floats, other: "Space") -> Floats:
        """Values of another space with the same inputs, whose categories may differ."""
        values = values.copy()
        for column, (own, its) in enumerate(zip(self.marginals, other.marginals, strict=True)):
            if own.law.categories != its.law.categories:
                try:
                    values[:, column] = own.parse(its.spell(values[:, column]))
                except (KeyError, ValueError):
                    raise InputError(
                        f"The distribution of {own.name} has values that no run has. "
                        "Keep to the study's own, or design a study with the new ones."
                    ) from None
        return values

    def spread(self, size: int, rng: np.random.Generator) -> Floats:
        """Unit points that are stratified within every joint law."""
        return np.hstack([placed.joint.spread(size, rng) for placed in self.joints])

    def values(self, unit: Floats, rng: np.random.Generator) -> Floats:
        values = np.empty((len(unit), len(self.inputs)))
        for placed in self.joints:
            values[:, placed.columns] = placed.joint.values(unit[:, placed.axes], rng)
        return values

    def allows(self, values: Floats) -> Mask:
        """Which rows meet every constraint."""
        allowed = np.ones(len(values), dtype=bool)
        for factor, factor_spec in enumerate(self.factor_specs):
            if factor_spec.constraints:
                columns = np.flatnonzero(self.factor_of_input == factor)
                region = Region(
                    [self.marginals[column] for column in columns], factor_spec.constraints
                )
                allowed &= region.contains(values[:, columns])
        return allowed

    def nominal(self) -> Floats:
        """The stated nominal values or medians, moved inside the constraints where they must be."""
        nominal = np.array([marginal.nominal for marginal in self.marginals])
        for placed in self.joints:
            marginals = placed.joint.marginals
            names = {marginal.name for marginal in marginals}
            constraints = [
                c
                for c in self.factor_specs[placed.factor].constraints
                if names >= set(c.coefficients)
            ]
            if not constraints:
                continue
            region = Region([self.marginals[column] for column in placed.columns], constraints)
            stated = np.array([marginal.law.nominal is not None for marginal in marginals])
            wanted = nominal[placed.columns]
            if not (stated.all() and region.contains(wanted[None])[0]):
                sample = placed.joint.reference(4096, np.random.default_rng(0))
                wanted = np.where(stated, wanted, np.median(sample, axis=0))
                nominal[placed.columns] = region.nearest(wanted, stated, sample)
        return nominal

    def spell(self, values: Floats) -> Iterator[tuple[str, ...]]:
        """Each row as text."""
        columns = [m.spell(column) for m, column in zip(self.marginals, values.T, strict=True)]
        return zip(*columns, strict=True)

    def frame(self, values: Floats) -> "pd.DataFrame":
        """The rows with integers as integers and categories as stated."""
        import pandas as pd

        pairs = zip(self.marginals, values.T, strict=True)
        return pd.DataFrame({marginal.name: _typed(marginal, column) for marginal, column in pairs})


def space_of(experiment: Experiment) -> Space:
    """The spec's factors, with an infeasible constraint reported at its line."""
    try:
        return Space(experiment.spec)
    except _Infeasible as error:
        raise experiment.source.error([error.problem]) from None


class _Infeasible(InputError):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.message)
        self.problem = problem


def _joint_laws(
    factor_spec: FactorSpec, marginals: dict[str, Marginal], spec: Spec
) -> Iterator[JointLaw]:
    links = [group.inputs for group in factor_spec.correlated]
    links += [tuple(constraint.coefficients) for constraint in factor_spec.constraints]
    for names in connected(factor_spec.inputs, links):
        laws = _unconstrained([marginals[name] for name in names], factor_spec)
        constraints = [c for c in factor_spec.constraints if next(iter(c.coefficients)) in names]
        try:
            yield conditioned(laws, constraints, spec.design.chains) if constraints else laws
        except InputError as error:
            path = ("constraints", spec.constraints.index(constraints[-1].text))
            raise _Infeasible(Problem(path, str(error))) from None


def _unconstrained(marginals: Sequence[Marginal], factor_spec: FactorSpec) -> Independent:
    names = [marginal.name for marginal in marginals]
    groups = [group for group in factor_spec.correlated if group.inputs[0] in names]
    correlation = np.eye(len(names))
    for group in groups:
        positions = [names.index(name) for name in group.inputs]
        correlation[np.ix_(positions, positions)] = group.correlation
    return GaussianCopula(marginals, correlation) if groups else Independent(marginals)


def _typed(marginal: Marginal, column: Floats) -> Any:
    if marginal.law.categories is not None:
        categories = [plain(category) for category in marginal.law.categories]
        return [categories[code] for code in column.astype(int).tolist()]
    whole = not marginal.continuous and np.array_equal(column, np.rint(column))
    return column.astype(np.int64) if whole else column.copy()


def plain(category: str | float) -> str | float:
    """`1.50` and `1e-3` were kept as text for their spelling; to Python they are numbers."""
    if isinstance(category, str) and category[-1:].isdigit() and not category.isdigit():
        try:
            return float(category)
        except ValueError:
            pass
    return category
