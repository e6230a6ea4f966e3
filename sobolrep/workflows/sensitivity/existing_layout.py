"""What rows that were made elsewhere turn out to be, and which of them depend on each other."""

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs.chains import is_a_walk, stretch_length
from sobolrep.designs.layouts import Layout, ranks_of, unpaired_design
from sobolrep.designs.recognition import recognise
from sobolrep.designs.structure import ONE_AT_A_TIME
from sobolrep.errors import InputError, Message
from sobolrep.existing.columns import Columns
from sobolrep.study.collecting import FEWEST_REPEATED
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener

_FEWEST_STRETCHES = 20
_CHAIN = "each depend on those before them, as in a Markov chain or an optimiser's log"
_OTHER_WAYS = "them with the tool that made them; or give only rows that were drawn independently"


def arranged(
    x: Columns, y: Columns, listener: Listener, *, can_fit: bool
) -> tuple[Layout, ResultTable]:
    """The layout of the different rows, and the results in its order with any repeats last."""
    _, firsts, kind, counts = np.unique(x.values, True, True, True, axis=0)
    first_of, rows = firsts[kind.ravel()], np.arange(len(x.values))
    cells = np.log(ranks_of(x.values).max(axis=0) + 1).sum()
    # Discrete inputs repeat rows by chance, and those rows must keep their weight.
    by_design = cells > np.log(10 * len(rows)) and (counts > 1).sum() >= FEWEST_REPEATED
    all_repeat = cells > np.log(10 * len(counts)) and counts.min() > 1
    found = None if all_repeat else recognise(x.values)
    differ = (np.nan_to_num(y.values) != np.nan_to_num(y.values[first_of])).any()
    has_pairs = isinstance(found, Layout) and found.design.has_pairs
    kept = rows
    if found is None or (by_design and differ and not has_pairs):
        kept = np.sort(firsts)
        found = recognise(x.values[kept])
        listener.note(f"Rows with the same inputs are taken as replicates of {len(kept):,} rows.")
    layout = _with_dependence(found, x.values[kept], y.values[kept], x.source, can_fit=can_fit)
    order, run_of = kept[layout.order], np.zeros(len(rows), dtype=int)
    run_of[order] = np.arange(1, len(order) + 1)
    again = rows[run_of == 0]
    order = np.append(order, again)
    return layout, ResultTable(
        y.names,
        y.values[order],
        np.ones(len(rows), dtype=bool),
        from_files=True,
        repeated=run_of[first_of[again]],
        given_rows=order + 1,
    )


def _with_dependence(
    found: Layout | str, values: Floats, outputs: Floats, source: str, *, can_fit: bool
) -> Layout:
    """Rows that depend on each other count by stretches. With few of those, only a fit can help."""
    count = len(values)
    if isinstance(found, Layout) and (found.design.has_pairs or found.is_grid):
        return found
    if isinstance(found, Layout) and found.design.base_size == count:
        reason, length = _CHAIN, stretch_length(values, outputs)
    elif is_a_walk(values, outputs) and (length := stretch_length(values, outputs)) > 1:
        reason = _CHAIN
    elif isinstance(found, str):
        reason, length = found, count
    else:
        firsts = np.sort(np.unique(found.design.base_row, return_index=True)[1])
        # Families of rows may reach across any stretch.
        are_chained = (
            is_a_walk(values, outputs) or stretch_length(values[firsts], outputs[firsts]) > 1
        )
        reason, length = _CHAIN, count if are_chained else 1
    if length == 1 and isinstance(found, Layout):
        return found
    is_enough = count // length >= _FEWEST_STRETCHES
    if reason == ONE_AT_A_TIME or not (is_enough or can_fit):
        raise _refusal(source, reason)
    stretches = min(max(count // length, _FEWEST_STRETCHES), count)
    design = unpaired_design(values, base_row=np.arange(count) * stretches // count)
    title = f"{count:,} rows that {reason}; they count as {stretches:,} independent stretches"
    singles = [[column] for column in range(values.shape[1])]
    return Layout(title, design, np.arange(count), singles, needs_fit=not is_enough)


def _refusal(source: str, reason: str) -> InputError:
    told = f"{source}: its rows {reason}. They are not independent"
    if reason == ONE_AT_A_TIME:
        return InputError(
            Message(
                f"{told}, and no run shows how inputs act together.",
                f"Analyse {_OTHER_WAYS}; or start from `sobolrep design`.",
                in_python=f"Analyse {_OTHER_WAYS}; or start from `sobolrep.analyze`.",
            )
        )
    message = Message(
        f"{told}, so they can only be analysed with a fit.",
        f"Give it the inputs' distributions (--spec). Or analyse {_OTHER_WAYS}; "
        "or start from `sobolrep design`.",
        in_python=f"Give it the inputs' distributions as `spec`. Or analyse {_OTHER_WAYS}; "
        "or start from `sobolrep.analyze`.",
    )
    if reason == _CHAIN:
        message = message.with_advice(
            f"A chain needs no fit if it has {_FEWEST_STRETCHES} stretches that are independent, "
            "and these rows have fewer. If they were drawn independently and then sorted, "
            "shuffle them."
        )
    return InputError(message)
