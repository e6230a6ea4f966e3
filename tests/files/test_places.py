import pickle
from datetime import date

import pytest
from helpers import read_output

from sobolrep.errors import RunFailed
from sobolrep.files.places import Day, parse_axis, parse_place, parse_time, spell_with_zone
from sobolrep.outputs.values import Series, as_json, from_json
from sobolrep.readers.conditions import meets
from sobolrep.spec.schema import Range

NEW_YEAR = (date(2024, 1, 1) - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2024-01-01 6:00", 6),
        ("2024/1/1 6:00:00", 6),
        ("2024-01-01_06:00:00", 6),
        ("2024-01-01 24:00", 24),
        ("2023-12-31T24:00:00", 0),
        ("2024-01-01 6:00 +01:00", 5),
        ("2024-01-01 06:00:00 UTC", 6),
        ("01-Jan-2024 06:30:00", 6.5),
        ("Jan 1, 2024 6:00 PM", 18),
        ("2024-01-01 12:30 AM", 0.5),
    ],
)
def test_spellings_of_a_date(text, hours):
    day = parse_time(text)
    assert isinstance(day, Day)
    assert 24 * (day - NEW_YEAR) == pytest.approx(hours, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "01/02/2024",
        "13/02/2024",
        "2024-13-01 6:00",
        "2024-01-01 24:30",
        "2024-01-01 6:00 CET",
        "2024-01-01 6h",
        "soon",
        "",
        "19723",
    ],
)
def test_a_cell_that_cannot_be_placed_is_an_error(text):
    for wanted in (Range(min="2024-01-01"), "2024-01-02"):
        with pytest.raises(RunFailed, match="cannot tell whether"):
            meets(text, wanted)


def test_a_total_is_in_no_range_and_a_label_stands_at_its_number():
    cells = ["1 Farms", "2 Shops", "Total", "2:30 AM", "2:30 PM"]
    assert [cell for cell in cells if meets(cell, Range(min=2, max=3))] == ["2 Shops", "2:30 AM"]


def test_times_with_and_without_a_zone_are_not_compared():
    bare = Series.of(["2024-01-01 00:00", "2024-01-01 12:00"], [0, 12])
    zoned = parse_axis(["2024-01-01T06:00+01:00"])
    for series in (bare, from_json(as_json(bare)), pickle.loads(pickle.dumps(bare))):
        with pytest.raises(RunFailed, match="has a time zone"):
            series.on(zoned)
    with pytest.raises(RunFailed, match="has a time zone"):
        meets("2024-01-01T06:00+01:00", Range(min="2024-01-01"))
    assert bare.on(parse_axis(["2024-01-01T06:00Z"])) == pytest.approx([6])


def test_a_journal_that_names_no_zone_goes_with_any():
    old = from_json({"days": [NEW_YEAR, NEW_YEAR + 0.5], "values": [0, 12]})
    assert old.on(parse_axis(["2024-01-01T06:00+01:00"])) == pytest.approx([5])


@pytest.mark.parametrize("text", ["2024-01-01T00:00-03:30", "2024-07-01T06:15+02:00", "2024-01-01"])
def test_a_date_is_spelled_with_its_own_zone(text):
    assert spell_with_zone(parse_place(text)) == text


def test_the_spec_says_whether_the_day_or_the_month_comes_first():
    text = "date;q\n01.02.2024 6:00;1\n01.03.2024 6:00;1\n"
    output = {"column": "q", "along": "date", "reduce": "integral"}
    assert read_output(text, output | {"dates": "day-first"}) == 29
    assert read_output(text, output | {"dates": "month-first"}) == 1
    march = {"column": "q", "where": {"date": {"min": "2024-03-01"}}, "reduce": "count"}
    assert read_output(text, march | {"dates": "day-first"}) == 1
    with pytest.raises(RunFailed, match="set `dates`"):
        read_output(text, march)
    with pytest.raises(RunFailed, match="not a month-first date"):
        read_output(text.replace("01.03", "13.03"), output | {"dates": "month-first"})
