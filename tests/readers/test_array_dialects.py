"""A known array, written in many ways, gives its own values. xarray reads the same."""

import math
from pathlib import Path

import cftime
import h5py
import netCDF4
import numpy as np
import pytest
import xarray
from scipy.io import savemat

from sobolrep.errors import RunFailed
from sobolrep.readers import reader_for, stored_array
from sobolrep.simulator.extract import extract
from sobolrep.spec.schema import Output

NETCDF = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "366_day", "360_day"]
SIZES = {"time": 7, "well": 4, "layer": 2}
SEEDS = [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)]


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def write_netcdf(random, path, dimensions, values, labels):
    form = pick(random, *NETCDF)
    kind, marker = pick(random, ("f8", np.nan), ("f4", 1e20), ("f8", None), ("i2", -999))
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name in dimensions:
            has_records = name == dimensions[0] and pick(random, True, False)
            file.createDimension(name, None if has_records else SIZES[name])
            file.createVariable(name, pick(random, "f4", "f8", "i2"), [name])[:] = labels[name]
        variable = file.createVariable("h", kind, dimensions, fill_value=marker)
        if kind == "i2":
            variable.scale_factor, variable.add_offset = 0.25, -3.0
        variable[:] = values
    return marker is not None  # xarray does not know the library's default


def write_hdf5(random, path, values, labels):
    is_packed, is_attribute = random.random(2) < 0.5
    stored = (
        ((values + 3) * 4).astype("i2") if is_packed else values.astype(pick(random, "f4", ">f8"))
    )
    with h5py.File(path, "w") as file:
        file.update(labels)
        dataset = file.create_dataset(
            "h",
            data=stored.filled(-999),
            chunks=pick(random, None, tuple(random.integers(1, 3, values.ndim))),
            fillvalue=None if is_attribute else -999,
        )
        if is_attribute:
            dataset.attrs[pick(random, "_FillValue", "missing_value")] = -999
        if is_packed:
            dataset.attrs.update(scale_factor=0.25, add_offset=-3)


def drawn_index(random, size):
    """As the spec writes it, and the positions that it means."""
    start, stop = sorted(random.choice(size + 1, 2, replace=False))
    step = random.integers(1, 3)
    return pick(
        random,
        (":", range(size)),
        (f"{start - size}", [start]),
        (f"{start}:{stop}:{step}", range(start, stop, step)),
        (f"{start}:", range(start, size)),
    )


@pytest.mark.parametrize("seeds", SEEDS)
def test_any_part_of_an_array_in_any_format(seeds, monkeypatch):
    for seed in seeds:
        random = np.random.default_rng(seed)
        monkeypatch.setattr(stored_array, "_MOST_AT_ONCE", pick(random, 5, 3000, 10**6))
        dimensions = [str(name) for name in random.permutation(list(SIZES))]
        shape = [SIZES[name] for name in dimensions]
        labels = {name: 10 * random.permutation(size) for name, size in SIZES.items()}
        values = np.ma.array(random.integers(-99, 99, shape) / 4, mask=random.random(shape) < 0.2)
        path = Path(f"{seed}." + pick(random, "nc", "nc", "h5", "npz", "mat"))
        if path.suffix == ".nc":
            if write_netcdf(random, path, dimensions, values, labels):
                with xarray.open_dataset(path) as peer:
                    np.testing.assert_array_equal(cells(path, "h"), peer["h"].values.ravel())
        elif path.suffix == ".h5":
            write_hdf5(random, path, values, labels)
        elif path.suffix == ".npz":
            values.mask = False
            np.savez(path, h=np.asarray(values.data, order=pick(random, "C", "F")), **labels)
        else:
            values.mask = False
            savemat(path, {"h": values.data, **labels}, oned_as=pick(random, "row", "column"))

        texts, taken = zip(*(drawn_index(random, size) for size in shape), strict=True)
        taken, dimension = list(taken), random.integers(3)
        name, lowest = dimensions[dimension], 10 * int(random.integers(3))
        count = len(taken[dimension])
        taken[dimension] = [i for i in taken[dimension] if labels[name][i] >= lowest]
        key = pick(random, name, f"{name}[{texts[dimension]}]")
        if path.suffix != ".nc" and count in shape:  # that part could label another dimension
            key = name
        found = cells(path, f"h[{', '.join(texts)}]", where={key: {"min": lowest}})
        expected = values.filled(np.nan)[np.ix_(*taken)].ravel()
        np.testing.assert_array_equal(found, expected, err_msg=f"seed {seed}")


def cells(path, variable, **keys):
    output = Output(file=path.name, variable=variable, **keys)
    return reader_for(output).read(output, path).cells


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_stretch_of_a_series_in_any_calendar_unit_and_zone(seeds):
    for seed in seeds:
        random, path = np.random.default_rng(seed), Path(f"{seed}.nc")
        calendar, year = pick(random, *CALENDARS), pick(random, 1900, 2000, 2023)
        unit, per_day = pick(random, ("days", 1), ("hours", 24), ("seconds", 86_400))
        zone, ahead = pick(random, ("", 0), (" UTC", 0), (" +06:00", 0.25), (" -12:00", -0.5))
        days = np.cumsum(random.integers(1, 20, 30)) / 4  # since 1 February, in UTC
        values = random.integers(0, 99, 30)
        with netCDF4.Dataset(path, "w", format=pick(random, *NETCDF)) as file:
            file.createDimension("time", None)
            file.createVariable("h", "f8", ["time"])[:] = values
            file.createVariable("time", "f8", ["time"])[:] = (days + ahead) * per_day
            units = f"{unit} since {year}-02-01 00:00{zone}"
            file["time"].setncatts({"units": units, "calendar": calendar})

        first, last = random.integers(0, 14), random.integers(15, 30)
        ends = cftime.num2date(days[[first, last]], f"days since {year}-02-01", calendar)
        low, high = (end.isoformat() + ("Z" if zone else "") for end in ends)
        keys = {"where": {"time": {"min": low, "max": high}}, "along": "date(time)"}
        stretch = slice(first, last + 1)
        output = Output(file=path.name, variable="h", reduce="integral", **keys)
        assert math.isclose(
            extract("y", output, path), np.trapezoid(values[stretch], days[stretch])
        )
        decoder = xarray.coders.CFDatetimeCoder(use_cftime=True)
        with xarray.open_dataset(path, decode_times=decoder) as peer:
            assert cells(path, "h", **keys) == peer["h"].sel(time=slice(*ends)).values.tolist()


@pytest.mark.parametrize("seeds", SEEDS)
def test_a_file_that_is_cut_anywhere_is_refused(seeds):
    for seed in seeds:
        random = np.random.default_rng(seed)
        values = np.ma.array(random.integers(1, 99, (7, 4)) / 4)
        labels = {name: np.arange(size) for name, size in SIZES.items()}
        path = Path(f"{seed}." + pick(random, "nc", "nc", "h5", "npz", "npy", "mat"))
        if path.suffix == ".nc":
            write_netcdf(random, path, ["time", "well"], values, labels)
        elif path.suffix == ".h5":
            write_hdf5(random, path, values, labels)
        elif path.suffix == ".mat":
            savemat(
                path, {"h": values.data}, format=pick(random, "4", "5"), do_compression=seed % 2
            )
        elif path.suffix == ".npz":
            np.savez(path, h=values.data)
        else:
            np.save(path, values.data)
        content = path.read_bytes()
        path.write_bytes(content[: -pick(random, 4, 9, random.integers(4, len(content)))])
        with pytest.raises(RunFailed, match=r"unreadable|no variable"):
            extract(
                "y", Output(file=path.name, variable="" if path.suffix == ".npy" else "h"), path
            )
