"""`sql`: a query of an SQLite file, which can only read it."""

import sqlite3
import time
from contextlib import closing
from pathlib import Path

from sobolrep import limits
from sobolrep.errors import InputError, counted, listing, suggest
from sobolrep.files.places import parse_place
from sobolrep.readers.reader import Reader, Reading, cell_of, limited
from sobolrep.spec.schema import Output

_READING = (
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
)
_STEPS_BETWEEN_LOOKS = 100_000


def _read(output: Output, path: Path) -> Reading:
    deadline = time.monotonic() + limits.QUERY_SECONDS
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            database.set_authorizer(
                lambda action, *_: sqlite3.SQLITE_OK if action in _READING else sqlite3.SQLITE_DENY
            )
            database.set_progress_handler(lambda: time.monotonic() > deadline, _STEPS_BETWEEN_LOOKS)
            cursor = database.execute(str(output.sql))
            names, rows = [column[0] for column in cursor.description], limited(cursor)
    except sqlite3.Error as error:
        late = f"the query took over the limit of {limits.QUERY_SECONDS} s"
        raise InputError(f"{path.name}: {late if time.monotonic() > deadline else error}") from None
    if output.along and output.along not in names:
        raise InputError(f"the query gives no '{output.along}'; {suggest(output.along, names)}")
    values = [i for i, name in enumerate(names) if name != output.along]
    if len(values) != 1:
        raise InputError(f"the query gives {listing(names)}; select one column, and any `along`")
    return Reading(
        [cell_of("NULL" if (value := row[values[0]]) is None else str(value)) for row in rows],
        lambda: f"{names[values[0]]}, {counted(len(rows), 'row')}",
        [parse_place(row[1 - values[0]]) for row in rows] if output.along else None,
    )


def _check(output: Output) -> None:
    if not str(output.sql).lstrip().lower().startswith(("select", "with")):
        raise InputError("must be a query that starts with `select`; the file is only read")


SQLITE = Reader(_read, lambda _: "row for the query", _check, ("along",))
