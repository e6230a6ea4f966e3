"""Find which row of the design each row of someone's table is."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from sobolrep.arrays import Floats, Ints, Mask
from sobolrep.designs.blocks import Design
from sobolrep.errors import InputError, listing
from sobolrep.factors.marginals import Marginal
from sobolrep.factors.space import Space
from sobolrep.files.numbers import parse_number, rounding_of
from sobolrep.files.tables import Row, Table, header_key

RUN_NAMES = ("run", "run_id", "runid", "run id", "id")
_ANOTHER_DESIGN = "These may be the outputs of another design."


def run_column(table: Table, taken: list[str]) -> int | None:
    """`taken` names belong to inputs and outputs."""
    names = [name for name in RUN_NAMES if name not in map(header_key, taken)]
    return next((column for column in map(table.column, names) if column is not None), None)


class DesignRows:
    def __init__(self, space: Space, design: Design, replicates: int) -> None:
        self.space, self.design, self.replicates = space, design, replicates
        self._used = np.zeros(len(design) * replicates, dtype=bool)

    @cached_property
    def values(self) -> Floats:
        """Of each run."""
        rows = np.arange(len(self._used)) // self.replicates
        return self.design.gather(self.design.values, self.space.factor_of_input, rows)

    def input_columns(self, table: Table) -> dict[int, int]:
        """For each input that the table repeats, its column there."""
        found = {i: table.column(name) for i, name in enumerate(self.space.inputs)}
        return {i: column for i, column in found.items() if column is not None}

    def identify(self, table: Table, lines: list[Row], runs_at: int | None = None) -> Ints:
        """By run id, checked against any input columns; or else by the input columns."""
        runs_at = run_column(table, self.space.inputs) if runs_at is None else runs_at
        columns = self.input_columns(table)
        inputs = list(columns)
        read = [
            _column(self.space.marginals[i], table, lines, column) for i, column in columns.items()
        ]
        given, slack = (
            np.array([both[k] for both in read]).reshape(len(read), len(lines)).T for k in (0, 1)
        )
        if runs_at is not None:
            rows = self._by_id(table, lines, runs_at)
        elif len(lines) == len(self._used) and _agree(given, self.values[:, inputs], slack).all():
            rows = np.arange(len(lines))
        elif len(inputs) < len(self.space.inputs):
            absent = [name for i, name in enumerate(self.space.inputs) if i not in columns]
            raise InputError(
                f"{table.path}: its rows are not the design's rows in order. Add the `run` column, "
                f"or the inputs {listing(absent)}."
            )
        else:
            rows = self._by_values(table, lines, given, slack)
        differing = np.argwhere(~_agree(given, self.values[rows][:, inputs], slack))
        if len(differing):
            line, position = differing[0]
            marginal = self.space.marginals[inputs[position]]
            expected = marginal.spell(self.values[rows[[line]], inputs[position]])[0]
            raise InputError(
                f"{table.path}, line {lines[line][0]}: "
                f"{marginal.name} is '{lines[line][1][columns[inputs[position]]]}', "
                f"where run {rows[line] + 1} of the design has {expected}. {_ANOTHER_DESIGN}"
            )
        return rows

    def _by_id(self, table: Table, lines: list[Row], column: int) -> Ints:
        runs = np.array([table.numbers(line, [column])[0] for line in lines])
        valid = (runs == np.rint(runs)) & (runs >= 1) & (runs <= len(self._used))
        if not valid.all():
            position = int(valid.argmin())
            line, cells = lines[position]
            fix = "Runs are counted from 1." if runs[position] == 0 else _ANOTHER_DESIGN
            raise InputError(
                f"{table.path}, line {line}: the design has no run '{cells[column]}'; "
                f"its runs are 1 to {len(self._used)}. {fix}"
            )
        return np.asarray(runs.astype(int) - 1)

    def _by_values(self, table: Table, lines: list[Row], given: Floats, slack: Floats) -> Ints:
        distinct, kind = np.unique(self.values, axis=0, return_inverse=True)
        scale = np.maximum(slack.max(axis=0), 1e-9 * np.ptp(distinct, axis=0) + 1e-300)
        nearest = KDTree(distinct / scale).query(
            np.nan_to_num(given, nan=-1) / scale, k=2, p=np.inf
        )[1]
        nearest = np.minimum(nearest, len(distinct) - 1)
        fits = np.array([_agree(given, distinct[rows], slack).all(axis=1) for rows in nearest.T])
        unclear = fits[0] == fits[1]  # the two nearest rows both fit, or neither does
        if unclear.any():
            position = int(unclear.argmax())
            problem = "have too few digits to tell the runs apart. Add the `run` column."
            if not fits[0][position]:
                problem = f"are in no row of the design. {_ANOTHER_DESIGN}"
            raise InputError(f"{table.path}, line {lines[position][0]}: these inputs {problem}")
        # Identical rows of the design take the table's rows in turn.
        order = np.argsort(kind.ravel(), kind="stable")
        starts = np.searchsorted(kind.ravel()[order], np.arange(len(distinct) + 1))
        rows = np.empty(len(lines), dtype=int)
        for position, match in enumerate(np.where(fits[0], *nearest.T)):
            same = order[starts[match] : starts[match + 1]]
            rows[position] = same[np.argmin(self._used[same])]
            self._used[rows[position]] = True
        return rows


def _agree(given: Floats, expected: Floats, slack: Floats) -> Mask:
    return np.asarray(np.abs(given - expected) <= slack)


def _column(
    marginal: Marginal, table: Table, lines: list[Row], column: int
) -> tuple[Floats, Floats]:
    """A column's values, and how far rounding may have moved each."""
    cells = [cells[column] for _, cells in lines]
    if marginal.law.categories is not None:
        codes = {cell: _category(marginal, cell, table.decimal) for cell in set(cells)}
        return np.array([codes[cell] for cell in cells]), np.zeros(len(cells))
    values = np.array([table.numbers(line, [column])[0] for line in lines])
    size = np.abs(np.nan_to_num(values))
    if marginal.discrete:
        return values, np.zeros(len(cells))
    # A short cell among long ones was edited or had its zeros dropped; it was not rounded more.
    own = np.array([rounding_of(cell) for cell in cells])
    typical = np.maximum(
        np.median(own), 10 * size * np.median(own / np.maximum(size, 1e-300 + own))
    )
    return values, np.maximum(np.minimum(own, typical), 2e-7 * size)


def _category(marginal: Marginal, cell: str, decimal: str) -> float:
    """Spreadsheets change case, and write 010 as 10."""
    categories = [str(category) for category in marginal.law.categories or ()]
    number = parse_number(cell, decimal)
    tests: tuple[Callable[[str], bool], ...] = (
        lambda category: cell in (category, f"'{category}"),
        lambda category: header_key(category) == header_key(cell),
        lambda category: number is not None and parse_number(category) == number,
    )
    for same in tests:
        if len(found := [code for code, category in enumerate(categories) if same(category)]) == 1:
            return found[0]
    return math.nan
