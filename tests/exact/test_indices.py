"""`sobolrep exact`."""

import numpy as np
import pytest
from helpers import column, cube, printed, uniform, write_spec

from sobolrep import InputError, SobolrepError
from sobolrep.exact.indices import exact_indices


@pytest.mark.parametrize(
    ("law", "variance"),
    [
        ({"distribution": "normal", "mean": 1, "sd": 0.5}, 0.25),
        ({"distribution": "lognormal", "mean": 5, "sd": 0.4}, 0.16),
        ({"distribution": "loguniform", "low": 1, "high": 2}, 1.5 / np.log(2) - np.log(2) ** -2),
        ({"distribution": "triangular", "low": 0, "mode": 1, "high": 4}, 13 / 18),
        ({"distribution": "beta", "alpha": 2, "beta": 3}, 1 / 25),
        ({"distribution": "gamma", "shape": 2, "scale": 0.5}, 0.5),
        ({"distribution": "weibull", "shape": 2, "scale": 1}, 1 - np.pi / 4),
        ({"distribution": "integer", "low": 1, "high": 6}, 35 / 12),
        ({"distribution": "categorical", "values": [0, 1], "weights": [3, 1]}, 3 / 16),
    ],
)
def test_exact_knows_the_variance_of_each_law(law, variance):
    indices = exact_indices({"inputs": {"a": law, "b": uniform()}, "model": {"formula": "a + b"}})
    assert indices[0].value == pytest.approx(variance / (variance + 1 / 12))


@pytest.mark.slow
def test_exact_integrates_what_is_no_product(cli):
    """Var |a - b| = 1/18, and E[|a - b| given a] = a^2 - a + 1/2 has variance 1/180."""
    indices = printed(
        cli(
            "exact",
            write_spec(model={"formula": "abs(a - b)"}),
            "--format",
            "csv",
            "--timeout",
            120,
        )
    )
    assert column(indices, name="expression").tolist() == ["1/10", "1/10"]


@pytest.mark.slow
def test_exact_says_when_there_is_no_closed_form(cli):
    spec = write_spec(model={"formula": "sin(exp(a * b) + tan(a^3 * b))^b"})
    assert "No closed form was found" in cli("exact", spec, "--timeout", 2, code=1).stderr
    assert "needs the model as a formula" in cli("exact", write_spec(), code=2).stderr


@pytest.mark.parametrize(
    ("spec", "error"),
    [
        ({"model": {"formula": "1 / x1 + x2"}}, SobolrepError),
        ({"model": {"formula": "x1"}, "constraints": ["2 * x1 + x2 <= 1.5"]}, InputError),
    ],
)
def test_exact_refuses_what_it_cannot_do(spec, error):
    with pytest.raises(error, match=r"not finite|not the tie"):
        exact_indices({"inputs": cube(2), **spec})
