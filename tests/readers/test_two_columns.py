"""A series that runs along several columns of a table."""

from pathlib import Path

import pytest
from helpers import read_output, uniform

from sobolrep.errors import InputError, RunFailed
from sobolrep.outputs.computed import Computed
from sobolrep.outputs.names import axis_name, axis_of, column_names
from sobolrep.outputs.values import Series
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import Output

TABLE = "Sector,Zone,Price\n2 Shops,1,10\n2 Shops,2.0,20\n3 Homes,1,30\n3 Homes,2,40\n"
PRICE = {"column": "Price", "along": ["Sector", "Zone"]}
PLACES = ["2 Shops / 1", "2 Shops / 2", "3 Homes / 1", "3 Homes / 2"]


def spec_with(**outputs):
    return load_spec(
        {"inputs": {"a": uniform()}, "model": {"command": "run {{a}}"}, "outputs": outputs}
    ).spec


def test_each_pair_is_a_place():
    assert read_output(TABLE, PRICE) == Series(PLACES, [10, 20, 30, 40])
    columns = column_names("price", axis_name(Output(**PRICE)), PLACES)
    assert columns[0] == "price[Sector_Zone=2 Shops / 1]"
    assert axis_of(columns) == ("Sector_Zone", PLACES)


def test_a_block_can_give_one_of_the_two():
    text = "Sector 2\nZone Price\n1 10\n2 20\nSector 3\nZone Price\n1 30\n"
    series = read_output(text, PRICE | {"from": r"Sector (?P<Sector>\d)", "match": "all"})
    assert series == Series(["2 / 1", "2 / 2", "3 / 1"], [10, 20, 30])


def test_a_pair_with_two_values_is_refused():
    with pytest.raises(RunFailed, match="several values at 3 Homes / 2"):
        read_output(TABLE + "3 Homes,2,41\n", PRICE)


def test_observations_are_matched_by_their_pairs():
    Path("seen.csv").write_text("Zone,Sector,Price\n2,3 Homes,37\n1,2 Shops,11\n")
    miss = {"compare": "price", "observed": PRICE | {"file": "seen.csv"}, "score": "mae"}
    computed = Computed(spec_with(price=PRICE, miss=miss), {"price": None})
    assert computed.added_to({"price": read_output(TABLE, PRICE)}, {})["miss"] == (3 + 1) / 2


def test_one_column_is_recorded_as_before():
    for along in ("Zone", ["Zone"]):
        assert Output(column="Price", along=along).given == {"column": "Price", "along": "Zone"}


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"json": "y[*]", "along": ["s", "z"]}, "a list only with `column`"),
        (PRICE | {"along": ["Zone", "Zone"]}, "a column twice"),
        (PRICE | {"along": []}, "a list of columns"),
    ],
)
def test_a_wrong_list_is_refused(output, expected):
    with pytest.raises(InputError, match=expected):
        spec_with(y=output)
