"""Files that Octave wrote by fixtures/octave/write.m, and MATLAB's layout in HDF5."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIXTURES
from scipy.io import savemat

from sobolrep import limits
from sobolrep.errors import RunFailed
from sobolrep.outputs.values import Series
from sobolrep.readers import reader_for
from sobolrep.simulator.extract import extract
from sobolrep.spec.schema import Output

OCTAVE = FIXTURES / "octave"
WITH_STRUCTS = ["v6", "v7", "v7.3", "hdf5", "text"]


def write_v73(path):
    """The same variables as in write.m, as MATLAB stores them."""

    def put(group, name, value, kind="double", **attributes):
        group[name] = np.atleast_2d(value).T
        group[name].attrs.update(MATLAB_class=np.bytes_(kind), **attributes)
        return group[name]

    def text(*rows):
        return np.array([list(map(ord, row)) for row in rows], "u2")

    def links(items, kind="double"):
        refs = file.require_group("#refs#")
        made = [[put(refs, str(len(refs)), item, kind).ref for item in row] for row in items]
        return np.array(made, h5py.ref_dtype)

    with h5py.File(path, "w", userblock_size=512) as file:
        for name in ("out", "out/inner", "wells"):
            file.create_group(name).attrs["MATLAB_class"] = np.bytes_("struct")
        put(file, "time", [0.0, 10, 30])
        put(file, "level", [[1.0, 2], [3, 8], [5, 6]])
        put(file, "cube", np.arange(1.0, 25).reshape((2, 3, 4), order="F"))
        put(file, "nothing", np.array([0, 0], "u8"), MATLAB_empty=1)
        put(file, "out/peak", 8.5)
        put(file, "out/inner/flow", [[4.0], [5], [6]])
        put(file, "count", np.array([-3, 4], "i2"), "int16")
        put(file, "wet", np.array([[0, 0], [1, 1], [1, 1]], "u1"), "logical")
        put(file, "steps", [0, 0.1, 0.2, 0.3])
        put(file, "diverged", [1, np.nan])
        put(file, "wave", np.array([(1, 2), (3, 0)], [("real", "f8"), ("imag", "f8")]))
        put(file, "names", text("up  ", "down"), "char")
        put(file, "towns", links([[text("Ely"), text("Bath")]], "char"), "cell")
        put(file, "grid", links([[1.0, 2, 3], [4.0, 5, 6]]), "cell")
        put(file, "parts", links([[[1.0, 2], 7.0]]), "cell")
        put(file, "when", np.array([0xDD000000, 2, 1], "u4"), "datetime", MATLAB_object_decode=3)
        file["wells/depth"] = links([[10.0, 20.0]]).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def path_of(version):
    if version != "v7.3":
        return OCTAVE / f"{version}.mat"
    if not (path := Path("v73.mat")).exists():
        write_v73(path)
    return path


def read(path, variable, **output):
    return extract("y", Output(file=path.name, variable=variable, **output), path)


@pytest.mark.parametrize("version", ["v4", "v6", "v7", "hdf5", "text"])
def test_rows_come_first(version):
    path = path_of(version)
    assert read(path, "level") == [1, 2, 3, 8, 5, 6]
    assert read(path, "level[:, 1]", along="time") == Series([0, 10, 30], [2, 8, 6])
    assert read(path, "level[1:, 0]", along="time[1:]") == Series([10, 30], [3, 5])
    assert read(path, "time[-1]") == read(path, "time[0, 2]") == 30
    assert read(path, "nothing", reduce="count") == 0
    with pytest.raises(RunFailed, match="did you mean 'level'"):
        read(path, "levels")


@pytest.mark.parametrize("version", WITH_STRUCTS)
def test_structs_cells_and_names(version):
    path = path_of(version)

    def part(name, *indices):
        return f"{name}[{', '.join(indices[::-1] if version == 'v7.3' else indices)}]"

    assert read(path, part("cube", "1", ":", "3")) == [20, 22, 24]
    assert read(path, "out/peak") == 8.5
    assert read(path, part("out/inner/flow", "1:", "0")) == [5, 6]
    assert read(path, "wells/depth") == [10, 20]
    assert read(path, part("grid", "1", ":")) == [4, 5, 6]
    assert read(path, "wet", reduce="sum") == 4
    assert read(path, "steps") == pytest.approx([0, 0.1, 0.2, 0.3])
    assert read(path, "count", along="towns") == Series(["Ely", "Bath"], [-3, 4])
    assert read(path, "level", where={"names": "down"}) == [2, 8, 6]
    for variable, message in [
        ("out", "is a struct; .*out/peak"),
        ("out/peek", "did you mean 'out/peak'"),
        ("parts", "not single numbers"),
        ("diverged", "found 'nan'"),
        ("wave", "complex|records"),
    ]:
        with pytest.raises(RunFailed, match=message):
            read(path, variable, reduce="max")


def test_what_is_no_array_of_numbers_is_not_taken_for_one():
    with pytest.raises(RunFailed, match="class datetime"):
        read(path_of("v7.3"), "when")
    with pytest.raises(RunFailed, match="has no value"):
        read(path_of("hdf5"), "nothing/value")
    with pytest.raises(RunFailed, match="save -v7"):
        read(path_of("binary"), "time")
    assert read(path_of("v7"), "thin[:, 0]") == [0, 2]


def test_octaves_text_with_windows_line_ends():
    Path("out.txt").write_bytes(path_of("text").read_bytes().replace(b"\n", b"\r\n"))
    assert read(Path("out.txt"), "time") == [0, 10, 30]


def test_octaves_hdf5_is_still_plain_hdf5_by_its_own_paths():
    assert read(path_of("hdf5"), "level/value[1, :]") == [2, 8, 6]


def test_version_7_3_keeps_the_order_of_hdf5_as_earlier_releases_did_and_says_so():
    path = path_of("v7.3")
    assert read(path, "level[1, :]", along="time") == Series([0, 10, 30], [2, 8, 6])
    assert read(path, "nothing", reduce="count") == 0
    output = Output(file=path.name, variable="level[1, :]")
    assert "MATLAB shows it as 3 x 2" in reader_for(output).read(output, path).doubt()


@pytest.mark.parametrize("version", WITH_STRUCTS)
def test_a_file_that_is_cut_short(version):
    Path("cut.mat").write_bytes(path_of(version).read_bytes()[:-7])
    with pytest.raises(RunFailed, match="unreadable"):
        read(Path("cut.mat"), "time")


def test_the_limit_on_octaves_text(monkeypatch):
    monkeypatch.setattr(limits, "OCTAVE_TEXT_WORDS", 50)
    with pytest.raises(RunFailed, match=r"limit of 50 numbers.*save -v7"):
        read(path_of("text"), "time")


def test_the_limit_is_on_what_the_variable_unpacks_to(monkeypatch):
    savemat("out.mat", {"s": {"large": np.zeros(1000)}, "small": 3.0}, do_compression=True)
    monkeypatch.setattr(limits, "RESULT_FILE_BYTES", 5000)
    assert read(Path("out.mat"), "small") == 3
    with pytest.raises(RunFailed, match="limit of 5,000"):
        read(Path("out.mat"), "s/large[0]")
