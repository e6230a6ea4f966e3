"""A category is text wherever it goes."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.sax.saxutils import quoteattr

import pytest
from helpers import ran, table, uniform, write_spec

from sobolrep.simulator.extract import extract
from sobolrep.spec.output_texts import filled
from sobolrep.spec.schema import Output

# Each would fit a neighbour, or break the search, if it were taken for syntax.
CATEGORIES = [
    "+10%",
    "+100%",
    "1.5",
    "1x5",
    "a_b",
    "a-b",
    "*",
    "(a|b)",
    "it's",
    "\"'",
    "[0]",
    "a\\d",
]


@pytest.fixture
def files():
    values = {category: number for number, category in enumerate(CATEGORIES)}
    Path("txt").write_text("".join(f"case {c} gives\ny {v}\n" for c, v in values.items()))
    Path("json").write_text(json.dumps({"by": {c: {"y": v} for c, v in values.items()}}))
    cases = "".join(f"<case name={quoteattr(c)} y='{v}'/>" for c, v in values.items())
    Path("xml").write_text(f"<r>{cases}</r>")
    with closing(sqlite3.connect("db")) as database, database:
        database.execute("create table cases (name, y)")
        database.executemany("insert into cases values (?, ?)", values.items())


@pytest.mark.parametrize(
    "keys",
    [
        {"file": "txt", "regex": r"case {{c}} gives\ny (\S+)"},
        {"file": "txt", "from": "case {{c}} gives", "until": "^case|^end", "regex": r"^y (\S+)"},
        {"file": "json", "json": "by.{{c}}.y"},
        {"file": "json", "json": "by['{{c}}'].y"},
        {"file": "xml", "xpath": "//case[@name='{{c}}']/@y"},
        {"file": "xml", "xpath": '//case[@name="{{c}}"]/@y'},
        {"file": "db", "sql": "select y from cases where name = '{{c}}'"},
        {"file": "db", "sql": 'select y from cases where name = "{{c}}"'},
        {"file": "db", "sql": "select y from cases where name like '{{c}}'"},
        {"file": "db", "sql": "select y from cases where name glob '{{c}}'"},
    ],
)
def test_each_category_finds_its_own_value(files, keys):
    with Path("txt").open("a") as file:
        file.write("end\n")
    outputs = [filled(Output(**keys), {"c": category}, ()) for category in CATEGORIES]
    found = [extract("y", output, Path(keys["file"])) for output in outputs]
    assert found == list(range(len(CATEGORIES)))


def test_a_sign_that_the_spec_escaped_itself(files):
    output = filled(Output(regex=r"\{{c}} gives\ny (\S+)"), {"c": "+100%"}, ())
    assert extract("y", output, Path("txt")) == 1


def test_a_constant_may_be_a_piece_of_a_regex(cli):
    ran(
        cli,
        inputs={"a": uniform(), "c": {"distribution": "categorical", "values": ["+10%", "(none)"]}},
        constants={"number": r"(\S+)"},
        model={"command": ["echo", "{{c}}", "{{a}}"]},
        outputs={"y": {"regex": "{{c}} {{number}}"}},
    )
    expected = table("study/design.csv")["a"].tolist()
    assert table("study/outputs.csv")["y"].tolist() == pytest.approx(expected)


def test_a_category_is_not_let_in_as_a_wildcard(cli):
    spec = write_spec(
        inputs={"a": uniform(), "c": {"distribution": "categorical", "values": ["2*", "3"]}},
        model={"command": ["echo", "{{c}}", "{{a}}"]},
        outputs={"y": {"file": "{{c}}-*.txt", "match": "last"}},
    )
    assert "may contain a *" in cli("check", spec, code=2).stderr
