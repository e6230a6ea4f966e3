"""Fits are kept in the study, and never believed where they should not be."""

import gzip
import json
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import column, mostly_slow, printed, ran, table, uniform, write_spec
from surrogate_helpers import counted_fits, use_only

from sobolrep.estimators import kept_fits
from sobolrep.study import fit_files
from sobolrep.surrogates.decomposition import Decomposition

MODEL = {"formula": "sin(3 * a) * b"}
OUTPUTS = {"y": {}, "z": {"formula": "a * a"}}


@pytest.fixture
def fits(monkeypatch):
    use_only(monkeypatch, "additive fit")
    return counted_fits(monkeypatch)


def estimated(cli, *options):
    return cli("estimate", "study", "--format", "csv", "--resamples", 50, *options).stdout


def kept(kind=b"Ensemble"):
    paths = sorted(Path("study/fits").iterdir())
    return [path for path in paths if b'\n{"' + kind in gzip.decompress(path.read_bytes())]


@pytest.mark.slow
def test_every_command_uses_the_same_fits_and_a_new_output_costs_only_its_own(cli, fits):
    ran(cli, runs=100, model=MODEL, outputs=OUTPUTS)
    first = estimated(cli)
    assert len(fits) == 2
    assert estimated(cli) == first
    estimated(cli, "--kinds", "total", "--level", 0.9, "--no-centre")
    estimated(
        cli, "--spec", write_spec("other.yaml", inputs={"a": uniform(0, 0.9), "b": uniform()})
    )
    cli("report", "study", "--resamples", 50)
    assert len(fits) == 2
    labelled = {"a": uniform(label="Angle"), "b": uniform()}
    write_spec(runs=100, inputs=labelled, model=MODEL, outputs=OUTPUTS | {"w": {"formula": "y^2"}})
    estimated(cli)
    assert len(fits) == 3


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def rewritten(change, kind="Ensemble"):
    def spoil(path):
        key, record = gzip.decompress(path.read_bytes()).split(b"\n")
        data = json.loads(record)
        change(data[kind])
        path.write_bytes(gzip.compress(key + b"\n" + json.dumps(data).encode()))

    return spoil


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def of_another_output(path):
    shutil.copy(kept()[1], path)


def a_pickle(path):
    path.write_bytes(gzip.compress(path.stem.encode() + b"\n" + pickle.dumps(Trap())))


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "empty": lambda path: path.write_bytes(b""),
    "a flipped bit": flip_a_bit,
    "another output's": of_another_output,
    "a pickle": a_pickle,
    "another weight": rewritten(lambda fields: fields[0][0]["Member"].__setitem__(0, 1.01)),
    "another error": rewritten(lambda fields: fields.__setitem__(3, 1e-9)),
    "an unknown class": rewritten(lambda fields: fields.__setitem__(0, {"eval": ["1"]})),
}


@pytest.mark.parametrize("damage", mostly_slow(*DAMAGE))
def test_a_damaged_fit_is_made_again(cli, fits, damage):
    ran(cli, runs=60, model=MODEL, outputs=OUTPUTS)
    first = estimated(cli)
    DAMAGE[damage](kept()[0])
    assert estimated(cli) == first
    assert len(fits) == 3
    assert not Path("sprung").exists()
    estimated(cli)
    assert len(fits) == 3


def test_other_code_and_other_runs_have_other_fits(cli, fits, monkeypatch):
    ran(cli, runs=60, model=MODEL)
    estimated(cli)
    monkeypatch.setattr(kept_fits, "_code_digest", lambda: "another release")
    estimated(cli)
    assert len(fits) == 2
    one_result = Path("study/outputs.csv").read_text().split()[1].split(",")[1]
    estimated(cli, "--failed-value", one_result)
    assert len(fits) == 3


def test_a_study_that_cannot_keep_fits_still_works_and_fits_once(cli, fits):
    """A file in the folder's place stops even root from writing there."""
    ran(cli, runs=60, model=MODEL)
    Path("study/fits").write_text("mine")
    assert "original" in estimated(cli, "--spec", "spec.yaml")
    assert len(fits) == 1
    assert Path("study/fits").read_text() == "mine"


def test_the_oldest_fits_make_room_and_no_other_file_does(monkeypatch):
    monkeypatch.setattr(fit_files, "_MOST_BYTES", 60)  # gzip makes 21 bytes of one
    shelf, keys = fit_files.FitFiles(Path("fits")), [digit * 64 for digit in "012"]
    shelf.folder.mkdir()
    Path("fits/notes.gz").write_text("x" * 100)
    for age, key in enumerate(keys):
        shelf.write(key, b"x")
        os.utime(f"fits/{key}.gz", (age, age))
    assert list(map(shelf.read, keys)) == [b"", b"x", b"x"]
    assert Path("fits/notes.gz").exists()


@pytest.mark.slow
def test_kept_integrals_give_the_same_numbers_for_any_kinds_and_are_not_sampled_again(
    cli, monkeypatch
):
    use_only(monkeypatch, "Gaussian process")
    ran(cli, runs=60, model=MODEL)
    kinds = ("--kinds", "total,interaction,shapley")
    fresh = estimated(cli, *kinds)
    shutil.rmtree("study/fits")
    first = estimated(cli)
    assert estimated(cli, *kinds) == fresh
    (integrals,) = kept(b"Integrals")
    rewritten(lambda fields: fields[2].pop(), "Integrals")(integrals)
    assert estimated(cli) == first
    monkeypatch.delattr(Decomposition, "_sampled")
    assert estimated(cli) == first


@pytest.mark.slow
def test_a_limit_that_parts_the_runs_alike_still_has_its_own_answer(cli, fits):
    """a + b lies under t with the chance t^2 / 2, or t - a given a. One gap holds both."""
    ran(cli, runs=60, model={"formula": "a + b"}, outputs={"y": {}})
    y = np.sort(table("study/outputs.csv")["y"])[3:25]
    gap = np.argmax(np.diff(y))
    answers = []
    for limit in y[gap] + np.array([0.05, 0.95]) * np.diff(y)[gap]:
        write_spec(
            runs=60,
            model={"formula": "a + b"},
            outputs={"y": {}, "over": {"formula": f"y > {limit}"}},
        )
        rows = printed(cli("estimate", "study", "--format", "csv"))
        below = limit**2 / 2
        exact = (limit**3 / 3 - below**2) / (below * (1 - below))
        np.testing.assert_allclose(column(rows, output="over"), exact, atol=2e-3)
        answers.append(exact)
    assert abs(answers[0] - answers[1]) > 4e-3


@pytest.mark.slow
def test_the_integrals_of_another_output_are_not_believed(cli, fits):
    outputs = {"y": {}, "low": {"formula": "y > 0.5"}, "high": {"formula": "y > 1"}}
    ran(cli, runs=60, model={"formula": "a + b"}, outputs=outputs)
    first = estimated(cli)
    shutil.copy(*kept(b"Integrals"))
    assert estimated(cli) == first
