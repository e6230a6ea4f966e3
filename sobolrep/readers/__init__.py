"""Ways to read an output from a run's file, by the key of the spec that asks for each."""

from sobolrep.readers.json_path import JSON
from sobolrep.readers.regex import REGEX
from sobolrep.readers.table import TABLE

READERS = {"regex": REGEX, "json": JSON, "column": TABLE}
