"""A law stated with SciPy's parameter names is SciPy's law, wherever it is used."""

import numpy as np
import pytest
from helpers import uniform, write_spec
from scipy import stats

from sobolrep import InputError
from sobolrep.exact.indices import exact_indices
from sobolrep.factors.simplex import Chain
from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_spec

LAWS = [
    ("uniform", {"loc": 2, "scale": 3}, stats.uniform(2, 3)),
    ("uniform", {"scale": 3}, stats.uniform(0, 3)),
    ("uniform", {"loc": 2, "scale": 3, "high": 4}, stats.uniform(2, 2)),
    ("loguniform", {"a": 1, "b": 5}, stats.loguniform(1, 5)),
    ("loguniform", {"a": 1, "b": 5, "loc": 2, "scale": 3}, stats.loguniform(1, 5, 2, 3)),
    ("gamma", {"a": 2}, stats.gamma(2)),
    ("gamma", {"a": 2, "loc": 5, "scale": 3}, stats.gamma(2, 5, 3)),
    ("gamma", {"shape": 2, "rate": 4, "loc": -1}, stats.gamma(2, -1, 0.25)),
    ("gamma", {"a": 1, "loc": -2, "low": 1}, stats.expon(1)),
    ("weibull", {"shape": 2, "scale": 3, "loc": 1}, stats.weibull_min(2, 1, 3)),
]


@pytest.mark.parametrize(("name", "parameters", "law"), LAWS)
def test_quantiles_and_exact_indices(name, parameters, law):
    inputs = {"a": {"distribution": name, **parameters}, "b": uniform()}
    spec = write_spec(inputs=inputs, model={"formula": "a * b"})
    marginal, unit = space_of(load_spec(spec)).marginals[0], np.linspace(0.01, 0.99, 9)
    np.testing.assert_allclose(marginal.quantile(unit), law.ppf(unit))
    np.testing.assert_allclose(marginal.cdf(law.ppf(unit)), unit)
    parts = np.array([law.var() / 4, law.mean() ** 2 / 12])
    first = [index.value for index in exact_indices(load_spec(spec).spec.as_data())[:2]]
    np.testing.assert_allclose(first, parts / (parts.sum() + law.var() / 12), rtol=1e-5)


def test_one_law_in_two_spellings_makes_a_chain():
    inputs = {"a": uniform(2, 5), "b": {"distribution": "uniform", "loc": 2, "scale": 3}}
    (placed,) = space_of(load_spec({"inputs": inputs, "constraints": ["a <= b"]})).joints
    assert isinstance(placed.joint, Chain)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"distribution": "uniform", "low": 1, "scale": 3}, "give only low, high"),
        ({"distribution": "normal", "mean": 1, "sd": 2, "loc": 3}, "`distribution: norm`"),
        ({"distribution": "loguniform", "a": 0, "b": 1}, "must be above 0"),
    ],
)
def test_mixed_or_impossible_parameters_are_refused(law, expected):
    with pytest.raises(InputError, match=expected):
        load_spec({"inputs": {"a": law}})
