"""Sizes beyond which input is refused at once. All are far above what real studies need."""

SPEC_BYTES = 2_000_000
SPEC_NESTING = 20
SPEC_VALUES = 500_000  # after aliases are expanded
EXPRESSION_LENGTH = 20_000
EXPRESSION_NESTING = 400
INPUTS = 2_000
FACTORS_AT_ORDER_2 = 200
RUNS = 10_000_000
DESIGN_CELLS = 500_000_000  # runs times inputs
OUTPUTS = 100_000  # columns, counting each step of a vector
FIELD_WIDTH = 1_000  # of a placeholder's format
TABLE_BYTES = 500_000_000
TABLE_LINES = RUNS + 1_000  # of a table of runs, with room for its titles
TABLE_LINE_LENGTH = 4_000_000
RESULT_LINES = 5_000_000  # of a table or block that a run writes
WORKBOOK_CELLS = 5_000_000
DAKOTA_RESULT_BYTES = 50_000_000
STRAY_LINES = 50_000  # that are not plain rows, in a table that is read without `from`
RESULT_FILE_BYTES = 200_000_000  # a JSON, XML or npz file, table or block; regexes read any size
JSON_ITEMS = 20_000_000  # keys and values; this and the next are set by 4 GB of memory
XML_ITEMS = 8_000_000  # tags, also closing ones, and attributes
VALUES = 5_000_000  # that are read for one output of one run
CHUNK_VALUES = 100_000_000  # of a NetCDF or HDF5 chunk, which is unpacked whole
DATA_VALUES = 100_000  # of an empirical law, or observed
QUERY_SECONDS = 60
RESAMPLES = 100_000
