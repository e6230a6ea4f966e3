"""`sql`: a query of an SQLite file, which can only read it."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import NOT_FOUND, InputError, RunFailed, listing, suggest
from sobolrep.files.places import parse_place
from sobolrep.readers import sql_quotes
from sobolrep.readers.grouped_digits import grouping_doubt
from sobolrep.readers.reader import Cell, Reader, Reading, cell_of, limited
from sobolrep.spec.schema import Output

_STEPS_BETWEEN_LOOKS = 100_000


def _read(output: Output, path: Path) -> Reading:
    query = str(output.sql)
    with _connected(path) as database:
        cursor = database.execute(query)
        names = [column[0] for column in cursor.description or ()]
        column = _value_column(names, output.single_along)
        rows = limited(cursor)
        texts = _checked_texts(database, query, column)
    return Reading(
        [_cell(row[column]) for row in rows],
        lambda: "",
        [parse_place(row[1 - column]) for row in rows] if output.single_along else None,
        lambda: _texts_doubt(texts) or grouping_doubt(row[column] for row in rows),
        taken=f"column '{names[column]}'",
        counts="row",
    )


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    deadline = time.monotonic() + limits.QUERY_SECONDS
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            (page,) = database.execute("pragma page_size").fetchone()
            database.execute("select count(*) from sqlite_master")
            if path.stat().st_size % page:  # SQLite would fill the last page up with zeros
                raise InputError(f"{path.name} is cut short")
            database.execute("pragma query_only = on")
            database.set_authorizer(_only_this_file)
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, limits.RESULT_FILE_BYTES)
            database.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_LOOKS)
            yield database
    except (sqlite3.Error, UnicodeError) as error:
        late = f"the query took over the limit of {limits.QUERY_SECONDS} s"
        raise InputError(f"{path.name}: {late if time.monotonic() > deadline else error}") from None


def _only_this_file(action: int, *_: object) -> int:
    """Writing is barred by the connection. `json_each` and its kind ask leave to, but never do."""
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_ATTACH else sqlite3.SQLITE_OK


def _value_column(names: list[str], along: str | None) -> int:
    if along and along not in names:
        raise InputError(f"the query gives no '{along}'; {suggest(along, names)}")
    others = [i for i, name in enumerate(names) if name != along]
    if len(others) != 1 or len(names) > 2:
        raise InputError(f"the query gives {listing(names)}; select one column, and any `along`")
    return others[0]


def _checked_texts(database: sqlite3.Connection, query: str, column: int) -> list[str]:
    """The words in double quotes that serve as text. One that was meant as a column is refused."""

    def cells(variant: str) -> list[Cell]:
        return [_cell(row[column]) for row in limited(database.execute(variant))]

    tokens = list(sql_quotes.quoted_texts(database, query))
    for token in tokens:
        one, other = sql_quotes.with_numbers(token)
        if sql_quotes.stands_as_a_column(token) or cells(one) != cells(other):
            raise RunFailed(
                NOT_FOUND,
                f"there is no column {token[0]}; fix its name, or put text in single quotes",
            )
    return [token[0] for token in tokens]


def _texts_doubt(texts: list[str]) -> str:
    if not texts:
        return ""
    return f"{texts[0]} names no column, so it is taken for text. If it is, use single quotes."


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and math.isfinite(value):
        return float(value)
    return cell_of("NULL" if value is None else str(value))


def _check(output: Output) -> None:
    if not str(output.sql).lstrip().lower().startswith(("select", "with")):
        raise InputError("must be a query that starts with `select`; the file is only read")


SQLITE = Reader(_read, lambda _: "row for the query", _check, ("along",))
