"""SALib's parameter files and problems mean here what they mean to SALib."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_exact
from SALib.sample import sobol
from SALib.util import extract_group_names, read_param_file, scale_samples

import sobolrep
from sobolrep.factors.space import space_of
from sobolrep.spec import salib
from sobolrep.spec.load import load_spec


@pytest.mark.filterwarnings("ignore:Two-value format")
@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_a_converted_parameter_file_has_salibs_laws(cli, separator):
    rows = [
        "a -1 3 NA unif",
        "b 1e-3 10 soil logunif",
        "c 5 2 soil norm",
        "d 5 0.4 NA lognorm",
        "e 8 0.25 NA triang",
        "f 1.5 3 NA weibull",
    ]
    Path("params.txt").write_text("\n".join(rows).replace(" ", separator) + "\n")
    problem = read_param_file("params.txt")
    Path("params.txt").write_text("# a comment\n" + Path("params.txt").read_text())
    cli("init", "--from-salib", "params.txt")
    space, rng = space_of(load_spec("spec.yaml")), np.random.default_rng(0)
    unit = rng.random((50, 6))
    np.testing.assert_allclose(space.values(unit, rng), scale_samples(unit.copy(), problem))
    assert space.factors == ["a", "soil", "d", "e", "f"]


def test_a_bad_parameter_file_is_named_by_line(cli):
    Path("params.txt").write_text("a 0 1\nb 0 1 NA unifrom\n")
    assert (
        "line 2: unknown distribution 'unifrom'; did you mean 'unif'?"
        in cli("init", "--from-salib", "params.txt", code=2).stderr
    )


def factors(data):
    return [name.removesuffix("_group") for name in space_of(load_spec(data)).factors]


@pytest.mark.parametrize(
    "text",
    [
        "a,0,1,NA\nb,0,1,a\nc,0,1,NA\n",
        "a,0,1,g#1\nb,0,1,g#2\nc,0,1,g#2\n",
        '"a, left",0,1\n"b",0,1\n',
        '"wall width" 0 1\n"b" 0 1\n',
    ],
)
def test_a_parameter_file_has_salibs_factors(text):
    Path("params.txt").write_text(text)
    expected = extract_group_names(read_param_file("params.txt"))[0]
    assert factors(salib.from_parameter_file(Path("params.txt"))) == expected


@pytest.mark.parametrize(
    ("groups", "expected"),
    [([], ["a", "b", "c"]), (["g"] * 3, ["a", "b", "c"]), (["NA", "NA", "g"], ["NA", "g"])],
)
def test_a_problem_has_the_factors_that_salib_samples(groups, expected):
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3, "groups": groups}
    assert factors(salib.from_problem(problem)) == expected
    assert len(sobol.sample(problem, 1, calc_second_order=False)) == len(expected) + 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,0,1,\nb,0,1,\nc,0,1,g\n", "line 2: SALib would make one group"),
        ("a\t1,000\t2,000\n", "line 1: the comma in '1,000'"),
    ],
)
def test_an_unclear_parameter_file_is_refused(cli, text, expected):
    Path("params.txt").write_text(text)
    assert expected in cli("init", "--from-salib", "params.txt", code=2).stderr


def test_names_and_bounds_decide_over_a_stale_count():
    problem = {"num_vars": 2, "names": list("abc"), "bounds": [[0, 1]] * 3}
    assert factors(salib.from_problem(problem)) == ["a", "b", "c"]


def test_a_salib_problem_in_python():
    problem = {
        "num_vars": 3,
        "names": ["a", "b", "c"],
        "bounds": np.array([[0, 1], [0, 1], [0, 2]]),
        "groups": ["g", "g", "c"],
    }
    indices = sobolrep.analyze(problem, lambda x: x.sum(axis=1), runs=200, seed=0).indices
    assert indices["factor"].tolist() == ["g", "c"]
    assert_exact(indices, [1 / 3, 2 / 3])
