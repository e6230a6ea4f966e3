"""The inputs as a careful user would hand them to a peer's surrogate."""

from typing import Any

import numpy as np
from scipy import special
from scipy.stats import qmc

from sobolrep.arrays import Floats

# The trapezoidal rule in normal scores converges fast for bounded and unbounded laws alike.
_SCORES = np.linspace(-6.5, 6.5, 201)


def sobol_rows(size: int, dimension: int, seed: int) -> Floats:
    """The first `size` points of a scrambled Sobol' sequence."""
    return qmc.Sobol(dimension, rng=seed).random_base2((size - 1).bit_length())[:size]


def quadrature(marginal: Any) -> tuple[Floats, Floats]:
    """Values of one input, and their masses."""
    values = marginal.quantile(special.ndtr(_SCORES))
    if marginal.discrete:
        values = np.arange(values[0], values[-1] + 1)
        masses = marginal.distribution.pmf(values)
    else:
        masses = np.exp(-(_SCORES**2) / 2)
    return values, masses / masses.sum()


def standardised(marginal: Any, values: Floats) -> Floats:
    """With mean 0 and variance 1, after a logarithm where the law is stated in one."""
    nodes, masses = quadrature(marginal)
    if marginal.law.distribution in ("lognormal", "loguniform"):
        nodes, values = np.log(nodes), np.log(values)
    mean = masses @ nodes
    return (values - mean) / np.sqrt(masses @ (nodes - mean) ** 2)
