"""Each factor samples its stated laws, conditioned on its constraints."""

from itertools import product

import numpy as np
import pytest
from helpers import (
    assert_exact,
    cube,
    uniform,
)
from scipy import stats

import sobolrep
from sobolrep import InputError
from sobolrep.factors.simplex import subdivided_simplex
from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_spec

SIZE = 4000
ALARM = 1e-4  # the p-value under which a sample is not from the expected law
EXPONENTIAL = {"distribution": "expon"}
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def sampled(inputs, **sections):
    space, rng = space_of(load_spec({"inputs": inputs, **sections})), np.random.default_rng(0)
    values = space.values(space.spread(SIZE, rng), rng)
    assert space.allows(values).all()
    assert space.allows(space.nominal()[None]).all()
    return values.T


def follows(values, cdf):
    return stats.kstest(values, cdf).pvalue > ALARM


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        (uniform(2, 5), lambda x: (x - 2) / 3),
        ({"distribution": "loguniform", "low": 1, "high": 100}, lambda x: np.log10(x) / 2),
        ({"distribution": "normal", "mean": 10, "sd": 2}, stats.norm(10, 2).cdf),
        (NORMAL | {"low": -1, "high": 2}, stats.truncnorm(-1, 2).cdf),
        (NORMAL | {"low": 12}, stats.truncnorm(12, np.inf).cdf),
        (
            {"distribution": "lognormal", "log_mean": 1, "log_sd": 0.5},
            lambda x: stats.norm.cdf(np.log(x), 1, 0.5),
        ),
        (
            {"distribution": "triangular", "low": 1, "mode": 3, "high": 3},
            lambda x: ((x - 1) / 2) ** 2,
        ),
        (
            {"distribution": "beta", "alpha": 3, "beta": 1, "low": 0, "high": 2},
            lambda x: (x / 2) ** 3,
        ),
        (
            {"distribution": "gamma", "shape": 2, "rate": 4},
            lambda x: 1 - (1 + 4 * x) * np.exp(-4 * x),
        ),
        (
            {"distribution": "weibull", "shape": 2, "scale": 3},
            lambda x: 1 - np.exp(-((x / 3) ** 2)),
        ),
        ({"distribution": "cauchy", "loc": 1, "low": 1}, lambda x: 2 * np.arctan(x - 1) / np.pi),
    ],
)
def test_continuous_laws_are_stratified(law, cdf):
    assert stats.kstest(sampled({"x": law})[0], cdf).statistic <= 1.0001 / SIZE


@pytest.mark.parametrize(
    ("law", "masses"),
    [
        ({"distribution": "integer", "low": 0, "high": 3}, [1, 1, 1, 1]),
        ({"distribution": "categorical", "values": ["p", "q"], "weights": [3, 1]}, [3, 1]),
        ({"distribution": "poisson", "mu": 2, "low": 1, "high": 3}, [0, 2, 2, 4 / 3]),
    ],
)
def test_discrete_laws_are_stratified(law, masses):
    counts = np.bincount(sampled({"x": law})[0].astype(int))
    np.testing.assert_allclose(counts, SIZE * np.divide(masses, sum(masses)), atol=2)


def test_a_copula_keeps_the_marginals_and_has_the_stated_correlation():
    group = {"inputs": ["b", "a"], "correlation": [[1, 0.6], [0.6, 1]]}
    a, b = sampled({"a": uniform(), "b": EXPONENTIAL}, groups={"g": group})
    assert follows(a, "uniform")
    assert follows(b, "expon")
    correlation = np.corrcoef(stats.norm.ppf(a), stats.norm.ppf(stats.expon.cdf(b)))[0, 1]
    assert abs(correlation - 0.6) < 4 * (1 - 0.6**2) / np.sqrt(SIZE)


@pytest.mark.parametrize("sampling", ["subdivision", "sorted-sobol", "uniform"])
def test_a_chain_gives_order_statistics(sampling):
    x1, x2, x3 = sampled(cube(3), constraints=["x2 <= x3", "x1 >= x3"], design={"chains": sampling})
    assert all(follows(x, stats.beta(rank, 4 - rank).cdf) for rank, x in enumerate((x2, x3, x1), 1))


@pytest.mark.parametrize(("alpha", "k"), [(3, 2), (3, 3), (2, 5), (5, 3)])
def test_subdivision_puts_one_point_in_each_cell(alpha, k):
    corners, fractions = np.divmod(
        alpha * subdivided_simplex(alpha**k, k, np.random.default_rng(0)), 1
    )
    assert len(np.unique(np.hstack([corners, fractions.argsort(axis=1)]), axis=0)) == alpha**k


def test_a_chain_of_different_ranges():
    a, b = sampled({"a": uniform(0, 2), "b": uniform(1, 3)}, constraints=["a <= b"])
    assert follows(a, lambda x: np.where(x < 1, 2 * x, 2 + (4 - (3 - x) ** 2) / 2) / 3.5)
    assert follows(b, lambda x: np.where(x < 2, (x**2 - 1) / 2, 1.5 + 2 * (x - 2)) / 3.5)


@pytest.mark.slow
def test_a_long_chain_of_different_laws():
    """The least of ordered exponentials has the sum of their rates. 1 draw in 18,000 is ordered."""
    inputs = {f"x{i}": EXPONENTIAL | {"scale": 1 / i} for i in range(1, 7)}
    first, second, *_ = sampled(inputs, constraints=[" <= ".join(inputs)])
    assert follows(first, stats.expon(scale=1 / 21).cdf)
    assert follows(second - first, stats.expon(scale=1 / 20).cdf)


def test_a_general_inequality():
    a, _ = sampled(cube(2), constraints=["2*x1 + x2 <= 1.5"])
    assert follows(a, lambda x: 2 * np.where(x < 0.25, x, 0.5 - (0.75 - x) ** 2))


@pytest.mark.parametrize(("relation", "beta"), [("=", 9), ("<=", 10)])
def test_uniform_shares(relation, beta):
    shares = sampled(cube(10), constraints=[f"{' + '.join(cube(10))} {relation} 1"])
    assert all(follows(share, stats.beta(1, beta).cdf) for share in shares)
    assert np.allclose(shares.sum(axis=0), 1, rtol=0, atol=1e-14) == (relation == "=")


def test_shares_with_a_cap():
    a, _, _ = sampled(cube(3) | {"x1": uniform(0, 0.5)}, constraints=["x1 + x2 + x3 = 1"])
    assert follows(a, lambda x: (1 - (1 - x) ** 2) / 0.75)


def test_gamma_shares_are_dirichlet():
    shapes = (0.5, 2, 3)
    inputs = {
        f"x{i}": {"distribution": "gamma", "shape": k, "scale": 1} for i, k in enumerate(shapes)
    }
    shares = sampled(inputs, constraints=["x0 + x1 + x2 = 1"])
    assert all(
        follows(share, stats.beta(k, 5.5 - k).cdf) for share, k in zip(shares, shapes, strict=True)
    )


@pytest.mark.slow
def test_a_sum_far_out_in_the_tails():
    a, _ = sampled({"a": NORMAL, "b": NORMAL}, constraints=["a + b = 8"])
    assert follows(a, stats.norm(4, 0.5**0.5).cdf)


def test_a_constraint_on_correlated_inputs():
    group = {"inputs": ["a", "b"], "correlation": [[1, 0.5], [0.5, 1]]}
    a, b = sampled({"a": NORMAL, "b": NORMAL}, groups={"g": group}, constraints=["a <= b"])
    assert follows(b - a, "halfnorm")
    assert follows(a + b, stats.norm(0, 3**0.5).cdf)


@pytest.mark.parametrize(
    ("text", "holds"), [("a < b", lambda a, b: a < b), ("a + b = 5", lambda a, b: a + b == 5)]
)
def test_constrained_integers_are_uniform_on_what_is_allowed(text, holds):
    law = {"distribution": "integer", "low": 1, "high": 4}
    found, counts = np.unique(
        sampled({"a": law, "b": law}, constraints=[text]).T, axis=0, return_counts=True
    )
    assert found.tolist() == [[a, b] for a, b in product(range(1, 5), repeat=2) if holds(a, b)]
    assert stats.chisquare(counts).pvalue > ALARM


@pytest.mark.parametrize(
    "constraints",
    [
        ["x1 + x2 >= 3"],
        ["x1 <= x2", "x2 <= x1"],
        ["x1 + x2 = 2"],
        ["x1 + x2 = 1", "x1 = x2"],
        ["x1 + x2 <= 0"],
    ],
)
def test_an_infeasible_constraint_is_refused(constraints):
    with pytest.raises(InputError, match=r"constraints\[\d\]: .*(no values|no room)"):
        sampled(cube(2), constraints=constraints)


def test_factors_are_named_by_their_group_or_their_members():
    spec = {"inputs": cube(6), "groups": {"g": ["x5", "x1"]}, "constraints": ["x4 <= x2"]}
    assert space_of(load_spec(spec)).factors == ["g", "x2+x4", "x3", "x6"]


def test_fractions_and_correlated_inputs_are_one_factor_each():
    spec = {
        "inputs": cube(5),
        "constraints": ["x1 + x2 + x3 = 1"],
        "groups": {"g": {"inputs": ["x4", "x5"], "correlation": [[1, 0.5], [0.5, 1]]}},
    }
    indices = sobolrep.analyze(spec, lambda x: x.x1 + x.x2 + x.x3 + x.x4, runs=200, seed=0).indices
    assert indices["factor"].tolist() == ["x1+x2+x3", "g"]
    assert_exact(indices, [0, 1])
