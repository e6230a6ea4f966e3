"""From tables of runs to their inputs and outputs, row by row. Every choice is said."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sobolrep.errors import InputError, Message, counted, listing
from sobolrep.existing.columns import Columns
from sobolrep.existing.files import read_columns, stacked
from sobolrep.existing.joining import join
from sobolrep.existing.roles import DAKOTA_ID, Sorted, bookkeeping, is_text, sort_columns
from sobolrep.outputs.names import vector_of
from sobolrep.spec.schema import Spec
from sobolrep.study.matching import RUN_NAMES

_DAKOTA_RESPONSES = ("response_fn_", "obj_fn", "least_sq_term_", "nln_")  # its default names
_FEWEST_RUNS = 6


class Picks(NamedTuple):
    """What the user says of the columns."""

    responses: Sequence[str] = ()
    id: str | None = None
    ignore: Sequence[str] = ()

    @property
    def set_aside(self) -> list[str]:
        """The columns that are neither inputs nor outputs."""
        return [*self.ignore, self.id] if self.id else list(self.ignore)


class ExistingRuns(NamedTuple):
    inputs: Columns
    outputs: Columns  # in the same row order
    notes: list[str]
    warnings: list[str]


def read_runs(
    designs: Sequence[Path], outputs: Sequence[Path], picks: Picks, spec: Spec | None
) -> ExistingRuns:
    given = [*picks.responses, *picks.set_aside]
    expected = [*RUN_NAMES, DAKOTA_ID, *(name for name in given if not name.isdigit())]
    if spec:
        expected += [*spec.inputs, *spec.read_outputs]
    x = stacked([read_columns(path, "x", expected) for path in designs])
    if len(designs) == 1 and DAKOTA_ID in x.names:  # it writes concurrent runs as they end
        x = x.rows(np.argsort(x[DAKOTA_ID], kind="stable"))
    if list(outputs) == list(designs):
        outputs = []
    ys = [read_columns(path, "y", expected) for path in outputs]
    if ys and not _lie_side_by_side(x, ys):
        ys = [stacked(ys)]
    wide = [table.source for table in (x, *ys) if len(table.names) > max(2 * len(table), 10)]
    try:
        runs = arranged(x, ys, picks, spec)
        if wide and len(x) < _FEWEST_RUNS:
            raise InputError(f"{x.source} has only {counted(len(x), 'row')}.")
    except InputError as error:
        if not wide:
            raise
        hint = f"Each run must be a row. If the runs of {wide[0]} are its columns, transpose it."
        raise InputError(Message.of(error).with_advice(hint)) from None
    return runs


def arranged(x: Columns, ys: list[Columns], picks: Picks, spec: Spec | None) -> ExistingRuns:
    """`ys` hold different outputs. Without any, `x` holds the outputs too."""
    for name in picks.set_aside:
        if not any(table.named(name) for table in (x, *ys)):
            raise x.lacks(name)
    asked = _asked_for(ys or [x], picks.responses, spec)
    of_spec = [own for own in map(x.find, spec.inputs) if own] if spec else []
    design, *results = sort_columns([x, *ys], {*of_spec, *asked}, picks.id, picks.ignore)
    notes: list[str] = []
    warnings = _set_aside(design)
    if ys:
        outputs = _side_by_side(
            [_joined(design, y, asked, picks, notes, warnings) for y in results]
        )
    else:
        outputs = x.only(asked or _outputs_in_one_table(design, spec))
    _check_numbers(outputs)
    if spec and not outputs.are_named and len(spec.read_outputs) == len(outputs.names):
        outputs = replace(outputs, names=list(spec.read_outputs))
    taken = set(outputs.names) if outputs.are_named or not ys else set()
    names = [name for name in design.data if name not in taken]
    if not names:
        raise _which_are_outputs(design)
    return ExistingRuns(x.only(names), outputs, notes, list(dict.fromkeys(warnings)))


def check_inputs(inputs: Columns) -> None:
    """Only once it is known which of the columns are used."""
    for name in inputs.names:
        if name in inputs.stray_words:
            raise InputError(Message(inputs.stray_words[name]).with_advice(_if_spare(name)))
    if (gaps := np.argwhere(~np.isfinite(inputs.values))).size:
        row, name = gaps[0, 0], inputs.names[gaps[0, 1]]
        raise InputError(
            Message(
                f"{inputs.place(row)}: an input has no value in '{name}'.", "Remove this run."
            ).with_advice(_if_spare(name))
        )


def _if_spare(name: str) -> Message:
    return Message(
        "",
        f"If that column is of no use, pass --ignore '{name}'.",
        in_python=f"If that column is of no use, pass `ignore={name!r}`.",
    )


def _lie_side_by_side(x: Columns, ys: list[Columns]) -> bool:
    """Files under one another would have more rows than the design, or the same headings."""
    headings = {frozenset(y.names) for y in ys}
    return len(headings) == len(ys) > 1 and sum(map(len, ys)) > len(x)


def _asked_for(tables: list[Columns], responses: Sequence[str], spec: Spec | None) -> list[str]:
    """The columns that --responses names, or else the spec's outputs."""
    found: list[str] = []
    for name in responses:
        own = [column for table in tables for column in _without_ids(table, name).named(name)]
        if not own:
            raise tables[0].lacks(name)
        found += own
    if not found and spec:
        named = (name for table in tables if table.are_named for name in table.names)
        found = [name for name in named if (vector_of(name) or name) in spec.read_outputs]
    return list(dict.fromkeys(found))


def _without_ids(table: Columns, wanted: str) -> Columns:
    known = bookkeeping(table, [wanted])
    return table.only([name for name in table.names if name not in known])


def _outputs_in_one_table(both: Sorted, spec: Spec | None) -> list[str]:
    """A spec, or Dakota's own names, may tell which columns they are."""
    table, names = both.table, []
    if spec and table.are_named and all(map(table.find, spec.inputs)):
        inputs = {*map(table.find, spec.inputs)}
        names = [name for name in both.data if name not in inputs and not is_text(table, name)]
    names = names or [name for name in both.data if name.startswith(_DAKOTA_RESPONSES)]
    if not names:
        raise _which_are_outputs(both)
    return names


def _which_are_outputs(both: Sorted) -> InputError:
    return InputError(
        Message(
            f"{both.table.source} contains {listing(both.data, 12)}.",
            "Say which of them are outputs with --responses, "
            "or give the outputs' own file with --outputs.",
            in_python="As `outputs`, pass the names of those that are outputs, or a table of its "
            "own. The other columns are the inputs.",
        )
    )


def _joined(
    x: Sorted, y: Sorted, asked: list[str], picks: Picks, notes: list[str], warnings: list[str]
) -> Columns:
    """The outputs of one file, in the order of the design."""
    table = y.table
    wanted, present = set(asked), set(y.data)
    unasked = [name for name in y.data if name not in wanted]
    shared = [name for name in unasked if table.are_named and x.table.find(name) in x.data]
    texts = [name for name in unasked if name not in shared and is_text(table, name)]
    names = [name for name in asked if name in present]
    if not asked:
        names = [name for name in unasked if name not in shared and name not in texts]
        if not names:
            raise InputError(
                Message(
                    f"{table.source}: every column is also in the design, or contains no numbers.",
                    "Name the outputs with --responses.",
                    in_python="If `inputs` contains the outputs too, pass their names as "
                    "`outputs`.",
                )
            )
    found = join(x, y, shared, has_id=picks.id is not None)
    notes.append(f"The rows of {table.source} are matched to the design {found.how}.")
    warnings += _set_aside(y._replace(set_aside=y.set_aside | dict.fromkeys(texts, "text")))
    warnings += found.doubts
    return table.only(names).rows(found.rows)


def _side_by_side(parts: list[Columns]) -> Columns:
    names = [name for part in parts for name in part.names]
    source = listing([part.source for part in parts])
    if len(set(names)) < len(names):
        raise InputError(f"{source} contain outputs of the same name. Give each its own.")
    for part in parts[1:]:
        _check_numbers(part)
    values = np.hstack([part.values for part in parts])
    return replace(parts[0], source=source, names=names, values=values)


def _check_numbers(outputs: Columns) -> None:
    for name in outputs.names:
        if name in outputs.stray_words:
            raise InputError(outputs.stray_words[name])
        if name in outputs.words:
            raise InputError(
                f"{outputs.source}: the output '{name}' contains words. Write NA for a failed run."
            )


def _set_aside(columns: Sorted) -> list[str]:
    if not columns.set_aside:
        return []
    told = [f"{name} ({role})" for name, role in columns.set_aside.items()]
    return [
        Message(
            f"These columns are neither inputs nor outputs, and are set aside: {listing(told)}.",
            "To keep one, name it in a spec or with --responses.",
            in_python="To keep one, name it in a spec. If `inputs` contains the outputs too, "
            "you can also name it in `outputs`.",
        )
    ]
