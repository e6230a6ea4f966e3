"""Files of the user's own are read whole and rightly, or something is said."""

from pathlib import Path

import pytest
from helpers import write_spec

from sobolrep import InputError
from sobolrep.errors import SobolrepWarning
from sobolrep.files.tables import read_table
from sobolrep.readers.table import read_columns


@pytest.mark.parametrize("first", ["<0.5", "1.2.3", "4.5 m"])
def test_a_bad_first_value_is_no_header(first):
    Path("data").write_text(f"{first}\n2.5\n3.5\n")
    with pytest.raises(InputError, match=r"line 1, column 1: .* is not a number"):
        read_columns(Path("data"), None, None, {})


def test_a_word_that_is_taken_for_a_header_is_said():
    Path("data").write_text("dry\n2.5\n3.5\n")
    with pytest.warns(SobolrepWarning, match="'dry' is taken as the column's name"):
        assert read_columns(Path("data"), None, None, {}) == ([2.5, 3.5], None)


def test_a_code_page_that_is_guessed_is_said(cli):
    Path("data").write_bytes("расход,y\n1,2\n".encode("cp1251"))
    with pytest.warns(SobolrepWarning, match="code page cp1252"):
        read_table(Path("data"), ["y"])
    spec = Path(write_spec())
    spec.write_bytes(spec.read_bytes() + "title: Расход\n".encode("cp1251"))
    assert "save the file as UTF-8" in cli("design", spec, "-o", "study").stderr


def test_a_cell_that_is_looked_for_tells_the_code_page():
    Path("data").write_bytes("site,q\nA1,1.5\nМост,2.5\nB2,4\n".encode("cp1251"))
    assert read_columns(Path("data"), "q", None, {"site": ("A1", "Мост")})[0] == [1.5, 2.5]
