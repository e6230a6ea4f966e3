"""Tables of runs give each run its own outputs, or are refused; never another run's."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import uniform

from sobolrep import InputError
from sobolrep.existing.frames import given_runs
from sobolrep.existing.runs import Picks, check_inputs, read_runs
from sobolrep.spec.load import load_laws

COUNT = 40
IDS = {
    "run": lambda rng: np.arange(1, COUNT + 1),
    "trial_id": lambda rng: rng.choice(10**6, COUNT, replace=False),
    "real_name": lambda rng: [*map(str, range(COUNT - 1)), "base"],
    "Case": lambda rng: [f"wet-{n:03}" for n in rng.permutation(COUNT)],
    "simNo": lambda rng: rng.permutation(COUNT) + 100,
    "k": lambda rng: np.arange(COUNT),
    "key": lambda rng: rng.choice(10**6, COUNT, replace=False),
}


def runs_of(rng):
    x = pd.DataFrame({"a": rng.random(COUNT), "b": 10 ** rng.uniform(-3, 3, COUNT)})
    return x.assign(soil=rng.choice(["clay", "sand"], COUNT), y=rng.random(COUNT))


def read(x, *ys, spec=None, **picks):
    paths = [Path(f"{number}.csv") for number in range(1 + len(ys))]
    for frame, path in zip((x, *ys), paths, strict=True):
        frame.to_csv(path, index=False)
    return read_runs(paths[:1], paths[1:], Picks(**picks), spec and load_laws(spec).spec)


@pytest.mark.parametrize("seed", range(120))
def test_rows_are_matched_by_any_id_or_by_their_inputs(seed):
    rng = np.random.default_rng(seed)
    runs = runs_of(rng)
    x, y = runs[["a", "b", "soil"]].copy(), runs[["y"]].copy()
    if name := rng.choice([*IDS, "", ""]):
        ids = IDS[name](rng)
        x.insert(rng.integers(4), name, ids)
        y.insert(rng.integers(2), name.upper() if rng.random() < 0.3 else name, ids)
    if not name or rng.random() < 0.3:
        digits = rng.choice([4, 6, 17])
        y = y.assign(**{n: [f"{v:.{digits}g}" for v in x[n]] for n in "ab"})
    if rng.random() < 0.3:
        x["policy"], y["status"] = "", "ok"
    kept = rng.permutation(COUNT)[: COUNT - rng.integers(3)]
    found = read(x, y.iloc[kept if rng.random() < 0.7 else np.sort(kept)])
    assert found.outputs.names == ["y"]
    assert set(found.inputs.names) - {"key"} == {"a", "b", "soil"}
    expected = runs["y"].where(runs.index.isin(kept))
    np.testing.assert_array_equal(found.outputs["y"], expected)


@pytest.fixture
def runs():
    return runs_of(np.random.default_rng(0))


def test_position_is_used_only_when_there_is_nothing_else_and_that_is_said(runs):
    assert "by position" in read(runs[["a", "b"]], runs[["y"]]).notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y: y.assign(run=y["run"] - 1), "are not the design's"),
        (lambda y: y.assign(run=y["run"].clip(2)), "repeat"),
        (lambda y: y.assign(run=y["run"].to_numpy()[::-1]), "a is not what it is in"),
        (lambda y: y.drop(columns="run").assign(a=[2, *y["a"][1:]]), "in no row of the design"),
        (lambda y: y[["soil", "y"]][::-1], "fit several runs"),
        (lambda y: y[["y"]][1:], "40 rows and the outputs have 39"),
    ],
)
def test_rows_that_cannot_be_matched_are_refused(runs, change, message):
    runs["run"] = range(1, COUNT + 1)
    with pytest.raises(InputError, match=message):
        read(runs.drop(columns="y"), change(runs))


@pytest.mark.parametrize("is_recounted", [False, True])
def test_the_index_that_pandas_writes_is_an_id_unless_it_only_counts(runs, is_recounted):
    x = runs[["a", "b"]].sample(frac=1, random_state=0)
    y = runs["y"][x.index].reset_index(drop=True) if is_recounted else runs["y"].sort_values()
    x.to_csv("x.csv"), y.to_csv("y.csv")
    found = read_runs([Path("x.csv")], [Path("y.csv")], Picks(), None)
    np.testing.assert_array_equal(found.outputs["y"], runs["y"][x.index])


def test_an_id_that_only_the_outputs_have_is_never_passed_over_in_silence(runs):
    y = runs[["y"]].assign(run=[f"run{row}" for row in range(COUNT)]).sort_values("run")
    assert "'run' in 1.csv is not in order" in read(runs[["a"]], y).warnings[0]
    with pytest.raises(InputError, match="cannot match their rows"):
        read(runs[["a"]], y, id="run")


def test_chunks_that_pandas_saved_are_matched_by_their_index(runs):
    runs[["a"]].to_csv("x.csv"), runs["y"][20:].to_csv("y0.csv"), runs["y"][:20].to_csv("y1.csv")
    found = given_runs("x.csv", ["y0.csv", "y1.csv"], Picks(), None)
    np.testing.assert_array_equal(found.outputs["y"], runs["y"])


@pytest.mark.parametrize("pattern", ["1.{}", "12345678901234567{:02}"])
def test_ids_that_are_equal_only_as_numbers(runs, pattern):
    runs["id"] = [pattern.format(row) for row in range(COUNT)]
    found = read(runs[["id", "a"]], runs[["id", "y"]][::-1])
    np.testing.assert_array_equal(found.outputs["y"], runs["y"])


def test_indexes_that_cannot_be_matched_draw_a_warning(runs):
    y = runs["y"].rename(index=str)[::-1]
    assert "different indexes" in given_runs(runs[["a"]], y, Picks(), None).warnings[0]
    found = given_runs(runs[["a"]], {"y": runs["y"][::-1]}, Picks(), None)
    np.testing.assert_array_equal(found.outputs["y"], runs["y"])


def test_id_and_ignore_settle_doubt(runs):
    runs = runs.assign(clock=runs["a"] + 5, seconds=runs["b"] * 2)
    x, y = runs[["clock", "a", "seconds"]], runs[["clock", "y"]][::-1]
    found = read(x, y, id="clock", ignore=["seconds"])
    assert found.inputs.names == ["a"]
    np.testing.assert_array_equal(found.outputs["y"], runs["y"])
    with pytest.raises(InputError, match="did you mean 'seconds'"):
        read(x, y, ignore=["second"])
    assert given_runs(x, y, Picks(id="clock", ignore=["seconds"]), None).inputs.names == ["a"]


def test_spare_columns_are_named_and_a_spec_keeps_its_own(runs):
    runs = runs.assign(year=range(1980, 1980 + COUNT), policy="", max_iter=np.arange(COUNT) * 50)
    found = read(runs, responses=["y"])
    assert "year (an id), policy (empty)" in found.warnings[0]
    assert found.inputs.names == ["a", "b", "soil", "max_iter"]
    spec = {"inputs": {"a": uniform(), "year": uniform(1980, 2020)}, "outputs": ["y"]}
    assert "year" in read(runs, spec=spec).inputs.names


def test_a_stray_word_is_refused_only_in_a_column_that_is_used(runs):
    inputs = read(runs.assign(memory=["lost", *runs["a"][1:]]), responses=["y"]).inputs
    check_inputs(inputs.only(["a", "b"]))
    with pytest.raises(InputError, match=r"line 2, column 'memory'.*--ignore 'memory'"):
        check_inputs(inputs)


def test_a_first_run_that_failed_is_no_header(runs):
    runs["case"] = [f"c{row}" for row in range(COUNT)]
    outputs = read(runs[["case", "a"]], runs[["case"]].assign(y=["n/a", *runs["y"][1:]])).outputs
    np.testing.assert_array_equal(outputs["y"], [np.nan, *runs["y"][1:]])


def test_a_file_for_each_output(runs):
    runs["run"] = range(COUNT)
    z = runs.assign(z=-runs["y"])[["run", "z"]][::-1]
    outputs = read(runs[["run", "a"]], runs[["run", "y"]], z).outputs
    np.testing.assert_array_equal(outputs.values, np.outer(runs["y"], [1, -1]))


def test_runs_in_columns_get_a_hint(runs):
    np.savetxt("x.txt", runs[["a", "b"]].T), np.savetxt("y.txt", runs["y"])
    with pytest.raises(InputError, match=r"runs of x\.txt are its columns, transpose it"):
        read_runs([Path("x.txt")], [Path("y.txt")], Picks(), None)


def test_a_frame_of_outputs_may_lack_its_failed_runs(runs):
    found = given_runs(runs[["a", "b"]], runs["y"].drop(7), Picks(), None)
    np.testing.assert_array_equal(found.outputs["y"], runs["y"].mask(runs.index == 7))
    with pytest.raises(InputError, match="40 rows and the outputs have 39"):
        given_runs(runs[["a", "b"]], runs["y"].drop(7).reset_index(drop=True), Picks(), None)
