"""Runs made elsewhere: on R's replicated designs, or on no design."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley
from helpers import assert_within, column, printed, standard_errors
from scipy.stats import qmc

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
