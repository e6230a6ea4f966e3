"""Runs made elsewhere: on R's replicated designs, or on no design."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from analytic.functions import bratley
from helpers import (
    assert_exact,
    assert_within,
    column,
    printed,
    standard_errors,
    uniform,
    write_spec,
)
from SALib.sample import sobol
from scipy.stats import qmc

import sobolrep

MODEL = bratley(4)
SINGLES = [0, 1, 2, 3]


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
    assert_within(
        column(printed(result)), MODEL.exact.first, standard_errors(MODEL, 4, SINGLES, 3000)
    )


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
    errors = standard_errors(
        lambda x: MODEL(np.hstack([x[:, :2], np.sort(x[:, 2:])])), 4, [0, 1, [2, 3]], 3000
    )
    assert_within(column(indices), bratley(4, [[2, 3]]).exact.first, errors)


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
    # The q stratified levels of each input move a moment by about q^-1.5 more.
    errors = np.hypot(standard_errors(MODEL, 4, combinations(SINGLES, 2), q * q), q**-1.5)
    assert_within(column(printed(result), "closed"), MODEL.exact.closed, errors)


def test_runs_on_no_design_get_a_given_data_estimate(cli):
    result = estimated(cli, np.random.default_rng(0).random((4000, 4)))
    assert "given-data" in result.stderr
    # Binning averages over all pairs in a bin, so it errs less than 2,000 disjoint pairs would.
    errors = standard_errors(MODEL, 4, SINGLES, 2000)
    assert_within(column(printed(result)), MODEL.exact.first, errors)
    assert np.max(printed(result).eval("high - low")) < 0.06


def test_a_design_may_have_categories_but_no_stray_word(cli):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"soil": rng.choice(["clay", "sand"], 2000), "x": rng.random(2000)})
    rows.to_csv("x.csv", index=False)
    ((rows["soil"] == "clay") + rows["x"]).to_csv("y.csv", index=False, header=False)
    arguments = ("estimate", "--design", "x.csv", "--outputs", "y.csv", "--format", "csv")
    errors = standard_errors(lambda x: (x[:, 0] < 0.5) + x[:, 1], 2, [0, 1], 1000)
    assert_within(column(printed(cli(*arguments))), [3 / 4, 1 / 4], errors)
    rows.astype(object).mask(rows == rows["x"][3], "about 1").to_csv("x.csv", index=False)
    assert "line 5, column 'x': 'about 1' is not a number" in cli(*arguments, code=2).stderr


PROBLEM = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[0, 1]] * 3}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("problem.txt", "a 0 1\nb 0 1\nc 0 1\n"),
        ("problem.json", json.dumps(PROBLEM)),
        (
            "spec.yaml",
            yaml.safe_dump(
                {
                    "inputs": dict.fromkeys("abc", uniform()),
                    "model": {"command": "gone", "copy": "gone"},
                }
            ),
        ),
    ],
)
def test_with_the_laws_a_saltelli_sample_is_fitted(cli, name, text):
    x = sobol.sample(PROBLEM, 32, calc_second_order=False, seed=1)
    np.savetxt("X.txt", x), np.savetxt("Y.txt", x[:, 0] + 2 * x[:, 1]), Path(name).write_text(text)
    files = ("--design", "X.txt", "--outputs", "Y.txt", "--spec", name)
    indices = printed(cli("estimate", *files, "--kinds", "interaction", "--format", "csv"))
    for kind, truth in (
        ("first", [0.2, 0.8, 0]),
        ("total", [0.2, 0.8, 0]),
        ("interaction", [0] * 3),
    ):
        assert_exact(indices, truth, kind)


def test_one_table_with_categories_and_groups(cli):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"a": rng.random(200), "soil": rng.choice(["sand", "Clay"], 200), "b": rng.random(200)}
    )
    rows.assign(mass=(rows["soil"] == "Clay") + rows["a"] + rows["b"]).to_csv(
        "runs.csv", index=False
    )
    assert "--responses" in cli("estimate", "runs.csv", code=2).stderr
    plain = printed(cli("estimate", "runs.csv", "--responses", "mass", "--format", "csv"))
    assert plain["factor"].tolist() == ["a", "soil", "b"]
    inputs = {
        "soil": {"distribution": "categorical", "values": ["clay", "sand"]},
        "b": uniform(),
        "a": uniform(),
    }
    spec = write_spec(inputs=inputs, groups={"both": ["a", "b"]})
    assert_exact(
        printed(cli("estimate", "runs.csv", "--spec", spec, "--format", "csv")), [0.6, 0.4]
    )


def test_correlated_columns_are_told_with_and_without_a_spec():
    x = pd.DataFrame(
        np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 300),
        columns=["a", "b"],
    )
    with pytest.warns(sobolrep.SobolrepWarning) as told:
        sobolrep.estimate(x, x.a)
    assert "assumed to be independent" in str(told[0].message)
    assert "a with b" in str(told[1].message)
    independent = {
        "inputs": {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}
    }
    with (
        pytest.warns(sobolrep.SobolrepWarning),
        pytest.raises(sobolrep.InputError, match="where no run does"),
    ):
        sobolrep.estimate(x, x.a, independent)


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_repeated_rows_are_replicates_and_frames_are_joined_on_their_index():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(np.repeat(rng.random((1000, 2)), 3, axis=0), columns=["a", "b"])
    y = (x.a + 2 * x.b + 3 * rng.random(3000)).rename("cost")
    result = sobolrep.estimate(x, y.sample(frac=1, random_state=0))
    assert (result.runs, set(result.indices["output"])) == (3000, {"cost"})
    assert_within(column(result.indices), [1 / 14, 4 / 14], [1000**-0.5] * 2)
    assert_within(column(result.indices, "noise"), [9 / 14], [0.02])
    assert sobolrep.estimate(x.assign(cost=y), "cost").indices.equals(result.indices)
