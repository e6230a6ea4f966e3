"""XML, JSON and SQLite have one reading, or are refused."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from helpers import read_output

from sobolrep import limits
from sobolrep.errors import RunFailed
from sobolrep.outputs.values import Series
from sobolrep.readers import reader_for
from sobolrep.readers.parse_cache import sharing_parses
from sobolrep.simulator.extract import extract
from sobolrep.spec.schema import Output


def doubt_of(name, **keys):
    output = Output(file=name, **keys)
    return reader_for(output).read(output, Path(name)).doubt()


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        ("<v>1.5 200\n 300</v>", {"xpath": "/v"}, [1.5, 200, 300]),
        ("<v>1 200 300</v>", {"xpath": "tokenize(/v)"}, [1, 200, 300]),
        ("<v>1 200 300</v>", {"xpath": "translate(/v, ' ', '')"}, 1_200_300),
        ("<v>1&#160;200</v>", {"xpath": "/v"}, 1200),
        ("<v><x>1</x><y>2</y></v>", {"xpath": "/v"}, [1, 2]),
        ("<r><v>1 2</v><v>1 200</v></r>", {"xpath": "//v", "reduce": "count"}, 2),
        ("<r t='0 5' v='1 2'/>", {"xpath": "/r/@v", "along": "/r/@t"}, Series([0, 5], [1, 2])),
        ("<r><s xmlns:x='urn:x'><x:v>4</x:v></s></r>", {"xpath": "//x:v"}, 4),
        ("<r xmlns:x='a'><x:v>1</x:v><x:v xmlns:x='b'>2</x:v></r>", {"xpath": "//x:v"}, 1),
    ],
)
def test_xml_lists_and_prefixes(text, output, expected):
    assert read_output(text, output) == expected


@pytest.mark.parametrize(
    ("text", "xpath", "message"),
    [
        ("<v>1 200 300</v>", "/v", r"tokenize\(/v\) for several"),
        ("<v>3 m</v>", "/v", "found 'm'"),
        ("<r><x:v xmlns:x='a'>1</x:v><x:v xmlns:x='b'>2</x:v></r>", "//x:v", "stands for a, b"),
    ],
)
def test_xml_that_is_unclear(text, xpath, message):
    with pytest.raises(RunFailed, match=message):
        read_output(text, {"xpath": xpath})


def test_xml_with_a_very_long_text():
    assert read_output(f"<r><mesh>{'A' * 11_000_000}</mesh><v>3</v></r>", {"xpath": "//v"}) == 3


def test_only_the_matches_count_in_a_large_xml_file(monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 2)
    text = "<r><v a='1'/><v a='2'/><v a='4'/></r>"
    assert read_output(text, {"xpath": "sum(//@a)"}) == 7
    assert read_output(text, {"xpath": "//v[@a > 1]/@a"}) == [2, 4]
    with pytest.raises(RunFailed, match="limit is 2"):
        read_output(text, {"xpath": "//@a"})


def test_what_was_taken_is_said():
    Path("a.xml").write_text("<v pos='100,200'/>")
    Path("a.json").write_text('{"v": "1 200"}')
    assert "one number" in doubt_of("a.xml", xpath="/v/@pos")
    assert "one number" in doubt_of("a.json", json="v")
    assert "nothing matches" in doubt_of("a.xml", xpath="sum(//@cost)")


@pytest.mark.parametrize(
    ("limit", "text", "output"),
    [
        ("XML_ITEMS", "<r><v a='1'/><v a='1'></v></r>", {"xpath": "sum(//@a)"}),
        ("JSON_ITEMS", '{"a": [2, 0], "b": 0}', {"json": "a[0]"}),
    ],
)
def test_the_limit_on_items(limit, text, output, monkeypatch):
    items = {"XML_ITEMS": 7, "JSON_ITEMS": 6}[limit]
    monkeypatch.setattr(limits, limit, items)
    assert read_output(text, output) == 2
    monkeypatch.setattr(limits, limit, items - 1)
    with pytest.raises(RunFailed, match=f"limit of {items - 1} "):
        read_output(text, output)


@pytest.mark.parametrize(
    ("form", "output"), [("<v>{}</v>", {"xpath": "/v"}), ("[{}]", {"json": "[0]"})]
)
def test_a_file_is_parsed_once_for_a_run(form, output):
    with sharing_parses():
        assert [read_output(form.format(value), output) for value in (1, 2)] == [1, 1]


@pytest.fixture
def query():
    with closing(sqlite3.connect("a.db")) as database, database:
        database.execute('create table bills (town, day, "net cost", parts)')
        rows = [("Ely", "2024-01-05", 1, [1, 2]), ("Bath", "2025-02-01", 7, [4])]
        for *row, parts in rows:
            database.execute("insert into bills values (?, ?, ?, ?)", [*row, json.dumps(parts)])
    return lambda sql: extract("y", Output(file="a.db", sql=sql), Path("a.db"))


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ('select sum("net cost") from bills', 8),
        ('select "net cost" from bills where town = "Bath"', 7),
        ('select "net cost" from bills where "Ely" = town', 1),
        ('select count(*) from bills where town in ("Ely", "York") or town like "B%"', 2),
        ('select "net cost" from bills where town > "C"', 1),
        ('select "net cost" from bills where strftime("%Y", day) = "2025"', 7),
        ('select count(*) from bills where date(day, "start of month") = day', 1),
        ('select sum(case town when "Ely" then 10 else 1 end) from bills -- "cost"', 11),
        ("select sum(value) from bills, json_each(parts)", 7),
    ],
)
def test_sql_with_one_reading(query, sql, expected):
    assert query(sql) == expected


@pytest.mark.parametrize(
    "sql",
    [
        'select sum("cost") from bills',
        'select count("cost") from bills',
        'select 2 * "cost" from bills',
        'select sum(case when town = "Ely" then "cost" else 0 end) from bills',
        'select count(*) from bills where "cost" > 5',
        'select "net cost" from bills order by "cost" desc limit 1',
    ],
)
def test_a_column_in_double_quotes_must_exist(query, sql):
    with pytest.raises(RunFailed, match='no column "cost"'):
        query(sql)


def test_text_in_double_quotes_is_pointed_out(query):
    sql = 'select count(*) from bills where "net cost" < "limit"'
    assert '"limit" names no column' in doubt_of("a.db", sql=sql)


def test_a_database_that_is_cut_short(query):
    Path("a.db").write_bytes(Path("a.db").read_bytes()[:-1])
    with pytest.raises(RunFailed, match="cut short"):
        query('select sum("net cost") from bills')
