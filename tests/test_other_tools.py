"""Coming from SALib, from R's replicated designs, or with runs on no design."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley
from helpers import assert_near, column, printed
from SALib.sample import sobol
from SALib.util import extract_group_names, read_param_file, scale_samples
from scipy.stats import qmc

import sobolrep
from sobolrep.factors.space import space_of
from sobolrep.spec import salib
from sobolrep.spec.load import load_spec

MODEL = bratley(4)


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
        "line 2: unknown law 'unifrom'; did you mean 'unif'?"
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


def test_a_salib_problem_in_python():
    problem = {
        "num_vars": 3,
        "names": ["a", "b", "c"],
        "bounds": np.array([[0, 1], [0, 1], [0, 2]]),
        "groups": ["g", "g", "c"],
    }
    indices = sobolrep.analyze(problem, lambda x: x.sum(axis=1), runs=200, seed=0).indices
    assert indices["factor"].tolist() == ["g", "c"]
    assert_near(indices, [1 / 3, 2 / 3])


def save_as_r(name, values, names):
    pd.DataFrame(values, index=np.arange(1, len(values) + 1).astype(str), columns=names).to_csv(
        name, quoting=2, float_format="%.15g"
    )


def estimated(cli, *designs):
    for i, values in enumerate(designs):
        save_as_r(f"x{i}.csv", values, ["X1", "X2", "X3", "X4"])
    save_as_r("y.csv", MODEL(np.vstack(designs)), ["x"])
    return cli(
        "estimate",
        "--design",
        *(f"x{i}.csv" for i in range(len(designs))),
        "--outputs",
        "y.csv",
        "--format",
        "csv",
    )


def test_replicated_hypercubes_in_one_file_or_two(cli):
    first = qmc.LatinHypercube(4, rng=0).random(3000)
    second = np.random.default_rng(0).permuted(first, axis=0)
    result = estimated(cli, first, second)
    assert "replicated at order 1" in result.stderr
    assert result.stdout == estimated(cli, np.vstack([first, second])).stdout
    a, b = MODEL(first[first[:, 0].argsort()]), MODEL(second[second[:, 0].argsort()])
    both = np.append(a, b)
    assert column(printed(result))[0] == pytest.approx(
        (np.mean(a * b) - both.mean() ** 2) / both.var()
    )
    assert_near(printed(result), MODEL.exact.first)


def test_inputs_that_were_permuted_together_are_one_factor(cli):
    rng = np.random.default_rng(0)
    first = rng.random((3000, 4))
    first[:, 2:].sort(axis=1)
    indices = printed(
        estimated(
            cli,
            first,
            np.hstack([rng.permuted(first[:, :2], axis=0), rng.permutation(first[:, 2:])]),
        )
    )
    assert indices["factor"].tolist() == ["X1", "X2", "X3+X4"]
    assert_near(indices, bratley(4, [[2, 3]]).exact.first)


def test_replicated_orthogonal_arrays(cli):
    rng, q = np.random.default_rng(0), 53
    a, b = np.divmod(np.arange(q * q), q)
    array, values = (
        np.column_stack([a, b, a + b, a + 2 * b]) % q,
        qmc.LatinHypercube(4, rng=0).random(q),
    )
    result = estimated(
        cli, *(np.take_along_axis(rng.permuted(values, axis=0), array, axis=0) for _ in "AB")
    )
    assert "replicated at order 2" in result.stderr
    assert_near(printed(result), MODEL.exact.closed, "closed")


def test_runs_on_no_design_get_a_given_data_estimate(cli):
    result = estimated(cli, np.random.default_rng(0).random((4000, 4)))
    assert "given-data" in result.stderr
    assert_near(printed(result), MODEL.exact.first)
    assert np.max(printed(result).eval("high - low")) < 0.06


def test_a_design_may_have_categories_but_no_stray_word(cli):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"soil": rng.choice(["clay", "sand"], 2000), "x": rng.random(2000)})
    rows.to_csv("x.csv", index=False)
    ((rows["soil"] == "clay") + rows["x"]).to_csv("y.csv", index=False, header=False)
    arguments = ("estimate", "--design", "x.csv", "--outputs", "y.csv", "--format", "csv")
    assert_near(printed(cli(*arguments)), [3 / 4, 1 / 4])
    rows.astype(object).mask(rows == rows["x"][3], "about 1").to_csv("x.csv", index=False)
    assert "line 5, column 'x': 'about 1' is not a number" in cli(*arguments, code=2).stderr
