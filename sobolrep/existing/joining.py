"""Find each run's row of outputs: by an id, by the inputs that it repeats, or by position."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.errors import InputError, Message, counted, listing
from sobolrep.existing.columns import Columns
from sobolrep.existing.roles import Sorted
from sobolrep.files.numbers import natural_key, rounding_of

_SINGLE_PRECISION = 2e-7
_MOSTLY = 0.5  # of a column's values are the design's, if it repeats an input


class Join(NamedTuple):
    rows: Ints  # for each run, its row of outputs; -1 if it has none
    how: str
    doubts: tuple[str, ...] = ()

    def doubted(self, doubt: str) -> "Join":
        return self._replace(doubts=(*self.doubts, doubt))


def join(x: Sorted, y: Sorted, shared: Sequence[str], *, has_id: bool) -> Join:
    """`shared` are the columns of outputs that have the name of an input.

    With `has_id`, the user has named the column of ids, so it must serve.
    """
    echoes = [_Echo(x.table, y.table, name) for name in shared]
    others = [echo.name for echo in echoes if not echo.is_an_input]
    echoes = [echo for echo in echoes if echo.name not in others]
    found = _by_id(x, y, has_id) or _by_inputs(x, y.table, echoes) or _by_position(x, y, has_id)
    runs = np.flatnonzero(found.rows >= 0)
    for echo in echoes:
        if (wrong := runs[~echo.agrees(runs, found.rows[runs])]).size:
            raise InputError(
                f"{y.table.place(found.rows[wrong[0]])}: {echo.name} is not what it is in "
                f"{x.table.place(wrong[0])}, although the rows were matched {found.how}. "
                "These may be the outputs of another design."
            )
    if others:
        return found.doubted(
            f"{y.table.source} has other values of {listing(others)} than the design, so "
            "they are set aside. If they are meant to be the inputs, this is the wrong file."
        )
    return found


def _by_id(x: Sorted, y: Sorted, has_id: bool) -> Join | None:
    if not (x.ids and y.ids):
        return None
    both = [name for name in y.ids if x.table.find(name) in x.ids and name not in y.table.unheaded]
    theirs = (both or y.ids)[0]
    ours = (x.table.find(theirs) if both else None) or x.ids[0]
    keys, given = x.table.cells(ours), y.table.cells(theirs)
    if ours in x.table.texts and theirs in y.table.texts:
        keys, given = [*x.table.texts[ours]], [*y.table.texts[theirs]]
    how = f"by '{theirs}'" if ours == theirs else f"by '{ours}' and '{theirs}'"
    if keys == given:
        return Join(np.arange(len(keys)), how)
    row_of = {key: row for row, key in enumerate(given)}
    are_unique = len(row_of) == len(given) and len(set(keys)) == len(keys)
    are_nested = row_of.keys() <= set(keys) or row_of.keys() >= set(keys)
    # R and pandas number the rows of any table that they save, whichever runs those are.
    if theirs in y.table.unheaded and _counts_rows(y.table[theirs]) and not has_id:
        return None
    if not (are_unique and are_nested):
        if (ours in x.table.unheaded or theirs in y.table.unheaded) and not has_id:
            return None
        if are_unique:
            known = set(keys)
            strange = next(key for key in given if key not in known)
            problem = f"are not the design's, which lacks {_spelt(strange)}"
        else:
            twice = (Counter(given) | Counter(keys)).most_common(1)[0][0]
            problem = f"repeat, here or in the design, as {_spelt(twice)} does"
        raise InputError(
            Message(
                f"{y.table.source}: its run ids in '{theirs}' {problem}.",
                "Is it the right file? Name the column that identifies a run with --id. Or else "
                "pass --ignore for this one, but only if the rows are in the same order.",
                in_python="Is it the right table? Name the column that identifies a run with "
                f"`id=`. Or else pass `ignore={theirs!r}`, but only if the rows are in the same "
                "order.",
            )
        )
    return _with_count(Join(np.array([row_of.get(key, -1) for key in keys]), how), y.table)


def _spelt(key: float | str | None) -> str:
    return f"{key:.15g}" if isinstance(key, float) else f"'{key or ''}'"


def _counts_rows(ids: Floats) -> bool:
    return bool(ids[0] in (0, 1) and (np.diff(ids) == 1).all())


def _by_inputs(x: Sorted, y: Columns, echoes: list["_Echo"]) -> Join | None:
    if not echoes:
        return None
    in_turn = np.arange(len(x.table))
    how = f"by the inputs that both contain ({listing([echo.name for echo in echoes], 4)})"
    if len(y) == len(in_turn) and all(echo.agrees(in_turn, in_turn).all() for echo in echoes):
        return Join(in_turn, how)
    inputs = np.nan_to_num(x.table.only(x.data).values)
    _, firsts, kind = np.unique(inputs, axis=0, return_index=True, return_inverse=True)
    ours = np.column_stack([echo.ours / echo.scale for echo in echoes])[firsts]
    theirs = np.column_stack([echo.theirs / echo.scale for echo in echoes])
    nearest = KDTree(np.nan_to_num(ours)).query(np.nan_to_num(theirs), k=2, p=np.inf)[1]
    nearest = np.minimum(nearest, len(firsts) - 1)
    lines = np.arange(len(y))
    fits, also_fits = (
        np.all([echo.agrees(firsts[candidates], lines) for echo in echoes], axis=0)
        for candidates in nearest.T
    )
    waiting = defaultdict(list)  # identical runs take their rows in turn
    for run in reversed(range(len(inputs))):
        waiting[kind.ravel()[run]].append(run)
    rows = np.full(len(inputs), -1)
    for row, match in enumerate(nearest[:, 0]):
        problem = None
        if not fits[row]:
            problem = "are in no row of the design. These may be the outputs of another design"
        elif also_fits[row] and nearest[row, 1] != match:
            problem = "fit several runs, and the rows are not in the design's order. Add an id"
        elif not waiting[match]:
            problem = "come more often than in the design. Remove the row, or add it to the design"
        if problem:
            raise InputError(f"{y.place(row)}: these inputs {problem}.")
        rows[waiting[match].pop()] = row
    return Join(rows, how)


def _by_position(x: Sorted, y: Sorted, has_id: bool) -> Join:
    count = len(x.table)
    if count != len(y.table):
        raise InputError(
            Message(
                f"The design has {count:,} rows and the outputs have {len(y.table):,}.",
                "Give one row of outputs for each, with NA for a failed run; "
                "or give both files an id for each run.",
                in_python="Give one row of outputs for each, with NaN for a failed run; "
                "or give two DataFrames whose index identifies the runs.",
            )
        )
    for name in y.ids:
        ids = y.table[name]
        is_a_count = name not in y.table.words and (np.diff(np.sort(ids)) == 1).all()
        if is_a_count and (has_id or name not in y.table.unheaded):
            how = f"by '{name}', with the design's rows numbered in turn"
            return Join(np.argsort(ids), how)
    if has_id:
        raise InputError(
            Message(
                f"Only one of {x.table.source} and {y.table.source} has the column that was named "
                "as the id, so it cannot match their rows.",
                "Add it to the other, or leave --id out to go by position.",
                in_python="Add it to the other, or leave `id` out to go by position.",
            )
        )
    found = Join(np.arange(count), "by position, since they share no id that could match them")
    for table, name in ((side.table, name) for side in (y, x) for name in side.ids):
        if not _is_in_order(table.cells(name)):
            return found.doubted(
                Message(
                    f"The rows are matched by position, although '{name}' in {table.source} is "
                    "not in order. If those rows were sorted or shuffled, the indices are wrong.",
                    "Give both tables the same id, and name it with --id.",
                    in_python="Give both tables the same id, and name it with `id=`.",
                )
            )
    return found


def _is_in_order(ids: list[float | str | None]) -> bool:
    if all(isinstance(one, float) for one in ids):
        return ids == sorted(ids, key=lambda one: float(one or 0))
    padded = [natural_key(str(one)) for one in ids]
    return padded == sorted(padded)


def _with_count(found: Join, y: Columns) -> Join:
    if spare := len(y) - int((found.rows >= 0).sum()):
        return found.doubted(
            f"{y.source} has {counted(spare, 'row')} for runs that the design lacks. "
            "Such rows are left out."
        )
    return found


class _Echo:
    """A column of the outputs' file that has the name of an input. Either may be rounded."""

    def __init__(self, x: Columns, y: Columns, name: str) -> None:
        own = x.find(name)
        assert own is not None
        self.name = name
        if own in x.words or name in y.words:
            codes: dict[object, int] = {}
            self.ours, self.theirs = (
                np.array([codes.setdefault(cell, len(codes)) for cell in cells], dtype=float)
                for cells in (x.cells(own), y.cells(name))
            )
        else:
            self.ours, self.theirs = x[own], y[name]
        self.scale = float(np.ptp(np.nan_to_num(self.ours))) or 1.0
        self._slack = _rounding(self.ours), _rounding(self.theirs)

    def agrees(self, runs: Ints, rows: Ints) -> Mask:
        """A row that lacks the value, as a failed run's may, says nothing against it."""
        slack = np.maximum(self._slack[0][runs], self._slack[1][rows])
        return np.asarray(~(np.abs(self.ours[runs] - self.theirs[rows]) > slack))

    @property
    def is_an_input(self) -> bool:
        order, rows = np.argsort(self.ours), np.flatnonzero(~np.isnan(self.theirs))
        above = np.searchsorted(self.ours[order], self.theirs[rows])
        beside = (order[np.clip(above - step, 0, len(order) - 1)] for step in (0, 1))
        return bool(
            rows.size and np.any([self.agrees(r, rows) for r in beside], 0).mean() > _MOSTLY
        )


def _rounding(values: Floats) -> Floats:
    """How far rounding or cutting may have moved each. A short number has only lost zeros."""
    size = np.abs(np.nan_to_num(values))
    own = np.array([rounding_of(repr(value)) for value in size.tolist()])
    if (size == np.rint(size)).all():
        return np.full(len(size), 0.5)
    relative = np.median(own / np.maximum(size, own))
    typical = np.maximum(np.median(own), 10 * size * relative)
    return np.asarray(np.maximum(1.01 * np.minimum(own, typical), _SINGLE_PRECISION * size))
