"""Tell what another tool's rows are, so that they are estimated soundly or not at all."""

import numpy as np
from scipy import sparse

from sobolrep.arrays import Floats, Ints
from sobolrep.designs import structure
from sobolrep.designs.hybrid_layout import hybrid_layout
from sobolrep.designs.layouts import Layout, ranks_of, unpaired_design
from sobolrep.designs.replicated_layout import replicated_layout

_FEWEST_FAMILIES = 20


def recognise(values: Floats) -> Layout | str:
    """Their layout; or, to follow "its rows", a structure that we cannot allow for."""
    ranks = ranks_of(values)
    if layout := replicated_layout(values, ranks):
        return layout
    rows, singles = np.arange(len(values)), [[column] for column in range(values.shape[1])]
    if structure.grid_cells(ranks) is not None:
        return Layout("a full grid", unpaired_design(values), rows, singles, is_grid=True)
    if layout := hybrid_layout(values, ranks):
        return layout
    reason = structure.structure_of(values)
    if reason is None:
        return Layout(f"{len(rows):,} independent rows", unpaired_design(values), rows, singles)
    if (family := _families(values, ranks)) is None:
        return reason
    title = f"{family.max() + 1:,} independent families of rows that share values"
    return Layout(title, unpaired_design(values, base_row=family), rows, singles)


def _families(values: Floats, ranks: Ints) -> Ints | None:
    """Each row's, if shared values link the rows into many small ones, as Saltelli's do."""
    count, width = ranks.shape
    largest = 4 * width + 4
    drawn = ranks[:, ranks.max(axis=0) >= max(count / largest, _FEWEST_FAMILIES)]
    if not drawn.size:
        return None
    cells = (count * np.arange(1, drawn.shape[1] + 1) + drawn).ravel()
    rows, size = np.repeat(np.arange(count), drawn.shape[1]), count * (drawn.shape[1] + 1)
    links = sparse.coo_array((np.ones(len(rows)), (rows, cells)), (size, size))
    labels = sparse.csgraph.connected_components(links, directed=False)[1][:count]
    _, firsts, family, sizes = np.unique(labels, True, True, True)
    # Its other columns may still hold one base point for all, as when one input moves at a time.
    is_sound = len(sizes) >= _FEWEST_FAMILIES and sizes.max() <= largest
    return family if is_sound and not structure.structure_of(values[np.sort(firsts)]) else None
