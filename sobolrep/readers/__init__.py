"""Ways to read an output from a run's file, by the key of the spec that asks for each."""

from sobolrep.readers.arrays import ARRAYS
from sobolrep.readers.json_path import JSON
from sobolrep.readers.plain import PLAIN
from sobolrep.readers.reader import Reader
from sobolrep.readers.regex import REGEX
from sobolrep.readers.sqlite import SQLITE
from sobolrep.readers.table import TABLE
from sobolrep.readers.xml import XML
from sobolrep.spec.schema import Output

READERS = {
    "regex": REGEX,
    "json": JSON,
    "column": TABLE,
    "xpath": XML,
    "variable": ARRAYS,
    "sql": SQLITE,
}


def reader_for(output: Output) -> Reader:
    default = ARRAYS if str(output.file).lower().endswith((".npy", ".npz")) else PLAIN
    return next((READERS[key] for key in output.given if key in READERS), default)
