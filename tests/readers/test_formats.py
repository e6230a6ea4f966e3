"""XML, arrays and SQLite, each written by its own library."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import read_output
from scipy.io import netcdf_file

from sobolrep import limits
from sobolrep.errors import RunFailed
from sobolrep.outputs.values import Series
from sobolrep.simulator.extract import extract
from sobolrep.spec.schema import Output

XML = """<?xml version="1.0"?>
<!-- <step time="9"><edge id="a" speed="99"/></step> -->
<run xmlns="urn:run" xmlns:x="urn:extra">
  <step time="0"><edge id="a" speed="1"/><edge id="b" speed="5"/></step>
  <step time="2"><edge id="a" speed="3"/><x:cost> 7.<!-- -->5 </x:cost></step>
</run>"""
TIME, HEAD = np.array([0.0, 10, 30]), np.array([[1.0, 2], [3, 8], [5, 6]])


def read(name, **output):
    return extract("y", Output(file=name, **output), Path(name))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ({"xpath": "//edge/@speed"}, [1, 5, 3]),
        ({"xpath": "//x:cost"}, 7.5),
        ({"xpath": "sum(//edge[@id='a']/@speed)"}, 4),
        ({"xpath": "//edge", "reduce": "count"}, 3),
        ({"xpath": "//edge[@id='a']/@speed", "along": "time"}, Series([0, 2], [1, 3])),
        ({"xpath": "//edge[1]/@speed", "along": "//step/@time", "reduce": "integral"}, 4),
        ({"xpath": "//step[1]/edge/@speed", "along": "@id"}, Series(["a", "b"], [1, 5])),
    ],
)
def test_xml(output, expected):
    Path("packed").write_bytes(gzip.compress(XML.encode("utf-16")))
    assert read_output(XML, output) == read("packed", **output) == expected


@pytest.mark.parametrize("entity", ['SYSTEM "secret"', '"23"'])
def test_xml_entities_are_never_read(entity):
    Path("secret").write_text("23")
    with pytest.raises(RunFailed, match="entities"):
        read_output(f"<!DOCTYPE a [<!ENTITY e {entity}>]><a>1&e;</a>", {"xpath": "/a"})


def test_xml_that_is_cut_short_or_too_large(monkeypatch):
    with pytest.raises(RunFailed, match="not whole XML"):
        read_output(XML[:-8], {"xpath": "//@speed"})
    monkeypatch.setattr(limits, "RESULT_FILE_BYTES", 1000)
    Path("packed").write_bytes(gzip.compress(XML.encode() + b" " * 1000))
    with pytest.raises(RunFailed, match="limit of 1,000"):
        read("packed", xpath="//@speed")


def write_arrays(kind):
    name = f"out.{kind}"
    if kind == "npz":
        np.savez_compressed(name, time=TIME, head=HEAD)
    elif kind == "h5":
        with h5py.File(name, "w") as file:
            file["time"], file["head"] = TIME, HEAD
    else:
        with netCDF4.Dataset(name, "w") if kind == "nc" else netcdf_file(name, "w") as file:
            file.createDimension("time", 3), file.createDimension("well", 2)
            file.createVariable("time", "d", ["time"])[:] = TIME
            file.createVariable("head", "d", ["time", "well"])[:] = HEAD
    return name


@pytest.mark.parametrize("kind", ["npz", "h5", "nc", "classic"])
def test_arrays(kind, monkeypatch):
    name = write_arrays(kind)
    assert read(name, variable="head", reduce="max") == 8
    assert read(name, variable="head[-1, 0]") == 5
    assert read(name, variable="head", where={"time": {"min": 10}}) == [3, 8, 5, 6]
    assert read(name, variable="head[::2, 1]", along="time") == Series([0, 30], [2, 6])
    monkeypatch.setattr(limits, "VALUES", 5)
    for output, message in [
        ({"variable": "heads"}, "did you mean 'head'"),
        ({"variable": "head[3]"}, r"shape \(3, 2\)"),
        ({"variable": "head[:2]", "along": "time"}, "several values at each time"),
        ({"variable": "head", "reduce": "max"}, "limit is 5"),
    ]:
        with pytest.raises(RunFailed, match=message):
            read(name, **output)
    Path(name).write_bytes(Path(name).read_bytes()[:-9])
    with pytest.raises(RunFailed, match="unreadable"):
        read(name, variable="head[-1]")


def test_netcdf_is_unpacked_and_its_fill_values_are_gaps():
    with netCDF4.Dataset("out.dat", "w") as file:
        file.createDimension("cell", 3)
        depth = file.createGroup("sea").createVariable("depth", "i2", ["cell"], fill_value=-1)
        depth.scale_factor = 0.5
        depth[:] = np.ma.array([1.5, 0, 4.5], mask=[0, 1, 0])
    assert read("out.dat", variable="sea/depth", reduce="mean") == 3


def test_a_step_that_was_never_written_is_not_passed_over_as_the_last():
    with netCDF4.Dataset("out.nc", "w") as file:
        file.createDimension("time", 4)
        file.createVariable("head", "f8", ["time"])[:3] = [-99, 2, 3]
    assert read("out.nc", variable="head", ignore=-99, reduce="first") == 2
    with pytest.raises(RunFailed, match="the last value is the file's fill value"):
        read("out.nc", variable="head", reduce="last")


def test_npy_needs_no_name_and_takes_neither_nan_nor_pickles():
    np.save("out.npy", np.column_stack([TIME, HEAD]))
    assert read("out.npy", reduce="max") == 30
    assert read("out.npy", variable="[:, 1]", along="[:, 0]") == Series([0, 10, 30], [1, 3, 5])
    np.save("out.npy", [1, np.nan])
    with pytest.raises(RunFailed, match="nan"):
        read("out.npy", reduce="max")
    np.save("out.npy", np.array([{}])), np.savez("out.npz", a=np.array([{}]))
    for name in ("out.npy", "out.npz"):
        with pytest.raises(RunFailed, match="Python objects"):
            read(name)


def test_sqlite_is_only_read(monkeypatch):
    with closing(sqlite3.connect("a #1?.db")) as database, database:
        database.execute("create table bills (month, cost)")
        database.executemany("insert into bills values (?, ?)", [(1, 0.1), (2, 7), (3, None)])
    name, before = "a #1?.db", Path("a #1?.db").read_bytes()
    assert read(name, sql="select sum(cost) from bills") == 7.1
    assert read(name, sql="select cost, month from bills limit 2", along="month") == Series(
        [1, 2], [0.1, 7]
    )
    for sql, message in [
        ("select cost from bills", "NULL"),
        ("select * from bills", "select one column"),
        ("with a as (select 1) delete from bills", "readonly"),
        ("attach 'other.db' as other", "not authorized"),
    ]:
        with pytest.raises(RunFailed, match=message):
            read(name, sql=sql)
    assert (Path(name).read_bytes(), len([*Path().iterdir()])) == (before, 1)
    monkeypatch.setattr(limits, "QUERY_SECONDS", 0)
    endless = "with recursive n(i) as (select 1 union all select i + 1 from n) select max(i) from n"
    with pytest.raises(RunFailed, match="limit of 0 s"):
        read(name, sql=endless)


def test_records_and_dates():
    with h5py.File("out.h5", "w") as file:
        file["rec"] = np.array([(0, 1.5), (1, 2.5)], dtype=[("t", int), ("v", float)])
    assert read("out.h5", variable="rec/v", along="rec/t") == Series([0, 1], [1.5, 2.5])
    with netCDF4.Dataset(write_arrays("nc"), "a") as file:
        file["time"].units = "hours since 1970-01-02"
    assert read("out.nc", variable="head", where={"time": {"min": "1970-01-03"}}) == [5, 6]
    assert read("out.nc", variable="head[:, 0]", along="date(time)", reduce="argmax") == 2.25
