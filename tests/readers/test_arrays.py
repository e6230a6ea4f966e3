"""Calendars, gaps, labels and damaged files, in NetCDF and HDF5."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import write_spec

from sobolrep import limits
from sobolrep.errors import RunFailed
from sobolrep.files.places import spell_place
from sobolrep.outputs.values import Series
from sobolrep.readers import reader_for, stored_array
from sobolrep.readers.parse_cache import sharing_parses
from sobolrep.simulator.extract import extract
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import Output

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
FIRST_QUARTER = {"time": {"min": "2000-01-01", "max": "2000-03-31"}}


def read(variable, name="out.nc", **output):
    return extract("y", Output(file=name, variable=variable, **output), Path(name))


def reading(variable, name="out.nc", **keys):
    output = Output(file=name, variable=variable, **keys)
    return reader_for(output).read(output, Path(name))


def write_series(times, values, form="NETCDF4", name="out.nc", **attributes):
    with netCDF4.Dataset(name, "w", format=form) as file:
        file.createDimension("time", None)
        file.createVariable("time", "f8", ["time"])[: len(times)] = times
        file.createVariable("h", "f8", ["time"])[: len(values)] = values
        file["time"].setncatts(attributes)


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("standard", 91), ("julian", 91), ("noleap", 90), ("all_leap", 91), ("360_day", 90)],
)
def test_days_are_counted_in_the_files_calendar(calendar, days):
    write_series(np.arange(365), np.ones(365), units="days since 2000-01-01", calendar=calendar)
    assert read("h", where=FIRST_QUARTER, reduce="sum") == days
    assert read("h", along="date(time)", reduce="integral") == 364
    assert read("h", along="date(time)", where=FIRST_QUARTER, reduce="integral") == days - 1


def test_the_thirtieth_of_february():
    write_series(np.arange(90), np.arange(90), units="days since 2001-01-01", calendar="360_day")
    output = {"file": "out.nc", "variable": "h", "where": {"time": {"min": "2001-02-30"}}}
    load_spec(write_spec(model={"command": "true {{a}} {{b}}"}, outputs={"y": output}))
    assert read("h", where=output["where"], reduce="first") == 59
    assert read("h", where={"time": ["2001-02-29", "2001-03-01"]}) == [58, 60]


def test_a_series_keeps_its_dates_and_says_that_they_are_not_evenly_spaced():
    write_series([0, 1, 2], [1, 1, 1], units="days since 2000-02-27", calendar="noleap")
    dates = ["2000-02-27", "2000-02-28", "2000-03-01"]
    assert list(map(spell_place, read("h", along="date(time)").at)) == dates
    assert "noleap" in reading("h", along="date(time)").doubt()
    with pytest.raises(RunFailed, match="not as far apart"):
        read("h", along="date(time)", at=dates, reduce="integral")


@pytest.mark.parametrize(
    ("start", "first"),
    [
        ("2000-1-1 6", "2000-01-01T06:00"),
        ("2000-01-01  06:00:00 UTC", "2000-01-01T06:00"),
        ("2000-01-01 06:00:00 0:00", "2000-01-01T06:00"),
        ("2000-01-01T06:00:00.0-1:30", "2000-01-01T07:30"),
        ("2000-01-01 +0100", "1999-12-31T23:00"),
    ],
)
def test_the_start_of_the_count_is_read_whole(start, first):
    write_series([0, 1], [1, 2], units=f"hours since {start}")
    assert spell_place(read("h", along="date(time)").at[0]) == first


@pytest.mark.parametrize(
    ("units", "where", "message"),
    [
        ("hours since 2000-01-01 00:00 CET", "2000-01-01", "are not like"),
        ("hours since 01-02-2000", "2000-01-01", "are not like"),
        ("months since 2000-01-01", "2000-01-01", "are no dates"),
        ("hours since 2000-01-01", "2000-01-01T01:00+01:00", "has a time zone"),
        ("hours since 2000-01-01 00:00 +01:00", "2000-01-01", "has a time zone"),
        ("hours", "2000-01-01", "dates need a variable with units"),
    ],
)
def test_times_that_are_unclear(units, where, message):
    write_series([0, 1], [1, 2], units=units)
    with pytest.raises(RunFailed, match=message):
        read("h", where={"time": {"min": where}})


@pytest.mark.parametrize(
    "output",
    [
        {"along": "time", "reduce": "integral"},
        {"along": "date(time)"},
        {"where": FIRST_QUARTER, "reduce": "max"},
        {"where": {"time": {"min": 1}}, "reduce": "max"},
    ],
)
def test_a_record_with_no_time_yet(output):
    write_series([0, 1, 2], [1, 2, 3, 4], units="days since 2000-01-01")
    with pytest.raises(RunFailed, match="time has no value at position 3"):
        read("h", **output)
    assert read("h[:-1]", along="time", reduce="integral") == 4


def test_a_spare_position_with_no_label_and_no_value_is_passed_over():
    write_series(np.ma.masked_equal([7, 8, 0], 0), [1, 2])
    assert read("h", where={"time": 8}) == 2
    write_series(np.ma.masked_equal([7, 8, 0], 0), [1, 2, 3])
    with pytest.raises(RunFailed, match="no value at position 2"):
        read("h", where={"time": 8})


def test_nan_as_the_fill_value_is_a_gap_in_its_place():
    with netCDF4.Dataset("out.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("h", "f4", ["time"], fill_value=np.nan)[:] = [1, np.nan, 2]
    np.testing.assert_array_equal(reading("h").cells, [1, np.nan, 2])


@pytest.mark.parametrize("marker", [np.float64(1e20), "1e20"])
def test_a_missing_value_of_another_type_than_its_variable(marker):
    with netCDF4.Dataset("out.nc", "w") as file:
        file.createDimension("time", 3)
        file.createVariable("h", "f4", ["time"])[:] = [1, 1e20, 2]
        file["h"].setncattr("missing_value", marker)
    assert read("h", reduce="mean") == 1.5


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
def test_a_file_that_lacks_its_last_byte(form):
    write_series([0, 1, 2], [1, 2, 3], form)
    assert read("h[-1]") == 3
    Path("out.nc").write_bytes(Path("out.nc").read_bytes()[:-1])
    with pytest.raises(RunFailed, match=r"cut short|truncated"):
        read("h[-1]")


def test_names_that_are_stored_as_letters():
    with netCDF4.Dataset("out.nc", "w", format=CLASSIC[0]) as file:
        file.createDimension("station", 2), file.createDimension("letter", 8)
        letters = np.array(["Ely".ljust(8).encode(), "Köln".encode()], "S8").view("S1")
        file.createVariable("name", "S1", ["station", "letter"])[:] = letters.reshape(2, 8)
        file.createVariable("h", "f8", ["station"])[:] = [1, 2]
    assert read("h", along="name") == Series(["Ely", "Köln"], [1, 2])
    assert read("h", where={"name": "Ely"}) == 1


@pytest.mark.parametrize(
    ("stored", "options", "attributes"),
    [
        ([1, -9999, 2], {}, {"_FillValue": -9999}),
        ([1, -9999, 2], {"fillvalue": -9999}, {}),
        ([1, np.nan, 2], {"fillvalue": np.nan}, {}),
        ([0, 3], {"fillvalue": 0}, {}),
        ([1, -1, 2, 99], {}, {"valid_range": [0, 50]}),
        ([0, -1, 10], {}, {"missing_value": -1, "scale_factor": 0.1, "add_offset": 1}),
    ],
)
def test_hdf5_gaps_and_packing(stored, options, attributes):
    with h5py.File("out.h5", "w") as file:
        file.create_dataset("h", data=stored, **options).attrs.update(attributes)
    assert read("h", "out.h5", reduce="mean") == 1.5


def test_hdf5_links_and_odd_names():
    with h5py.File("part.h5", "w") as file:
        file["h"] = 5
    with h5py.File("out.h5", "w") as file:
        file["a/h"], file["T [K]"] = 3, [280, 290]
        file["hard"], file["soft"] = file["a/h"], h5py.SoftLink("/a")
        file["far"], file["lost"] = (h5py.ExternalLink(f, "h") for f in ("part.h5", "gone.h5"))
    names = ["hard", "soft/h", "far", "T [K][1]", "T [K]"]
    assert [read(name, "out.h5") for name in names] == [3, 3, 5, 290, [280, 290]]
    with pytest.raises(RunFailed, match=r"link to gone\.h5"):
        read("lost", "out.h5")


@pytest.mark.parametrize("name", ["out.nc", "out.npz"])
def test_a_part_along_a_part(name):
    write_series([0, 10, 20, 30], [1, 2, 3, 4])
    np.savez("out.npz", time=[0, 10, 20, 30], h=[1, 2, 3, 4])
    for along in ("time", "time[1:]"):
        assert read("h[1:]", name, along=along) == Series([10, 20, 30], [2, 3, 4])
        assert read("h[1:3]", name, along=along) == Series([10, 20], [2, 3])
        assert read("h[1:]", name, where={along: 20}) == 3
    assert read("h[1:]", name, along="time[:-1]") == Series([0, 10, 20], [2, 3, 4])
    with pytest.raises(RunFailed, match=r"does not (cover|label)"):
        read("h", name, along="time[1:]")


def test_labels_that_fit_two_dimensions():
    np.savez("out.npz", h=np.arange(6).reshape(3, 2), edges=[0, 5, 9])
    assert read("h[-1, :]", "out.npz", along="edges[1:]") == Series([5, 9], [4, 5])
    with pytest.raises(RunFailed, match="does not label one dimension"):
        read("h[1:, :]", "out.npz", where={"edges[1:]": 5})


def test_only_what_is_taken_counts_and_is_held(monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 60)
    monkeypatch.setattr(stored_array, "_MOST_AT_ONCE", 50)
    values, boxes = np.arange(600).reshape(20, 30), []
    np.savez("out.npz", h=values, well=np.arange(30))
    assert read("h", "out.npz", where={"well": [0, 29]}) == values[:, ::29].ravel().tolist()
    array = stored_array.StoredArray(values.shape, lambda box: boxes.append(box) or values[box])
    array.take([np.arange(20), np.array([0, 29])])
    assert [values[box].size for box in boxes] == [20, 20]


def test_a_file_is_opened_once_for_a_run_in_each_of_many_threads(monkeypatch):
    for run in range(12):
        write_series([0, 1], [run, -run], name=f"{run}.nc")
    opened, dataset = [], netCDF4.Dataset
    monkeypatch.setattr(netCDF4, "Dataset", lambda path: opened.append(dataset(path)) or opened[-1])

    def both(run):
        with sharing_parses():
            return read("h[0]", f"{run}.nc"), read("h[1]", f"{run}.nc")

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(both, range(12))) == [(run, -run) for run in range(12)]
    assert [file.isopen() for file in opened] == [False] * 12


@pytest.mark.slow
def test_python_can_end_while_a_thread_is_reading_hdf5():
    with h5py.File("out.h5", "w") as file:
        file.create_dataset("h", (limits.VALUES,), "f8", chunks=(1,))[0] = 1
    program = """if True:
        import pathlib, threading, time
        import h5py
        from sobolrep.readers import reader_for
        from sobolrep.spec.schema import Output
        output = Output(file="out.h5", variable="h")
        arguments = (output, pathlib.Path("out.h5"))
        threading.Thread(target=reader_for(output).read, args=arguments, daemon=True).start()
        time.sleep(1)
    """
    ended = subprocess.run([sys.executable, "-c", program], timeout=30, capture_output=True)
    assert (ended.returncode, ended.stderr) == (0, b"")
