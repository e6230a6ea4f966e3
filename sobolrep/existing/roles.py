"""Tell the columns that are neither inputs nor outputs: ids, labels and empty ones."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sobolrep.errors import InputError
from sobolrep.existing.columns import Columns
from sobolrep.files.numbers import is_quantity
from sobolrep.files.tables import header_key
from sobolrep.study.matching import RUN_NAMES

DAKOTA_ID, _DAKOTA_LABEL = "%eval_id", "interface"
# The last word of a heading. An input may well have one of the second kind, as `max_iter` has.
_ID_WORDS = {"id", "uid", "uuid", "name", "seed"}
_COUNTING_WORDS = {
    *("no", "nr", "num", "number", "index", "idx", "trial", "sample", "case", "run", "sim"),
    *("simulation", "scenario", "job", "real", "realisation", "realization", "member"),
    *("iter", "iteration", "eval", "evaluation"),
}
_MOST_SKIPPED = 3  # numbers for each row, in a count of runs of which some were dropped
_ID = "an id"
_FEWEST_ROWS = 10  # for values that all differ to mean something
_MOSTLY = 0.8


class Sorted(NamedTuple):
    """A table's columns, by what they are."""

    table: Columns
    data: list[str]  # inputs and outputs
    ids: list[str]
    set_aside: dict[str, str]  # those that the user may not expect, with what they are


def bookkeeping(table: Columns, wanted: Collection[str]) -> list[str]:
    """The columns that are known by their headings. `--responses` does not count them."""
    runs = [name for name in table.names if header_key(name) in (*RUN_NAMES, DAKOTA_ID)]
    labels = [_DAKOTA_LABEL] if DAKOTA_ID in runs and _DAKOTA_LABEL in table.names else []
    return [name for name in (*runs[:1], *table.unheaded, *labels) if name not in wanted]


def sort_columns(
    tables: Sequence[Columns],
    wanted: Collection[str],
    id_name: str | None,
    ignored: Collection[str],
) -> list[Sorted]:
    """`wanted` columns are inputs or outputs, whatever they look like."""
    roles = [{n: _role(table, n) for n in table.names if n not in wanted} for table in tables]
    # A count of the runs may be shuffled in one file, and plain to see in another.
    ids = {header_key(name) for own in roles for name, role in own.items() if role == _ID}
    for own in roles:
        own |= {name: _ID for name in own if header_key(name) in ids}
    return [_sorted(table, own, id_name, ignored) for table, own in zip(tables, roles, strict=True)]


def _sorted(
    table: Columns, roles: dict[str, str | None], id_name: str | None, ignored: Collection[str]
) -> Sorted:
    wanted = {name for name in table.names if name not in roles}
    chosen = table.named(id_name)[:1] if id_name else []
    left_out = {column for name in ignored for column in table.named(name)}
    known = [name for name in bookkeeping(table, wanted) if name not in left_out]
    settled = {*chosen, *known, *left_out}
    others = [name for name in table.names if name not in settled]
    if not others:
        raise InputError(f"{table.source} has no column that could be an input or an output.")
    set_aside = {name: role for name in others if (role := roles.get(name))}
    if len(set_aside) == len(others):  # then they are all that there is to go by
        set_aside = {}
    found = [name for name, role in set_aside.items() if role == _ID]
    headed = [name for name in known if name not in (*table.unheaded, _DAKOTA_LABEL)]
    unheaded = [name for name in known if name in table.unheaded and _all_differ(table, name)]
    data = [name for name in others if name not in set_aside]
    return Sorted(table, data, chosen or [*headed, *found, *unheaded], set_aside)


def is_text(table: Columns, name: str) -> bool:
    """Whether it has words and no number, as a column of remarks or states has."""
    return name in table.words and not any(map(is_quantity, table.words[name]))


def _role(table: Columns, name: str) -> str | None:
    values = table[name]
    if np.isnan(values).all():
        return "empty"
    if len(table) < _FEWEST_ROWS:
        return None
    if _all_differ(table, name) and _looks_like_an_id(table, name):
        return _ID
    if is_text(table, name) and len(table.words[name]) > _MOSTLY * len(table):
        return "text"
    return None


def _all_differ(table: Columns, name: str) -> bool:
    values = table[name]
    return not np.isnan(values).any() and len(np.unique(values)) == len(values)


def _looks_like_an_id(table: Columns, name: str) -> bool:
    """Words, a count of the rows, or whole numbers under a heading such as `trial_id`."""
    if name not in table.words and (table[name] % 1).any():
        return False
    numbers = np.array([cell for cell in table.cells(name) if isinstance(cell, float)])
    last_word = (re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name) or [""])[-1].lower()
    if numbers.size < 2:
        return is_text(table, name) or last_word in _ID_WORDS | _COUNTING_WORDS
    if (numbers != np.rint(numbers)).any():
        return False
    if last_word in _ID_WORDS:
        return True
    if last_word in _COUNTING_WORDS and np.ptp(numbers) < _MOST_SKIPPED * len(table):
        return True
    counts_rows = (np.diff(numbers) == 1).mean() > _MOSTLY
    return bool(counts_rows and not _is_of_a_hypercube(table, name))


def _is_of_a_hypercube(table: Columns, name: str) -> bool:
    """Such levels are whole numbers too, and one column may have them in order."""
    own = np.sort(table[name])
    others = (other for other in table.names if other != name and other not in table.words)
    return any(
        np.array_equal(np.sort(table[other]), own) and (np.diff(table[other]) != 1).any()
        for other in others
    )
