"""Find Saltelli's design and its kin in another tool's rows.

Such a design is N families of m rows. Each of the m members takes every factor from A, from B or
from a third design, alike in all families. So once the rows are arranged as (N, m), it is enough to
see which members agree in which columns.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Design, Role
from sobolrep.designs.layouts import Layout, block_of, hashed, moving_together, points_of, ranks_of
from sobolrep.designs.replicated_layout import are_arrays, replicated_design
from sobolrep.designs.structure import structure_of
from sobolrep.kinds import Subset

_FEWEST_FAMILIES = 4
_GLANCE = 32  # families, that rule out most arrangements

Roles = dict[tuple[Role, Subset], int]  # the member that has each


def hybrid_layout(values: Floats, ranks: Ints) -> Layout | None:
    codes = hashed(ranks)
    for rows, order_name in _arrangements(*ranks.shape):
        if _classes(codes, rows[:: -(-len(rows) // _GLANCE)]).max() > 2:
            continue
        classes = _classes(codes, rows)
        groups = moving_together(classes)
        roles = _roles(classes[:, [group[0] for group in groups]])
        if roles and (found := _design(values, rows, roles, groups)):
            title = f"{_scheme(roles, found[0])} on {len(rows):,} base rows, {order_name}"
            return Layout(title, *found, groups)
    return None


def _classes(codes: Ints, rows: Ints) -> Ints:
    """(members, columns), with equal numbers where members are equal in every family."""
    weights = np.random.default_rng(0).integers(2**63, size=(len(rows), 1, 1), dtype=np.uint64)
    return ranks_of((codes[rows] * (2 * weights + 1)).sum(axis=0))


def _arrangements(count: int, width: int) -> Iterator[tuple[Ints, str]]:
    """Each way in which the rows may be (families, members), the largest families first."""
    most = min(width * (width + 3) // 2 + 2, count // _FEWEST_FAMILIES)
    for members in (size for size in range(most, 2, -1) if count % size == 0):
        rows, families = np.arange(count), count // members
        yield rows.reshape(families, members), "in SALib's row order"
        blocks = rows.reshape(members, families).T
        yield blocks, "block by block, as OpenTURNS, R and Dakota write it"
        hybrids = rows[2 * families :].reshape(families, -1)
        yield np.hstack([blocks[:, :2], hybrids]), "in SciPy's row order"


def _roles(classes: Ints) -> Roles | None:
    """From (members, factors), where equal numbers in a column mean equal values."""
    if classes.shape[1] < 2:
        return None
    candidates = []
    for a in dict.fromkeys([0, 1, len(classes) - 1]):
        opposites = np.flatnonzero((classes != classes[a]).all(axis=1)).tolist()
        members_for_b: list[int | None] = [*opposites[:2]]
        if classes.max() == 1:  # with two values in each column, B need not have been run
            members_for_b.append(None)
        for b in members_for_b:
            candidates.append(_roles_under(classes, a, b))

    def worth(roles: Roles) -> tuple[int, ...]:
        """Few factors leave a choice. The tools start from our B, and write AB before BA."""
        has_b, singles = (Role.B, ()) in roles, [key for key in roles if len(key[1]) == 1]
        frozen = {u for role, u in singles if role == Role.AB or (has_b and role == Role.BA)}
        hybrids = [roles[key] for key in singles if key[0] == Role.AB]
        return len(frozen), len(hybrids), has_b, roles.get((Role.B, ())) == 0, -sum(hybrids)

    return max(filter(None, candidates), key=worth, default=None)


def _roles_under(classes: Ints, a: int, b: int | None) -> Roles | None:
    """With member `a` as A and `b` as B. If `b` is None, B has every value that A does not."""
    roles: Roles = {(Role.A, ()): a} | ({} if b is None else {(Role.B, ()): b})
    from_a = classes == classes[a]
    from_b = ~from_a if b is None else classes == classes[b]
    for member in (member for member in range(len(classes)) if member not in (a, b)):
        of_a, of_b, third = (
            tuple(np.flatnonzero(mask[member]).tolist())
            for mask in (from_a, from_b, ~from_a & ~from_b)
        )
        fitting = _fitting_roles(of_a, of_b, third, has_b=b is not None)
        if (role := next((role for role in fitting if role not in roles), None)) is None:
            return None
        roles[role] = member
    return roles


def _fitting_roles(
    of_a: Subset, of_b: Subset, third: Subset, *, has_b: bool
) -> Iterator[tuple[Role, Subset]]:
    """The roles of a member with these factors from A, B and elsewhere, the likeliest first."""
    if third:
        if len(third) == 1 and not of_b:
            yield Role.ZA, third
        return
    if len(of_a) == 1:
        yield Role.AB, of_a
    if len(of_b) == 1 and has_b:
        yield Role.BA, of_b
    if len(of_a) == 2 and of_b:
        yield Role.AB, of_a
    if len(of_b) == 1 and not has_b:
        yield Role.BA, of_b


def _design(
    values: Floats, rows: Ints, roles: Roles, groups: list[list[int]]
) -> tuple[Design, Ints] | None:
    """And the user's row for each of its own. None if the families depend on each other."""
    size, factors = len(rows), len(groups)
    bases = rows[:, [member for (role, _), member in roles.items() if role <= Role.B]]
    ranks = ranks_of(values[bases.ravel()][:, [group[0] for group in groups]])
    arrays = bases.shape[1] == 2 and are_arrays(ranks)
    design = (arrays and replicated_design(values[bases.ravel()], groups)) or Design(factors)
    if not np.ptp(values[rows], axis=0).all():  # one base point for all
        return None
    if not arrays and any(
        structure_of(values[column]) for column in (*bases.T, rows[:, 1], rows[:, -1])
    ):
        return None
    # Each family has three points for each factor, unless the arrays gave it two already.
    own = (
        design.point_count + np.arange(3 * size).reshape(3, size, 1) + np.zeros(factors, dtype=int)
    )
    a, b = (design.point[0::2], design.point[1::2]) if arrays else own[:2]
    kinds = [kind for kind in roles if kind[0] > Role.B or not arrays]
    points = []
    for role, subset in kinds:
        point, donor = (
            (b, a) if role in (Role.B, Role.AB) else (a, own[2] if role == Role.ZA else b)
        )
        points.append(np.where(np.isin(range(factors), subset), donor, point))
    order = rows[:, [roles[kind] for kind in kinds]].ravel()
    point = np.stack(points, axis=1).reshape(-1, factors)
    table = points_of(values[order], point, groups)[design.point_count :]
    of_rows = np.tile([role for role, _ in kinds], size)
    block = block_of(0, table, point, of_rows, np.repeat(np.arange(size), len(kinds)))
    block = replace(block, subset=np.tile([(*u, -1, -1)[:2] for _, u in kinds], (size, 1)))
    return design.with_block(block), np.append(bases.ravel(), order) if arrays else order


def _scheme(roles: Roles, design: Design) -> str:
    if design.blocks[0].strength:
        return "replicated orthogonal arrays with rows for totals"
    if (Role.B, ()) in roles:
        return (
            "Saltelli's design with second order" if has_all_pairs(design) else "Saltelli's design"
        )
    return "Sobol's design" if design.subsets(Role.AB) else "a radial design"


def has_all_pairs(design: Design) -> bool:
    """Whether every two factors have rows that share them alone."""
    frozen, thawed = set(design.subsets(Role.AB)), set(design.subsets(Role.BA))
    return any(block.strength == 2 for block in design.blocks) or (
        design.factors > 1
        and all(
            (i, k) in frozen or ((i,) in frozen and (k,) in thawed)
            for i, k in combinations(range(design.factors), 2)
        )
    )
