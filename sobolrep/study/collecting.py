"""Collect a design's results from files that were made elsewhere."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from sobolrep import limits
from sobolrep.arrays import Floats, Ints
from sobolrep.errors import InputError, counted, listing
from sobolrep.files.numbers import is_quantity
from sobolrep.files.tables import Row, Table, header_key, read_table
from sobolrep.outputs.names import vector_of
from sobolrep.spec.schema import Spec
from sobolrep.study.matching import DesignRows, run_column
from sobolrep.study.result_table import ResultTable

Note = Callable[[str], None]

SEED_NAMES = ("seed", "replicate", "replication", "rep")
FEWEST_REPEATED = 10  # fewer runs with two values are a slip, and would not measure the noise

_INDEX_COLUMN = re.compile(r"|unnamed: ?\d+")


def collect(paths: Sequence[Path], design: DesignRows, spec: Spec, note: Note) -> ResultTable:
    """Join files on their runs. They may split the runs, the outputs or both, and repeat runs."""
    runs, declared = len(design.values), list(spec.read_outputs)
    names: dict[str, str] = {}
    found: dict[str, _Column] = {}
    by_position = 0
    for path in paths:
        table = read_table(path, ["run", *design.space.inputs, *declared])
        runs_at, outputs = _layout(table, design, spec, note)
        lines, values = _read(table, [runs_at, *design.input_columns(table).values()], outputs)
        if runs_at is None and not design.input_columns(table):
            rows: Ints = np.arange(by_position, by_position + len(lines))
            by_position += len(lines)
            if by_position > runs:
                break
        else:
            rows = design.identify(table, lines, runs_at)
        for name, new in zip(outputs, values.T, strict=True):
            name = names.setdefault(name if name in declared else header_key(name), name)
            found.setdefault(name, _Column(runs)).add(rows, new, table, lines)
    if by_position:
        if by_position != runs:
            raise InputError(
                f"{listing(paths)}: there is no `run` column, "
                f"and the {by_position:,} rows do not match the design's {runs:,} runs. "
                "Add the `run` column, or write NA for each failed run."
            )
        note("The outputs have no 'run' column, so their rows are taken in the design's order.")
    is_repeated = any(column.conflict for column in found.values())
    for name in [name for name in found if header_key(name) in SEED_NAMES and name not in declared]:
        if len(found) > 1 and (is_repeated or spec.is_stochastic):
            del found[name]
    _check_complete({name: column.merged for name, column in found.items()}, declared, paths)
    return _joined(found, runs, note)


class _Column:
    """One output's values in the order of the files, each with its row of the design."""

    def __init__(self, runs: int) -> None:
        self.merged = np.full(runs, np.nan)  # each run's first value
        self.parts: list[tuple[Ints, Floats]] = []
        self.conflict = ""

    def add(self, rows: Ints, new: Floats, table: Table, lines: list[Row]) -> None:
        self.parts.append((rows, new))
        fresh = ~np.isnan(new) & np.isnan(self.merged[rows])
        self.merged[rows[fresh][::-1]] = new[fresh][::-1]
        earlier = self.merged[rows]
        differs = np.abs(earlier - new) > 1e-12 * np.abs(new)
        if differs.any() and not self.conflict:
            position = int(differs.argmax())
            self.conflict = (
                f"{table.path}, line {lines[position][0]}: run {rows[position] + 1} appears again "
                f"with another value ({new[position]:g}, before {earlier[position]:g})."
            )

    def by_appearance(self) -> dict[tuple[int, int], float]:
        """By how often its row came before, and by that row."""
        seen: Counter[int] = Counter()
        values = {}
        for rows, new in self.parts:
            for row, value in zip(rows.tolist(), new.tolist(), strict=True):
                values[seen[row], row] = value
                seen[row] += 1
        return values


def _joined(found: dict[str, _Column], runs: int, note: Note) -> ResultTable:
    """Files may overlap. But once a run has two different values, all repeats are replicates."""
    attempted = np.zeros(runs, dtype=bool)
    for rows, _ in (part for column in found.values() for part in column.parts):
        attempted[rows] = True
    conflict = next((column.conflict for column in found.values() if column.conflict), "")
    if not conflict:
        values = np.column_stack([column.merged for column in found.values()])
        return ResultTable(list(found), values, attempted, from_files=True)
    columns = [column.by_appearance() for column in found.values()]
    again = sorted({key for column in columns for key in column if key[0]})
    if (count := len({row for _, row in again})) < min(FEWEST_REPEATED, runs):
        raise InputError(f"{conflict} Keep one; replicates need {FEWEST_REPEATED} such runs.")
    note(f"{counted(count, 'run')} appear more than once, and are taken as replicates. {conflict}")
    keys = [*((0, row) for row in range(runs)), *again]
    return ResultTable(
        list(found),
        np.array([[column.get(key, np.nan) for column in columns] for key in keys]),
        np.append(attempted, np.ones(len(again), dtype=bool)),
        from_files=True,
        repeated=np.array([row + 1 for _, row in again]),
    )


def _layout(
    table: Table, design: DesignRows, spec: Spec, note: Note
) -> tuple[int | None, dict[str, int]]:
    """The column of run ids, and each output's column."""
    declared = list(spec.read_outputs)
    if table.header is None:
        return _headless_layout(table, declared)
    runs_at = run_column(table, [*design.space.inputs, *declared])
    others = {runs_at, *design.input_columns(table).values()}
    spelling = {header_key(name): name for name in declared} | {name: name for name in declared}
    candidates: dict[str, int] = {}
    for column, name in enumerate(table.header):
        if column not in others and not _INDEX_COLUMN.fullmatch(header_key(name)):
            name = spelling.get(name) or spelling.get(header_key(name), name)
            if candidates.setdefault(name, column) != column:
                raise InputError(
                    f"{table.path}: two columns are called '{name}'. Rename or remove one."
                )
    outputs = {name: c for name, c in candidates.items() if (vector_of(name) or name) in declared}
    if outputs:
        outputs = {n: c for n, c in candidates.items() if (vector_of(n) or n) in spec.outputs}
    else:
        outputs = {
            n: c
            for n, c in candidates.items()
            # A column with units is refused later, not left out.
            if n not in spec.derived and any(is_quantity(cells[c]) for _, cells in table.rows())
        }
    if not outputs:
        raise InputError(
            f"{table.path} has no column of outputs. Add one for each output, with a header."
        )
    if len(outputs) > limits.OUTPUTS:
        raise InputError(f"{table.path} has over {limits.OUTPUTS:,} outputs, which is the limit.")
    if ignored := [name for name in candidates if name not in (*outputs, *SEED_NAMES)]:
        note(f"{table.path}: these columns are not outputs and are ignored: {listing(ignored)}.")
    return runs_at, outputs


def _headless_layout(table: Table, declared: list[str]) -> tuple[int | None, dict[str, int]]:
    names = declared or ["y"]
    firsts = [cells[0] for _, cells in table.rows()]
    has_ids = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
    if table.width == len(names) + has_ids or table.width == len(names) == 1:
        skipped = table.width - len(names)
        return (0 if skipped else None), {name: i + skipped for i, name in enumerate(names)}
    line = next(table.rows())[0]
    raise InputError(
        f"{table.path}, line {line}: the table has {table.width} columns and no header, "
        "so it is unclear what they contain (or a comma marks decimals). "
        "Add a first line that names them, like `run,y`."
    )


def _read(
    table: Table, kept: list[int | None], outputs: dict[str, int]
) -> tuple[list[Row], Floats]:
    """The outputs as numbers, and the rows cut down to the cells that identify them."""
    columns = list(outputs.values())
    width = max((column + 1 for column in kept if column is not None), default=0)
    lines, values = [], array("d")
    for line in table.rows():
        values.extend(table.numbers(line, columns))
        lines.append((line[0], line[1][:width]))
    return lines, np.frombuffer(values).reshape(len(lines), len(columns))


def _check_complete(columns: dict[str, Floats], declared: list[str], paths: Sequence[Path]) -> None:
    present = {vector_of(name) or name for name in columns}
    absent = [name for name in declared if name not in present]
    # Files that have none of the spec's names give outputs of their own.
    if absent and absent != declared:
        raise InputError(
            f"{listing(paths)}: there is no column for the output '{absent[0]}'. Add it."
        )
    for name, column in columns.items():
        if np.isnan(column).all() and (vector_of(name) is None or len(present) == 1):
            raise InputError(
                f"{listing(paths)}: the output '{name}' has no value in any run. Remove its column."
            )
